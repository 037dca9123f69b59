import type { Holder } from '../backend/error.js';
import { Bound, LockOption, Mode, Want } from '../backend/shim.generated.js';
import { setName } from '../deadlock/notes.js';
import { RealPromise } from '../host/host.js';
import { checkFunction, numberIn } from '../runtime/arguments.js';
import type { HandleType } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import {
  type AsyncWaitOptions,
  checkOptions,
  flag,
  Limit,
  oneOf,
  type WaitOptions,
} from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { GUARDS, Guard, Hold } from './guard.js';
import { Lock } from './lock.js';
import { awaitHolding, type PoisonOptions, runHolding, splitPoison } from './sections.js';

/** The option of a wait that is meant to last. */
export interface StandbyOptions {
  /** Leaves the wait out of deadlock detection, as for a process that waits to become the leader. */
  standby?: boolean;
}

/** How a {@link Mutex} behaves. */
export interface MutexOptions {
  /** What reports of a deadlock or a timeout call it. It does not share the mutex: see `Mutex.open`. */
  name?: string;
  /** Only `'recursive'` lets its holder lock again. The others throw `EDEADLK`. Default `'errorcheck'`. */
  type?: 'errorcheck' | 'recursive' | 'normal';
  /** Whether a dead holder's lock passes on, with `ownerDied`. Default true, but false under `'protect'`. */
  robust?: boolean;
  /** How holding it raises the holder's priority. Default `'none'`. */
  protocol?: 'none' | 'inherit' | 'protect';
  /** The real-time priority at which holders run, under `'protect'`. */
  ceiling?: number;
}

const LOCK = 'pthread_mutex_lock';
const NO_CEILING = "it has no ceiling, as its protocol is not 'protect', or it has been disposed";

function checkCeiling(runtime: Runtime, ceiling: unknown): number {
  const limit = (bound: Bound) => {
    runtime.shim.priority_limit(runtime.constants.host.SCHED_FIFO, bound);
    return runtime.results.value;
  };
  return numberIn(
    ceiling ?? limit(Bound.Lowest),
    'ceiling',
    limit(Bound.Lowest),
    limit(Bound.Highest),
  );
}

/** @internal */
export function initMutex(runtime: Runtime, id: number, options?: MutexOptions): void {
  const { host } = runtime.constants;
  if (typeof options === 'string')
    throw new TypeError(
      'options must be an object, not a string; a named mutex comes from Mutex.open(name)',
    );
  const given = checkOptions(options, ['name', 'type', 'robust', 'protocol', 'ceiling']);
  setName(runtime, id, given.name);
  const type = oneOf(given.type ?? 'errorcheck', 'type', ['errorcheck', 'recursive', 'normal']);
  const protocol = oneOf(given.protocol ?? 'none', 'protocol', ['none', 'inherit', 'protect']);
  const canBeRobust = protocol !== 'protect' && 'PTHREAD_MUTEX_ROBUST' in host;
  const robust = flag(given.robust ?? canBeRobust, 'robust');
  if (given.ceiling !== undefined && protocol !== 'protect')
    throw new TypeError("ceiling needs protocol: 'protect'");
  const ceiling = protocol === 'protect' ? checkCeiling(runtime, given.ceiling) : 0;
  if (robust && !canBeRobust) {
    throw runtime.error(
      'ENOTSUP',
      'pthread_mutex_init',
      `this host has no robust mutex with protocol '${protocol}'; leave robust out`,
    );
  }
  const number = {
    none: host.PTHREAD_PRIO_NONE,
    inherit: host.PTHREAD_PRIO_INHERIT,
    protect: host.PTHREAD_PRIO_PROTECT,
  }[protocol];
  const status = runtime.shim.lock_init(
    id,
    number,
    ceiling,
    (type === 'recursive' ? LockOption.Recursive : LockOption.None) |
      (robust ? LockOption.Robust : LockOption.None),
  );
  runtime.check(status, 'pthread_mutex_init', {
    ENOTSUP: `this backend has no protocol '${protocol}'; see capabilities`,
  });
}

function guardOf(lock: Lock, status: number): Guard {
  return new Guard(lock, Hold.Mutex, status !== 0 && lock.ownerDied(status, LOCK));
}

