import type { Lock } from './lock.js';
import { Blocked } from './wait-queue.js';
import type { Wait } from './waits.js';

/** Makes a task's result from the status of its attempt, which may be a failure. May throw. */
export type Grant<Result> = (lock: Lock, status: number) => Result;

/** A task's wait for a lock. A class and not closures, since thousands may be pending. */
export class LockWait<Result> implements Wait<Result> {
  constructor(
    private readonly lock: Lock,
    readonly id: number,
    readonly syscall: string,
    private readonly grant: Grant<Result>,
  ) {
    lock.uses++;
  }

  attempt(hasWaited: boolean): Result | Blocked {
    const { runtime } = this.lock;
    const { own } = runtime.constants;
    const status = runtime.shim.lock_try(this.id, hasWaited ? own.BY_LOSING_TASK : own.BY_TASK);
    if (runtime.is(status, 'EDEADLK')) return Blocked.Here;
    if (runtime.is(status, 'EAGAIN')) return Blocked.Briefly;
    if (runtime.is(status, 'EBUSY')) return Blocked.OnLock;
    const result = this.grant(this.lock, status);
    this.withdraw();
    return result;
  }

  withdraw(): void {
    this.lock.uses--;
  }
}
