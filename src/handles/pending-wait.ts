import type { Life } from '../thread/life.js';
import type { Blocked, Waiter, WaitQueue } from './wait-queue.js';
import type { Wait } from './waits.js';

/** One task's wait. It settles once, and leaves its queue in the same step. */
export class PendingWait implements Waiter {
  readonly promise: Promise<number>;
  previous: Waiter | undefined;
  next: Waiter | undefined;
  settled = false;
  #resolve!: (status: number) => void;
  #reject!: (error: unknown) => void;
  #queue: WaitQueue | undefined;
  #afterwards: (() => void)[] | undefined;

  constructor(
    private readonly life: Life,
    private readonly wait: Wait,
  ) {
    life.waits++;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  join(queue: WaitQueue): void {
    this.#queue = queue;
    queue.add(this);
  }

  afterwards(step: () => void): void {
    this.#afterwards = [...(this.#afterwards ?? []), step];
  }

  attempt(hasWaited: boolean): Blocked | undefined {
    const status = this.wait.attempt(hasWaited);
    if (typeof status !== 'number') return status;
    this.settled = true;
    this.#resolve(status);
    return this.#leave();
  }

  fail(error: unknown): undefined {
    if (this.settled) return undefined;
    this.settled = true;
    this.wait.withdraw?.();
    this.#reject(error);
    return this.#leave();
  }

  #leave(): undefined {
    this.life.waits--;
    this.#queue?.remove(this);
    for (const step of this.#afterwards ?? []) step();
  }
}
