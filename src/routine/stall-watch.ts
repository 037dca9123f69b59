import { host } from '#host/basics.js';
import { AwaitWatch } from '../deadlock/await-watch.js';
import { type Timer, unsettledError, type Work } from '../host/host.js';
import type { ThreadState } from '../runtime/thread-state.js';

const FIRST_LOOK_MS = 25;
const LONGEST_PAUSE_MS = 1000;

/** Keeps the event loop alive while a routine awaits, and notices when nothing can wake it. */
export class StallWatch {
  #timer: Timer | undefined;
  #pause = FIRST_LOOK_MS;
  #seemedStalled = false;
  #changesSeen: number | undefined;

  constructor(
    private readonly work: Work,
    private readonly threadState: ThreadState,
    private readonly onStall: (error: Error) => void,
  ) {
    this.#lookIn(FIRST_LOOK_MS);
  }

  stop(): void {
    host.timers.clearTimeout(this.#timer);
  }

  #lookIn(ms: number): void {
    this.#timer = host.timers.setTimeout(() => this.#look(), ms);
  }

  // A stall must be seen twice in a row, since a V8 task may be on its way to the event loop.
  #look(): void {
    const awaitWatch = AwaitWatch.of(this.threadState);
    if (this.work.canWake(awaitWatch?.hasTimer ? 2 : 1)) {
      this.#seemedStalled = false;
      this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE_MS);
      this.#lookIn(this.#pause);
    } else if (!this.#seemedStalled || this.#changesSeen !== awaitWatch?.changes) {
      this.#seemedStalled = true;
      this.#changesSeen = awaitWatch?.changes;
      this.#lookIn(FIRST_LOOK_MS);
      awaitWatch?.retryStalled();
      this.work.announceDry();
    } else if (awaitWatch?.failStalled()) {
      this.#seemedStalled = false;
      this.#lookIn(FIRST_LOOK_MS);
    } else {
      this.onStall(unsettledError('timer'));
    }
  }
}
