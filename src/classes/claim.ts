import { INSPECT, STAYS_BEHIND } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import type { ThreadState } from '../runtime/thread-state.js';
import { secondQueueOf, Waits } from '../runtime/waits.js';

/**
 * A value that has been taken from a channel on trial. Until `done()`, it goes back to the front of
 * the channel if it is released, or if this thread or its process ends.
 */
export class Claim<Value = unknown> {
  /** A copy of the value. */
  declare readonly value: Value;
  /** How often the value has been claimed, counting this time. */
  readonly attempts: number;
  readonly #runtime: Runtime;
  readonly #channel: number;
  readonly #serial: number;
  /** A claim kept in module state must not end what a later thread has claimed. */
  #threadState: ThreadState | undefined;

  /** @internal Call just after the shim has made the claim. */
  constructor(runtime: Runtime, channel: number) {
    this.attempts = runtime.results.message.attempts;
    this.#serial = runtime.results.message.claim;
    this.#runtime = runtime;
    this.#channel = channel;
    this.#threadState = runtime.threadState;
  }

  #settle(isDone: boolean): void {
    const runtime = this.#runtime;
    if (this.#threadState !== runtime.threadState) return;
    this.#threadState = undefined;
    runtime.shim.channel_settle(this.#channel, this.#serial, isDone);
    Waits.of(runtime).serveSoon(this.#channel);
    Waits.of(runtime).serveSoon(secondQueueOf(this.#channel));
  }

  /** Removes the value for good. After this or {@link release}, neither does anything. */
  done(): void {
    this.#settle(true);
  }

  /** Puts the value back, for another attempt. */
  release(): void {
    this.#settle(false);
  }

  /** The same as {@link release}. */
  dispose(): void {
    this.release();
  }

  /** The same as {@link release}, for `using`. */
  [Symbol.dispose](): void {
    this.release();
  }

  /** @internal What `console.log` shows. */
  [INSPECT](): object {
    const { value, attempts } = this;
    return { value, attempts, open: this.#threadState === this.#runtime.threadState };
  }

  /** @internal */
  get [STAYS_BEHIND](): string {
    return 'A claim stays with the thread that made it, and arrives in another as an empty object. Pass its value, or the Channel itself.';
  }
}
