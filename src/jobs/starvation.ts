// A paused stream keeps its thread. If every thread has one, a job that the stream's own reader
// awaits can never start. That cannot be told from a slow reader, so it is reported and left alone.
import { host } from '#host/basics.js';
import type { Timer } from '../host/host.js';
import { type Board, Phase } from './board.js';

const PATIENCE_MS = 2000;
export const STARVED =
  'every thread of the pool is kept by a stream whose next item nobody has taken, so a job cannot start. To run jobs inside the loop over a stream, give the pool a larger size';

export class Starvation {
  #pauses = '';
  #since = 0;
  #timer: Timer | undefined;
  #hasWarned = false;

  /** `slots` gives those of the pool's jobs. */
  constructor(
    private readonly board: Board,
    private readonly slots: () => Iterable<number>,
  ) {}

  /** Whether the same streams have kept every thread for a while, as far as the calls have seen. */
  hasLasted(): boolean {
    const { pauses } = this.board;
    const seen = pauses.every((count) => count % 2 !== 0) ? pauses.join() : '';
    if (seen !== this.#pauses) [this.#pauses, this.#since] = [seen, host.now()];
    return seen !== '' && host.now() - this.#since >= PATIENCE_MS;
  }

  /** Call when a job is queued while the pool has a stream for each thread. */
  watch(): void {
    if (!this.#hasWarned)
      this.#timer ??= host.timers.setTimeout(this.#look, PATIENCE_MS / 4).unref();
  }

  readonly #look = (): void => {
    this.#timer = undefined;
    if (![...this.slots()].some((slot) => this.board.words[slot] === Phase.Waiting)) return;
    this.#hasWarned = this.hasLasted();
    if (this.#hasWarned) host.warn(`Possible deadlock: ${STARVED}`, 'POSIX_THREADS_DEADLOCK');
    this.watch();
  };
}
