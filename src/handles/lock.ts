import { type Handle, idOf, typeOf } from '../thread/handle.js';
import type { Explanations, Runtime } from '../thread/runtime.js';
import { type Grant, LockWait } from './lock-wait.js';
import type { Limit } from './options.js';
import { Waits } from './waits.js';

const EXPLANATIONS: Explanations = {
  EDEADLK:
    'this thread holds it already, so it would wait for ever; unlock first, or use the async form in a task',
  ENOTRECOVERABLE: 'a holder marked it unrecoverable; dispose of it and make another',
  EOVERFLOW: 'it is held too many times over',
  EPERM: 'this thread does not hold it, or may not raise its priority to the ceiling',
};

/**
 * Taking and releasing the lock behind a Mutex or an RwLock. A status of 0 or EOWNERDEAD means that
 * this thread now holds it.
 */
export class Lock {
  readonly runtime: Runtime;
  readonly waits: Waits;
  readonly #handle: Handle;
  /** Guards and pending waits that came through this handle. */
  uses = 0;

  constructor(handle: Handle) {
    this.#handle = handle;
    this.runtime = typeOf(handle).runtime;
    this.waits = Waits.of(this.runtime);
  }

  get id(): number {
    return idOf(this.#handle);
  }

  /** Says whether the last owner died. Throws unless the lock is now held. */
  ownerDied(status: number, syscall: string): boolean {
    const { runtime } = this;
    if (status === 0 || runtime.is(status, 'EOWNERDEAD')) return status !== 0;
    if (status !== runtime.constants.errno.EINVAL)
      throw runtime.failure(status, syscall, EXPLANATIONS);
    throw runtime.error(
      'EINVAL',
      syscall,
      "a 'protect' mutex needs a thread with policy 'fifo' or 'rr' and a priority no higher than the ceiling",
    );
  }

  isBusy(status: number): boolean {
    return (
      this.runtime.is(status, 'EBUSY') ||
      this.runtime.is(status, 'EAGAIN') ||
      this.runtime.is(status, 'EDEADLK')
    );
  }

  try(): number {
    return this.runtime.enter().lock_try(this.id, this.runtime.constants.own.BY_TRYING);
  }

  wait(limit: Limit): number {
    const { runtime, id } = this;
    const status = runtime.enter().lock_try(id, runtime.constants.own.BY_BLOCKING);
    return status === 0 ? 0 : this.#waitIfBusy(status, limit);
  }

  // Apart, so that V8 finds the uncontended path small enough to inline whole.
  #waitIfBusy(status: number, limit: Limit): number {
    const { EBUSY, EAGAIN } = this.runtime.constants.errno;
    return status === EBUSY || status === EAGAIN
      ? this.runtime.shim.lock_wait(this.id, limit.remaining, 0)
      : status;
  }

  /** `grant` gets the status in the same step as the lock is taken, so nothing comes in between. */
  waitAsync<Result>(limit: Limit, syscall: string, grant: Grant<Result>): Promise<Result> {
    const { runtime, id } = this;
    const shim = runtime.enter();
    if (!this.waits.has(id)) {
      const status = shim.lock_try(id, runtime.constants.own.BY_TASK);
      if (status === 0 || !this.isBusy(status)) return Promise.resolve(grant(this, status));
    }
    return this.waits.start(new LockWait(this, id, syscall, grant), limit);
  }

  /** A lock in a region has no end of its own, so only this handle's use can make it busy. */
  checkUnused(syscall: string): void {
    const { runtime, id } = this;
    if (
      this.uses > 0 &&
      (runtime.shim.lock_depth(id) >= 0 || runtime.shim.readers_held(id) || runtime.life.waits > 0)
    ) {
      throw runtime.error(
        'EBUSY',
        syscall,
        'it is held or waited on; release it before disposing of it',
      );
    }
  }

  release(): void {
    const { id } = this;
    this.runtime.shim.lock_release(id);
    this.waits.serve(id);
  }
}
