import { host } from '#host/basics.js';
import { unsigned } from '../runtime/arguments.js';
import { allocate } from '../runtime/handle.js';
import type { Runtime, Status } from '../runtime/runtime.js';
import { callsOn, defineCType, optionalId } from './calls.js';
import type { pthread_barrier_t, pthread_barrierattr_t } from './types.js';

export function barrierFunctions(runtime: Runtime) {
  const { shim } = runtime;
  const type = defineCType(runtime, 'pthread_barrier_t', 'BARRIER');
  const attrType = defineCType(runtime, 'pthread_barrierattr_t', 'BARRIERATTR');
  const { id, plain } = callsOn(type, 'barrier');
  const onAttr = callsOn(attrType, 'attr');
  return {
    /** Uninitialised storage for barrier attributes. */
    pthread_barrierattr_t: (): pthread_barrierattr_t => allocate(attrType),
    /** Gives every attribute its default. */
    pthread_barrierattr_init: onAttr.plain(shim.barrierattr_init),
    /** Barriers that were initialised with it are not affected. */
    pthread_barrierattr_destroy: onAttr.plain(shim.object_destroy),
    /** Stores `PTHREAD_PROCESS_PRIVATE` or `PTHREAD_PROCESS_SHARED`. */
    pthread_barrierattr_getpshared: onAttr.getter(shim.barrierattr_getpshared),
    /** A barrier in a shared region needs `PTHREAD_PROCESS_SHARED`. */
    pthread_barrierattr_setpshared: onAttr.setter(shim.barrierattr_setpshared, 'pshared'),

    /** Uninitialised storage for a barrier. */
    pthread_barrier_t: (): pthread_barrier_t => allocate(type),
    /** Makes a barrier for `count` threads. */
    pthread_barrier_init: (
      barrier: pthread_barrier_t,
      attr: pthread_barrierattr_t | null,
      count: number,
    ): Status =>
      runtime.answer(
        shim.barrier_init(
          id(barrier),
          optionalId(attr, attrType, 'attr'),
          unsigned(count, 'count'),
        ),
      ),
    /** Gives `EBUSY` while a thread waits. */
    pthread_barrier_destroy: plain(shim.object_destroy),
    /** Gives `PTHREAD_BARRIER_SERIAL_THREAD` to one thread of each round, and 0 to the rest. */
    pthread_barrier_wait: (barrier: pthread_barrier_t): Status | number =>
      (host.canBlock ? runtime.answer(shim.barrier_wait(id(barrier))) : 'ENOTSUP') ||
      (runtime.results.value ? runtime.constants.host.PTHREAD_BARRIER_SERIAL_THREAD : 0),
  };
}
