import type { Holder } from '../backend/error.js';
import { LockOption, Mode, Want } from '../backend/shim.generated.js';
import { setName } from '../deadlock/notes.js';
import { RealPromise } from '../host/host.js';
import { checkFunction } from '../runtime/arguments.js';
import type { HandleType } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import { type AsyncWaitOptions, Limit, type WaitOptions } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { GUARDS, Guard, Hold } from './guard.js';
import { Lock } from './lock.js';
import { awaitHolding, type PoisonOptions, runHolding, splitPoison } from './sections.js';

/** How an {@link RwLock} is made. */
export interface RwLockOptions {
  /** What reports of a deadlock or a timeout call it. It does not share the lock: see `RwLock.open`. */
  name?: string;
}

const NO_CEILING = 0;

interface Side {
  want: Want;
  syscall: string;
  grant(lock: Lock, status: number): Guard;
}

const side = (want: Want, hold: Hold, syscall: string): Side => ({
  want,
  syscall,
  grant: (lock, status) => new Guard(lock, hold, lock.ownerDied(status, syscall)),
});
const READ = side(Want.Read, Hold.Read, 'pthread_rwlock_rdlock');
const WRITE = side(Want.Write, Hold.Write, 'pthread_rwlock_wrlock');

/** @internal */
export function initRwLock(runtime: Runtime, id: number, options?: RwLockOptions): void {
  // Other arguments are ignored, as released programs may pass them.
  setName(runtime, id, options?.name);
  runtime.check(
    runtime.shim.lock_init(
      id,
      runtime.constants.host.PTHREAD_PRIO_NONE,
      NO_CEILING,
      LockOption.Robust | LockOption.Readable,
    ),
    'pthread_rwlock_init',
  );
}

/**
 * Many readers or one writer. Unlike glibc's, a waiting writer keeps new readers out, a dead
 * reader's hold is released, and a writer's death is reported by `ownerDied`.
 */
export class RwLock extends Openable {
  readonly #lock: Lock;

  /** @internal */
  constructor(type: HandleType, id: number) {
    super(type, id);
    this.#lock = new Lock(this);
  }

  override dispose(): void {
    this.#lock.checkUnused('pthread_rwlock_destroy');
    super.dispose();
    this.#lock.close();
  }

  #wait({ want, syscall, grant }: Side, options: WaitOptions | undefined): Guard {
    const limit = Limit.blocking(options);
    const lock = this.#lock;
    return grant(lock, lock.waitIfBusy(lock.try(want, Mode.Blocking), want, limit, syscall));
  }

  #try({ want, grant }: Side): Guard | undefined {
    const lock = this.#lock;
    const status = lock.try(want, Mode.Trying);
    return lock.isBusy(status) ? undefined : grant(lock, status);
  }

  #await({ want, syscall, grant }: Side, options: AsyncWaitOptions | undefined): Promise<Guard> {
    const lock = this.#lock;
    try {
      return lock.waitAsync(want, Limit.async(options), syscall, grant);
    } catch (error) {
      return RealPromise.reject(error);
    }
  }

  /** Blocks until it can read. A thread that is reading already may always read again. */
  read(options?: WaitOptions): Guard {
    return this.#wait(READ, options);
  }

  /** Reads unless a writer holds the lock or waits for it. */
  tryRead(): Guard | undefined {
    return this.#try(READ);
  }

  /** Waits to read with the event loop free, behind writers that asked first. */
  readAsync(options?: AsyncWaitOptions): Promise<Guard> {
    return this.#await(READ, options);
  }

  /** Calls `fn` while reading. If it returns a promise, reads until that has settled. */
  withRead<T>(fn: (guard: Guard) => T, options?: WaitOptions): T {
    checkFunction(fn, 'fn');
    return runHolding(GUARDS, this.read(options), fn);
  }

  /** The same, waiting with the event loop free. */
  withReadAsync<T>(fn: (guard: Guard) => T, options?: AsyncWaitOptions): Promise<Awaited<T>> {
    return awaitHolding(GUARDS, () => [this.readAsync(options)], fn);
  }

  /** Blocks until it can write. Throws `EDEADLK` if this thread is reading or writing. */
  write(options?: WaitOptions): Guard {
    return this.#wait(WRITE, options);
  }

  /** Writes if nobody holds the lock. */
  tryWrite(): Guard | undefined {
    return this.#try(WRITE);
  }

  /** Waits to write with the event loop free. */
  writeAsync(options?: AsyncWaitOptions): Promise<Guard> {
    return this.#await(WRITE, options);
  }

  /** Calls `fn` while writing. If it returns a promise, writes until that has settled. */
  withWrite<T>(fn: (guard: Guard) => T, options?: WaitOptions & PoisonOptions): T {
    checkFunction(fn, 'fn');
    const [poison, rest] = splitPoison<WaitOptions>(options, ['timeout']);
    return runHolding(GUARDS, this.write(rest), fn, poison);
  }

  /** The same, waiting with the event loop free. */
  withWriteAsync<T>(
    fn: (guard: Guard) => T,
    options?: AsyncWaitOptions & PoisonOptions,
  ): Promise<Awaited<T>> {
    const acquire = (): [Promise<Guard>, boolean] => {
      const [poison, rest] = splitPoison<AsyncWaitOptions>(options, ['timeout', 'signal']);
      return [this.writeAsync(rest), poison];
    };
    return awaitHolding(GUARDS, acquire, fn);
  }

  /** The thread that is writing, which may already have changed. */
  get holder(): Holder | undefined {
    return this.#lock.holder;
  }
}
