import { host } from '#host/basics.js';
import { canLimit, canTerminate } from '../pool/support.js';
import { INSPECT, idOf } from '../runtime/handle.js';
import type { Runtime, Status } from '../runtime/runtime.js';
import type { Posix } from './index.js';
import type { pthread_mutex_t, pthread_mutexattr_t } from './types.js';

/** Whether the host has a feature, the classes make up for it, or it is missing. */
export type Support = 'host' | 'emulated' | 'none';

/** What a backend can do. Each is found by trying, the first time that it is read. */
export interface Capabilities {
  /** Reporting that a mutex's owner died. */
  readonly robust: Support;
  /** Locks and memory shared between processes. */
  readonly processShared: Support;
  /** Mutexes with protocol `'inherit'`. */
  readonly priorityInherit: Support;
  /** Mutexes with protocol `'protect'`. */
  readonly priorityCeiling: Support;
  /** Policies, priorities and nice values. Using them may still need a privilege. */
  readonly scheduling: Support;
  /** Pinning a thread to CPUs. */
  readonly affinity: Support;
  /** Naming a thread. */
  readonly threadNames: Support;
  /** `SharedMemory`. It is `'emulated'` where its buffer is an ArrayBuffer over the shared bytes. */
  readonly sharedMemory: Support;
  /** Threads with a Worker of their own. Without them, no thread can start. */
  readonly isolatedThreads: Support;
  /** Threads that reuse environments, and `Thread.prewarm`. Without them, every thread is isolated. */
  readonly pooledThreads: Support;
  /** `thread.terminate()`. */
  readonly termination: Support;
  /** The `resourceLimits` of an isolated thread, and natively its `stackSize`. */
  readonly resourceLimits: Support;
  /** Calls that wait without the event loop. It is `'none'` on a web page's own thread. */
  readonly blocking: Support;
}

const hostIf = (works: boolean): Support => (works ? 'host' : 'none');

export function probeCapabilities(runtime: Runtime, posix: Posix): Capabilities {
  const { shim } = runtime;

  function tryMutex(
    choose: (attr: pthread_mutexattr_t) => Status,
    examine = (_: pthread_mutex_t): Support => 'host',
  ): Support {
    const attr = posix.pthread_mutexattr_t();
    const mutex = posix.pthread_mutex_t();
    const status =
      posix.pthread_mutexattr_init(attr) || choose(attr) || posix.pthread_mutex_init(mutex, attr);
    attr.dispose();
    return status === 0 ? examine(mutex) : 'none';
  }

  function seesDeath(mutex: pthread_mutex_t): Support {
    const sees =
      runtime.backend.abandonMutex(idOf(mutex)) === 0 &&
      posix.pthread_mutex_trylock(mutex) === 'EOWNERDEAD';
    posix.pthread_mutex_unlock(mutex);
    return sees ? 'host' : 'emulated';
  }

  const probes: Record<keyof Capabilities, () => Support> = {
    robust: () =>
      tryMutex(
        (attr) => posix.pthread_mutexattr_setrobust(attr, posix.PTHREAD_MUTEX_ROBUST ?? 1),
        seesDeath,
      ),
    processShared: () =>
      tryMutex(
        (attr) => posix.pthread_mutexattr_setpshared(attr, posix.PTHREAD_PROCESS_SHARED),
        () => hostIf(runtime.constants.own.HAS_REGIONS === 1),
      ),
    priorityInherit: () =>
      tryMutex((attr) => posix.pthread_mutexattr_setprotocol(attr, posix.PTHREAD_PRIO_INHERIT)),
    priorityCeiling: () =>
      tryMutex(
        (attr) => posix.pthread_mutexattr_setprotocol(attr, posix.PTHREAD_PRIO_PROTECT),
        (mutex) => hostIf(posix.pthread_mutex_getprioceiling(mutex, { value: 0 }) === 0),
      ),
    scheduling: () =>
      hostIf(
        shim.thread_getschedparam(shim.thread_self()) === 0 && runtime.results.sched.policy !== -1,
      ),
    affinity: () => hostIf(shim.thread_getaffinity(shim.thread_self()) === 0),
    threadNames: () => hostIf(shim.thread_getname(shim.thread_self()) === 0),
    sharedMemory() {
      if (runtime.constants.own.HAS_REGIONS !== 1) return 'none';
      return runtime.backend.canShareRegions?.() ? 'host' : 'emulated';
    },
    isolatedThreads: () => hostIf(!host.threadRefusal()),
    pooledThreads: () => hostIf(runtime.backend.canPool && !host.threadRefusal()),
    termination: () => hostIf(canTerminate()),
    resourceLimits: () => hostIf(canLimit()),
    blocking: () => hostIf(host.canBlock),
  };

  const found: Partial<Record<string, Support>> = {};
  const capabilities = {};
  for (const [name, probe] of Object.entries(probes)) {
    Object.defineProperty(capabilities, name, {
      enumerable: true,
      get: () => (found[name] ??= probe()),
    });
  }
  Object.defineProperty(capabilities, INSPECT, {
    value: () => ({ ...capabilities }),
  });
  return Object.freeze(capabilities) as Capabilities;
}
