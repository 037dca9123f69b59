import type { ThreadState } from './thread-state.js';
import type { Wait } from './wait-queue.js';
import { Blocked, type Waiter, type WaitQueue } from './wait-queue.js';

/** One task's wait. It settles once, and leaves its queue synchronously as it does so. */
export class PendingWait<Result = unknown> implements Waiter {
  previous: Waiter | undefined;
  next: Waiter | undefined;
  settled = false;
  #queue: WaitQueue | undefined;
  #afterwards: (() => void)[] | undefined;

  constructor(
    private readonly threadState: ThreadState,
    readonly wait: Wait<Result>,
    private readonly resolve: (result: Result) => void,
    private readonly reject: (error: unknown) => void,
  ) {
    threadState.waits++;
  }

  join(queue: WaitQueue): void {
    this.#queue = queue;
    queue.add(this);
  }

  afterwards(callback: () => void): void {
    this.#afterwards = [...(this.#afterwards ?? []), callback];
  }

  attempt(): Blocked | undefined {
    const result = this.wait.attempt();
    if (result instanceof Blocked) return result;
    this.settled = true;
    this.resolve(result);
    return this.#leave();
  }

  fail(error: unknown): undefined {
    if (this.settled) return undefined;
    this.settled = true;
    this.wait.withdraw?.();
    this.reject(error);
    return this.#leave();
  }

  #leave(): undefined {
    this.threadState.waits--;
    this.#queue?.remove(this);
    if (this.#afterwards) for (const callback of this.#afterwards) callback();
  }
}
