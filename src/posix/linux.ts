import { readString, writeString } from '../backend/constants.js';
import { Role } from '../backend/shim.generated.js';
import type { Threads } from '../pool/threads.js';
import { checkString, numberIn, wrongType } from '../runtime/arguments.js';
import type { HandleType } from '../runtime/handle.js';
import type { Runtime, Status } from '../runtime/runtime.js';
import { callsOn, writable } from './calls.js';
import type { Out, pthread_t } from './types.js';

export function checkCpus(runtime: Runtime, cpus: unknown, name: string): number[] {
  const limit = runtime.constants.own.CPU_LIMIT;
  if (!Array.isArray(cpus)) wrongType(name, 'an array of CPU numbers', cpus);
  if (cpus.length > limit) throw new RangeError(`${name} must list at most ${limit} CPUs`);
  return Array.from(cpus, (cpu, index) => numberIn(cpu, `${name}[${index}]`, 0, limit - 1));
}

export function setAffinity(threads: Threads, thread: number, cpus: number[]): number {
  const { runtime } = threads;
  threads.beforeRescheduling();
  const { bytes } = runtime.backend;
  bytes.fill(0, 0, runtime.constants.own.CPU_LIMIT);
  for (const cpu of cpus) bytes[cpu] = 1;
  return runtime.shim.thread_setaffinity(thread);
}

/** What thread_getaffinity left in the scratch area. */
export function cpusFound(runtime: Runtime): number[] {
  const mask = runtime.backend.bytes.subarray(0, runtime.constants.own.CPU_LIMIT);
  return [...mask.keys()].filter((cpu) => mask[cpu]);
}

/** An argument that C precedes with its size. The size means nothing here, and may be left out. */
export type Sized<T> = [value: T] | [size: number, value: T];

export function linuxFunctions(type: HandleType<pthread_t>, threads: Threads) {
  const { runtime } = type;
  const { shim } = runtime;
  const { id } = callsOn(type, 'thread');
  return {
    /** Stores a running thread's name. */
    pthread_getname_np(thread: pthread_t, name: Out<string>, _size?: number): Status {
      writable(name, 'name');
      const status = shim.thread_getname(id(thread));
      if (status === 0) name.value = readString(runtime.backend, runtime.results.value);
      return runtime.answer(status);
    },
    /** Names a running thread. Gives `ERANGE` past 15 bytes. */
    pthread_setname_np(thread: pthread_t, name: string): Status {
      const target = id(thread);
      if (writeString(runtime.backend, checkString(name, 'name')))
        return runtime.answer(shim.thread_setname(target));
      shim.stand_in(Role.Guard);
      return name.includes('\0') ? 'EINVAL' : 'ERANGE';
    },
    /** Stores the CPUs that a running thread may use, as an array of their numbers. */
    pthread_getaffinity_np(thread: pthread_t, ...cpuset: Sized<Out<number[]>>): Status {
      const out = writable(cpuset.at(-1) as Out<number[]>, 'cpuset');
      const status = shim.thread_getaffinity(id(thread));
      if (status === 0) out.value = cpusFound(runtime);
      return runtime.answer(status);
    },
    /** Confines a running thread to an array of CPU numbers. */
    pthread_setaffinity_np(thread: pthread_t, ...cpuset: Sized<readonly number[]>): Status {
      const cpus = checkCpus(runtime, cpuset.at(-1), 'cpuset');
      return runtime.answer(setAffinity(threads, id(thread), cpus));
    },
  };
}
