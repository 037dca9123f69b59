import { host } from '#host/basics.js';
import { Init, Wakes } from '../backend/shim.generated.js';
import { allocate, checkedId, type HandleType, idOf } from '../runtime/handle.js';
import type { Status } from '../runtime/runtime.js';
import { callsOn, defineCType, NO_ATTR, optionalId, timespec, withClock } from './calls.js';
import type { pthread_cond_t, pthread_condattr_t, pthread_mutex_t, Timespec } from './types.js';

export function condFunctions(mutexType: HandleType<pthread_mutex_t>) {
  const { runtime } = mutexType;
  const { shim } = runtime;
  const { own } = runtime.constants;
  const type = defineCType(runtime, 'pthread_cond_t', 'COND');
  const attrType = defineCType(runtime, 'pthread_condattr_t', 'CONDATTR');
  const { id, plain } = callsOn(type, 'cond');
  const onAttr = callsOn(attrType, 'attr');

  const wait = (
    cond: pthread_cond_t,
    mutex: pthread_mutex_t,
    clock: number,
    [seconds, nanoseconds]: [number, number],
  ): Status =>
    host.canBlock
      ? runtime.answer(
          shim.cond_wait(
            id(cond),
            checkedId(mutex, mutexType, 'mutex'),
            clock,
            seconds,
            nanoseconds,
          ),
        )
      : 'ENOTSUP';

  return {
    /** Uninitialised storage for condition variable attributes. */
    pthread_condattr_t: (): pthread_condattr_t => allocate(attrType),
    /** Gives every attribute its default. */
    pthread_condattr_init: onAttr.plain(shim.condattr_init),
    /** Condition variables that were initialised with it are not affected. */
    pthread_condattr_destroy: onAttr.plain(shim.object_destroy),
    /** Stores `PTHREAD_PROCESS_PRIVATE` or `PTHREAD_PROCESS_SHARED`. */
    pthread_condattr_getpshared: onAttr.getter(shim.condattr_getpshared),
    /** One in a shared region needs `PTHREAD_PROCESS_SHARED`. */
    pthread_condattr_setpshared: onAttr.setter(shim.condattr_setpshared, 'pshared'),
    /** Stores the clock of timed waits. */
    pthread_condattr_getclock: onAttr.getter(shim.condattr_getclock),
    /** Chooses `CLOCK_REALTIME` or `CLOCK_MONOTONIC` for timed waits. */
    pthread_condattr_setclock: onAttr.setter(shim.condattr_setclock, 'clock_id'),

    /** Uninitialised storage for a condition variable. */
    pthread_cond_t: (): pthread_cond_t => allocate(type),
    /** A condition variable with the default attributes, from the host's static initialiser. */
    PTHREAD_COND_INITIALIZER(): pthread_cond_t {
      const cond = allocate(type);
      shim.cond_init(idOf(cond), NO_ATTR, Init.Static);
      return cond;
    },
    /** Gives `EBUSY` for one that is already initialised. */
    pthread_cond_init: (cond: pthread_cond_t, attr?: pthread_condattr_t | null): Status =>
      runtime.answer(shim.cond_init(id(cond), optionalId(attr, attrType, 'attr'), Init.Call)),
    /** Gives `EBUSY` while a waiter has not been woken. */
    pthread_cond_destroy: plain(shim.object_destroy),
    /** Releases the mutex, waits, and takes it again. A cancellation point. May wake spuriously. */
    pthread_cond_wait: (cond: pthread_cond_t, mutex: pthread_mutex_t): Status =>
      wait(cond, mutex, own.NO_CLOCK, [0, 0]),
    /** Waits until `abstime`, on the condition variable's clock, at the latest. */
    pthread_cond_timedwait: (
      cond: pthread_cond_t,
      mutex: pthread_mutex_t,
      abstime: Timespec,
    ): Status => wait(cond, mutex, own.OWN_CLOCK, timespec(abstime, 'abstime')),
    /** The same, on a chosen clock. */
    pthread_cond_clockwait(
      cond: pthread_cond_t,
      mutex: pthread_mutex_t,
      clock: number,
      abstime: Timespec,
    ): Status {
      const deadline = timespec(abstime, 'abstime');
      return withClock(runtime, clock, () => wait(cond, mutex, clock, deadline));
    },
    /** Wakes at least one waiter, if there is one. */
    pthread_cond_signal: plain((cond) => shim.cond_wake(cond, Wakes.One)),
    /** Wakes every waiter. */
    pthread_cond_broadcast: plain((cond) => shim.cond_wake(cond, Wakes.All)),
  };
}
