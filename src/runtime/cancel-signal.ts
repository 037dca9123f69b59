import { RealPromise } from '../backend/intrinsics.js';
import { Interest } from '../backend/shim.generated.js';
import type { Runtime } from './runtime.js';

const MOST_CAUSES = 16;

/**
 * `Thread.signal` of one thread. A routine that awaits learns of a cancel request through its event
 * loop. One that computes never turns that loop, so reading the signal looks for a request too.
 */
export class CancelSignal {
  readonly #controller = new AbortController();
  readonly #runtime: Runtime;
  readonly #thread: number;
  #watch: number | undefined;
  #isAborted = false;
  #hasEnded = false;

  constructor(runtime: Runtime) {
    this.#runtime = runtime;
    this.#thread = runtime.shim.thread_self();
    const { onUnwind, outcome } = runtime.threadState;
    // A thread that Node started cannot be cancelled.
    if (!onUnwind) return;
    const { signal } = this;
    for (const name of ['aborted', 'reason', 'throwIfAborted']) {
      const inherited = () => Reflect.get(AbortSignal.prototype, name, signal);
      const current = () => {
        this.#poll();
        return inherited();
      };
      const property =
        name === 'throwIfAborted' ? { value: () => current().call(signal) } : { get: current };
      Object.defineProperty(signal, name, { ...property, configurable: true });
    }
    if (!outcome) RealPromise.resolve().then(() => this.#listen());
  }

  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  #poll(): void {
    const isCurrent = this.#runtime.threadState.cancelSignal === this;
    if (isCurrent && !this.#isAborted && this.#runtime.shim.has_cancel_request()) this.abort();
  }

  abort(): void {
    if (this.#isAborted) return;
    this.#isAborted = true;
    this.stop();
    this.#controller.abort(new DOMException('The thread was cancelled', 'AbortError'));
  }

  // A cancel request changes the event of its thread.
  #listen(): void {
    const { shim, watches } = this.#runtime;
    if (this.#hasEnded) return;
    if (this.#watch === undefined) shim.wait_begin(this.#thread, Interest.Listen);
    this.#watch = watches.start(this.#thread, shim.event_read(this.#thread), () => this.#listen());
    this.#poll();
  }

  stop(): void {
    this.#hasEnded = true;
    if (this.#watch === undefined) return;
    this.#runtime.watches.stop(this.#watch);
    this.#runtime.shim.wait_end(this.#thread, Interest.Listen);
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
