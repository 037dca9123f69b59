// Reading and changing what a running thread has from the scheduler.
import { readString, writeString } from '../backend/constants.js';
import { Bound } from '../backend/shim.generated.js';
import type { Threads } from '../pool/threads.js';
import { checkCpus, cpusFound, setAffinity } from '../posix/linux.js';
import { checkObject, checkString, numberIn } from '../runtime/arguments.js';
import { checkOptions, oneOf } from '../runtime/options.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';

/** A scheduling policy. `'fifo'` and `'rr'` are real-time, and need a privilege. */
export type Policy = 'other' | 'fifo' | 'rr' | 'batch' | 'idle';

/** A policy with its priority. */
export interface Sched {
  /** How it competes for a CPU. */
  policy: Policy;
  /** From 1 to 99 under a real-time policy, and otherwise 0. Default: the policy's lowest. */
  priority?: number;
}

/** What can be set when a thread is spawned, and while it runs. */
export interface ThreadSettings {
  /** At most 15 bytes. */
  name: string;
  /** The policy and priority. */
  sched: Sched;
  /** The CPUs that it may run on. */
  affinity: readonly number[];
  /** From -20 to 19. Lowering it needs a privilege. */
  nice: number;
}

interface Setting<T> {
  get(runtime: Runtime, thread: number): T;
  /** Checks the value, and gives the function that applies it to a thread. */
  prepare(threads: Threads, value: unknown): (thread: number) => void;
}

const POLICIES = {
  other: 'SCHED_OTHER',
  fifo: 'SCHED_FIFO',
  rr: 'SCHED_RR',
  batch: 'SCHED_BATCH',
  idle: 'SCHED_IDLE',
} as const;
const POLICY_NAMES = Object.keys(POLICIES) as Policy[];
const RESET_ON_FORK = 0x40000000;

export function checkSupported(
  runtime: Runtime,
  status: number,
  syscall: string,
  what: string,
  explanations?: Explanations,
): void {
  if (runtime.is(status, 'ENOSYS'))
    throw runtime.error(
      'ENOTSUP',
      syscall,
      `this backend's threads have no ${what}; see capabilities`,
    );
  const code = runtime.is(status, 'EACCES') ? runtime.constants.errno.EPERM : status;
  runtime.check(code, syscall, { ESRCH: 'the thread has ended', ...explanations });
}

const name: Setting<string> = {
  get(runtime, thread) {
    checkSupported(runtime, runtime.shim.thread_getname(thread), 'pthread_getname_np', 'names');
    return readString(runtime.backend, runtime.results.value);
  },
  prepare(threads, value) {
    const { runtime } = threads;
    const text = checkString(value, 'name');
    if (text.length > 15 || new TextEncoder().encode(text).length > 15 || text.includes('\0')) {
      throw new RangeError('name must be at most 15 bytes of UTF-8, with no NUL');
    }
    return (thread) => {
      writeString(runtime.backend, text);
      checkSupported(runtime, runtime.shim.thread_setname(thread), 'pthread_setname_np', 'names');
    };
  },
};

const sched: Setting<Required<Sched>> = {
  get(runtime, thread) {
    const { results, constants } = runtime;
    const status = runtime.shim.thread_getschedparam(thread);
    // Emscripten reports success without storing a policy, which leaves it at -1.
    checkSupported(
      runtime,
      status === 0 && results.sched.policy === -1 ? constants.errno.ENOSYS : status,
      'pthread_getschedparam',
      'scheduling',
    );
    const policy = POLICY_NAMES.find(
      (known) => constants.host[POLICIES[known]] === (results.sched.policy & ~RESET_ON_FORK),
    );
    return { policy: policy ?? 'other', priority: results.sched.priority };
  },
  prepare(threads, value) {
    const { runtime } = threads;
    checkObject(value, 'sched', 'an object: { policy, priority }');
    const given = checkOptions(value as Sched, ['policy', 'priority']);
    const policy =
      runtime.constants.host[POLICIES[oneOf(given.policy, 'sched.policy', POLICY_NAMES)]] ?? -1;
    const [least, most] = [Bound.Lowest, Bound.Highest].map((bound) =>
      runtime.shim.priority_limit(policy, bound) === 0 ? runtime.results.value : 0,
    );
    const priority = numberIn(given.priority ?? least, 'sched.priority', least, most);
    return (thread) => {
      sched.get(runtime, thread);
      threads.beforeRescheduling();
      checkSupported(
        runtime,
        runtime.shim.thread_setschedparam(thread, policy, priority),
        'pthread_setschedparam',
        'scheduling',
        {
          EINVAL: 'this host does not have the policy',
          EPERM:
            'this policy or priority needs a privilege; grant CAP_SYS_NICE, or raise RLIMIT_RTPRIO (ulimit -r)',
        },
      );
    };
  },
};

const affinity: Setting<number[]> = {
  get(runtime, thread) {
    checkSupported(
      runtime,
      runtime.shim.thread_getaffinity(thread),
      'pthread_getaffinity_np',
      'affinity',
    );
    return cpusFound(runtime);
  },
  prepare(threads, value) {
    const { runtime } = threads;
    const cpus = checkCpus(runtime, value, 'affinity');
    if (cpus.length === 0) throw new RangeError('affinity must list at least one CPU');
    return (thread) => {
      const before = affinity.get(runtime, thread);
      let status = setAffinity(threads, thread, cpus);
      // Linux drops the CPUs that it cannot give, and succeeds if one is left.
      if (status === 0 && affinity.get(runtime, thread).length < new Set(cpus).size) {
        setAffinity(threads, thread, before);
        status = runtime.constants.errno.EINVAL;
      }
      checkSupported(runtime, status, 'pthread_setaffinity_np', 'affinity', {
        EINVAL: `not all of CPUs ${cpus.join(', ')} exist and are open to this process`,
      });
    };
  },
};

const nice: Setting<number> = {
  get(runtime, thread) {
    checkSupported(runtime, runtime.shim.thread_getnice(thread), 'getpriority', 'nice values');
    return runtime.results.value;
  },
  prepare(threads, value) {
    const { runtime } = threads;
    const level = numberIn(value, 'nice', -20, 19);
    return (thread) => {
      threads.beforeRescheduling();
      checkSupported(
        runtime,
        runtime.shim.thread_setnice(thread, level),
        'setpriority',
        'nice values',
        {
          EPERM:
            'lowering a nice value needs a privilege; grant CAP_SYS_NICE, or raise RLIMIT_NICE (ulimit -e)',
        },
      );
    };
  },
};

export const SETTINGS = { name, affinity, nice, sched };
