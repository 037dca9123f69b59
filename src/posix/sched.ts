import { Bound, type ErrnoName } from '../backend/shim.generated.js';
import type { Threads } from '../pool/threads.js';
import { checkObject, int } from '../runtime/arguments.js';
import type { HandleType } from '../runtime/handle.js';
import type { Status } from '../runtime/runtime.js';
import { callsOn, fill, writable } from './calls.js';
import type { Out, pthread_t, SchedParam } from './types.js';

export function schedFunctions(type: HandleType<pthread_t>, threads: Threads) {
  const { runtime } = type;
  const { shim, results } = runtime;
  const { id, setter } = callsOn(type, 'thread');
  const limit =
    (bound: Bound) =>
    (policy: number): number | ErrnoName =>
      runtime.answer(runtime.enter().priority_limit(int(policy, 'policy'), bound)) || results.value;
  return {
    /** Stores a running thread's policy and priority. A host may succeed and store nothing. */
    pthread_getschedparam(
      thread: pthread_t,
      policy: Out<number>,
      param: Partial<SchedParam> | Out<SchedParam>,
    ): Status {
      writable(policy, 'policy');
      checkObject(param, 'param');
      const status = shim.thread_getschedparam(id(thread));
      const { policy: found, priority: sched_priority } = results.sched;
      if (status === 0 && found !== -1) {
        policy.value = found;
        fill(param, { sched_priority });
      }
      return runtime.answer(status);
    },
    /** Changes a running thread's policy and priority. */
    pthread_setschedparam(thread: pthread_t, policy: number, param: SchedParam): Status {
      const priority = int(checkObject(param, 'param').sched_priority, 'param.sched_priority');
      threads.beforeRescheduling();
      return runtime.answer(shim.thread_setschedparam(id(thread), int(policy, 'policy'), priority));
    },
    /** Changes a running thread's priority. */
    pthread_setschedprio: setter(shim.thread_setschedprio, 'prio'),
    /** The policy's highest priority, or the name of an errno. */
    sched_get_priority_max: limit(Bound.Highest),
    /** The policy's lowest priority, or the name of an errno. */
    sched_get_priority_min: limit(Bound.Lowest),
    /** Lets other threads run. */
    sched_yield: (): Status => runtime.answer(runtime.enter().yield()),
  };
}
