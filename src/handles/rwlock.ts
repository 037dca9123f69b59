import { Handle, type HandleType } from '../thread/handle.js';
import type { Runtime } from '../thread/runtime.js';
import { Guard, Hold } from './guard.js';
import { Lock } from './lock.js';
import { type AsyncWaitOptions, Limit, type WaitOptions } from './options.js';
import { Lane } from './waits.js';

const READ = 'pthread_rwlock_rdlock';
const WRITE = 'pthread_rwlock_wrlock';

/** @internal */
export function initRwLock(runtime: Runtime, id: number): void {
  runtime.check(
    runtime.shim.lock_init(id, runtime.constants.host.PTHREAD_PRIO_NONE, 0, 0, 1, 1),
    'pthread_rwlock_init',
  );
}

/**
 * Many readers or one writer. Unlike glibc's, a waiting writer keeps new readers out, and a
 * writer's death is reported by `ownerDied`.
 */
export class RwLock extends Handle {
  readonly #lock: Lock;

  /** @internal */
  constructor(type: HandleType, id: number) {
    super(type, id);
    this.#lock = new Lock(this);
  }

  override dispose(): void {
    this.#lock.checkUnused('pthread_rwlock_destroy');
    super.dispose();
  }

  #readGuard(status: number): Guard {
    return new Guard(this.#lock, Hold.Read, this.#lock.ownerDied(status, READ));
  }

  #readUnlessBarred(mayPassWriter: boolean): Guard | undefined {
    const { runtime, id } = this.#lock;
    const status = runtime.enter().readers_enter(id, Number(mayPassWriter));
    return runtime.is(status, 'EBUSY') ? undefined : this.#readGuard(status);
  }

  // A barred reader takes the writers' lock, and trades it for a read.
  #readAfter(status: number): Guard {
    const lock = this.#lock;
    lock.ownerDied(status, READ);
    lock.runtime.shim.readers_admit(lock.id);
    const entered = lock.runtime.shim.readers_enter(lock.id, 0);
    lock.release();
    return this.#readGuard(entered);
  }

  /** Blocks until it can read. A thread that is reading already may always read again. */
  read(options?: WaitOptions): Guard {
    const limit = Limit.blocking(options);
    return this.#readUnlessBarred(true) ?? this.#readAfter(this.#lock.wait(limit));
  }

  /** Reads unless a writer holds the lock or waits for it. */
  tryRead(): Guard | undefined {
    const guard = this.#readUnlessBarred(true);
    if (guard) return guard;
    const status = this.#lock.try();
    return this.#lock.isBusy(status) ? undefined : this.#readAfter(status);
  }

  /** Waits to read with the event loop free, behind writers that asked first. */
  async readAsync(options?: AsyncWaitOptions): Promise<Guard> {
    const limit = Limit.async(options);
    const lock = this.#lock;
    const guard =
      lock.runtime.shim.lock_depth(lock.id) >= 0 || lock.waits.has(lock.id)
        ? undefined
        : this.#readUnlessBarred(false);
    return guard ?? lock.waitAsync(limit, READ, (_, status) => this.#readAfter(status));
  }

  #writeGuard(status: number): Guard {
    return new Guard(this.#lock, Hold.Write, this.#lock.ownerDied(status, WRITE));
  }

  /** Blocks until it can write. Throws `EDEADLK` if this thread is reading or writing. */
  write(options?: WaitOptions): Guard {
    const limit = Limit.blocking(options);
    const { runtime, id } = this.#lock;
    if (runtime.shim.readers_held(id))
      throw runtime.error(
        'EDEADLK',
        WRITE,
        'this thread is reading, so it would wait for ever; unlock first',
      );
    const guard = this.#writeGuard(this.#lock.wait(limit));
    const status = runtime.shim.step_wait(id, 0, limit.remaining, 0);
    if (status !== 0) guard.unlock();
    runtime.check(status, WRITE);
    return guard;
  }

  /** Writes if nobody holds the lock. */
  tryWrite(): Guard | undefined {
    const lock = this.#lock;
    const status = lock.try();
    if (lock.isBusy(status)) return undefined;
    const guard = this.#writeGuard(status);
    if (lock.runtime.shim.step_try(lock.id, 0) === 0) return guard;
    guard.unlock();
    return undefined;
  }

  /** Waits to write with the event loop free. */
  async writeAsync(options?: AsyncWaitOptions): Promise<Guard> {
    const limit = Limit.async(options);
    const lock = this.#lock;
    let hasReaders = false;
    const guard = await lock.waitAsync(limit, WRITE, (_, status) => {
      const granted = this.#writeGuard(status);
      hasReaders = lock.runtime.shim.step_try(lock.id, 0) !== 0;
      return granted;
    });
    if (!hasReaders) return guard;
    await lock.waits.step(
      { id: lock.id, lane: Lane.Readers, syscall: WRITE, withdraw: () => guard.unlock() },
      0,
      limit,
    );
    return guard;
  }
}
