import { Interest, type Shim } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import type { Watches } from './watches.js';

const MOST_CAUSES = 16;

/** Calls `poll` whenever the program asks the signal whether it is aborted. */
export function pollOnRead(signal: AbortSignal, poll: () => void): void {
  for (const name of ['aborted', 'reason', 'throwIfAborted']) {
    const inherited = () => Reflect.get(AbortSignal.prototype, name, signal);
    const current = () => {
      poll();
      return inherited();
    };
    const property =
      name === 'throwIfAborted' ? { value: () => current().call(signal) } : { get: current };
    Object.defineProperty(signal, name, { ...property, configurable: true });
  }
}

/**
 * `Thread.signal` of one thread. A routine that awaits learns of a cancel request through its event
 * loop. One that computes never turns that loop, so reading the signal looks for a request too.
 */
export class CancelSignal {
  readonly #controller = new AbortController();
  readonly #thread: number;
  #watch: number | undefined;
  #isAborted = false;
  #hasEnded = false;

  /** `isCurrent` says whether this environment still runs the signal's thread. */
  constructor(
    private readonly shim: Shim,
    private readonly watches: Watches,
    private readonly isCurrent: () => boolean,
    { canBeCancelled, isEnding }: { canBeCancelled: boolean; isEnding: boolean },
  ) {
    this.#thread = shim.thread_self();
    if (!canBeCancelled) return;
    pollOnRead(this.signal, () => this.#poll());
    if (!isEnding) RealPromise.resolve().then(() => this.#listen());
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  #poll(): void {
    if (this.isCurrent() && !this.#isAborted && this.shim.has_cancel_request()) this.abort();
  }

  abort(): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    this.stop();
    this.#controller.abort(new DOMException('The thread was cancelled', 'AbortError'));
  }

  // A cancel request changes the event of its thread.
  #listen(): void {
    const { shim, watches } = this;
    if (this.#hasEnded) return;
    if (this.#watch === undefined) shim.wait_begin(this.#thread, Interest.Listen);
    this.#watch = watches.start(this.#thread, shim.event_read(this.#thread), () => this.#listen());
    this.#poll();
  }

  stop(): void {
    this.#hasEnded = true;
    if (this.#watch === undefined) return;
    this.watches.stop(this.#watch);
    this.shim.wait_end(this.#thread, Interest.Listen);
    this.#watch = undefined;
  }

  /** Whether the error is the signal's reason, or an AbortError that the signal caused. */
  caused(error: unknown): boolean {
    if (!this.#isAborted) return false;
    let link = error as Error | undefined;
    for (let depth = 0; depth < MOST_CAUSES && link?.name === 'AbortError'; depth++) {
      if (link === this.signal.reason) return true;
      link = link.cause as Error | undefined;
    }
    return false;
  }
}
