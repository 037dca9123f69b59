// The way in to threads. A program that only locks never loads the machinery behind it.
import { type Handle, type HandleType, idOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';

type Machinery = typeof import('./spawn.js');
let loaded: Machinery | undefined;

export function machinery(): Machinery {
  loaded ??= require('./spawn.js') as Machinery;
  return loaded;
}

/** Call before changing a thread's nice value, policy or affinity, which new threads inherit. */
export function beforeRescheduling(runtime: Runtime): void {
  const { shim, pool } = runtime;
  const hasScheduler = () => shim.thread_getnice(shim.thread_self()) === 0;
  if (!pool && hasScheduler()) machinery().startPoolEarly(runtime);
}

/** The calling thread, as the same handle each time. */
export function currentThread<H extends Handle>(type: HandleType<H>): H {
  const { runtime } = type;
  const shim = runtime.enter();
  runtime.threadState.selves ??= new Map();
  const known = runtime.threadState.selves.get(type.name) as H | undefined;
  if (known && idOf(known) !== 0) return known;
  const self = type.adopt(runtime.allocated(shim.object_retain(shim.thread_self())));
  runtime.threadState.selves.set(type.name, self);
  return self;
}

/** Gives a status. If the thread has already failed, that is raised as for any detached thread. */
export function detach(runtime: Runtime, thread: number): number {
  const status = runtime.shim.thread_detach(thread);
  runtime.pool?.monitor?.schedule();
  return status;
}

/**
 * Call when a channel is shared with a Worker. What that Worker sends
 * outlives it only if the main thread's pool is there to keep it: see marshal/relay.ts.
 */
export function beforeSharing(runtime: Runtime): void {
  if (!runtime.pool && runtime.backend.buffers) machinery().startMainPool(runtime);
}