/**
 * A lock with one holder. It belongs to the thread that took it, awaited or not, so it can be held
 * across `await`. Unlike POSIX's, it stays usable after a holder's death, and keeps reporting it.
 */
export class Mutex extends Openable {
  readonly #lock: Lock;

  /** @internal */
  constructor(type: HandleType, id: number) {
    super(type, id);
    this.#lock = new Lock(this);
  }

  /** Blocks until it has the mutex. Throws `EDEADLK` if this thread has it, or to end a deadlock. */
  lock(options?: WaitOptions): Guard {
    const lock = this.#lock;
    const limit = options === undefined ? Limit.NONE : Limit.blocking(options);
    const status = lock.runtime.enter().lock_try(lock.id, Mode.Blocking);
    return guardOf(lock, status === 0 ? 0 : lock.waitIfBusy(status, Want.Mutex, limit, LOCK));
  }

  /** Takes the mutex if it is free. */
  tryLock(): Guard | undefined {
    const status = this.#lock.try(Want.Mutex, Mode.Trying);
    return status !== 0 && this.#lock.isBusy(status) ? undefined : guardOf(this.#lock, status);
  }

  /** Waits with the event loop free. Tasks of one thread exclude each other, and are served in order. */
  lockAsync(options?: AsyncWaitOptions & StandbyOptions): Promise<Guard> {
    // An async function here would double the memory that each waiting task keeps alive.
    try {
      const lock = this.#lock;
      const limit = Limit.async(options, 'standby');
      return lock.waitAsync(
        Want.Mutex,
        limit,
        LOCK,
        guardOf,
        flag(options?.standby ?? false, 'standby'),
      );
    } catch (error) {
      return RealPromise.reject(error);
    }
  }

  /** Calls `fn` with the mutex held. If it returns a promise, holds it until that has settled. */
  withLock<T>(fn: (guard: Guard) => T, options?: WaitOptions & PoisonOptions): T {
    checkFunction(fn, 'fn');
    if (options === undefined) return runHolding(GUARDS, this.lock(), fn);
    const [poison, rest] = splitPoison<WaitOptions>(options, ['timeout']);
    return runHolding(GUARDS, this.lock(rest), fn, poison);
  }

  /** The same, waiting with the event loop free. */
  withLockAsync<T>(
    fn: (guard: Guard) => T,
    options?: AsyncWaitOptions & PoisonOptions & StandbyOptions,
  ): Promise<Awaited<T>> {
    const acquire = (): [Promise<Guard>, boolean] => {
      const [poison, rest] = splitPoison<AsyncWaitOptions & StandbyOptions>(options, [
        'timeout',
        'signal',
        'standby',
      ]);
      return [this.lockAsync(rest), poison];
    };
    return awaitHolding(GUARDS, acquire, fn);
  }

  /** The thread that holds it, which may already have changed. */
  get holder(): Holder | undefined {
    return this.#lock.holder;
  }

  override dispose(): void {
    this.#lock.checkUnused('pthread_mutex_destroy');
    super.dispose();
    this.#lock.close();
  }

  /** The priority ceiling. Throws `EINVAL` unless the protocol is `'protect'`. */
  get ceiling(): number {
    const { runtime, id } = this.#lock;
    const status = runtime.enter().mutex_getprioceiling(id, runtime.constants.kind.LOCK);
    runtime.check(status, 'pthread_mutex_getprioceiling', { EINVAL: NO_CEILING });
    return runtime.results.value;
  }

  /** Waits for the mutex to be free, changes its ceiling, and returns the old one. */
  setCeiling(ceiling: number): number {
    const { runtime, id } = this.#lock;
    const syscall = 'pthread_mutex_setprioceiling';
    checkCeiling(runtime, ceiling ?? Number.NaN);
    if (runtime.enter().lock_depth(id) >= 0)
      throw runtime.error('EDEADLK', syscall, 'this thread holds the mutex; unlock it first');
    runtime.check(
      runtime.shim.mutex_setprioceiling(id, runtime.constants.kind.LOCK, ceiling),
      syscall,
      { EINVAL: NO_CEILING },
    );
    return runtime.results.value;
  }
}
