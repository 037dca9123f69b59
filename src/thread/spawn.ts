import { pack, Slot } from './parcel.js';
import { poolOf } from './pool.js';
import { routineText } from './routine-source.js';
import type { Runtime } from './runtime.js';

export { prewarm, threadLimit } from './pool.js';
export { takeResult } from './result.js';
export { routineText };

export interface Spawn {
  routine: unknown;
  argument: unknown;
  /** Read last, since cloning the argument can run the caller's getters. */
  attr(): number;
  /** Runs once the thread exists. If it throws, the routine never starts. */
  prepare?(thread: number): void;
}

/** Creates a thread. Gives its id, or the negated status of pthread_create. */
export function spawn(runtime: Runtime, { routine, argument, attr, prepare }: Spawn): number {
  const shim = runtime.enter();
  const text = routineText(runtime, routine, 'routine');
  const pool = poolOf(runtime);
  const thread = runtime.allocated(shim.thread_new(pool.id, text));
  let started = false;
  try {
    const { tag, number } = pack(runtime, thread, Slot.Argument, argument);
    const status = shim.thread_create(thread, attr(), tag, number);
    if (status !== 0) return -status;
    prepare?.(thread);
    started = true;
    return thread;
  } finally {
    shim.thread_start(Number(started));
    if (started) pool.monitor?.schedule();
    else shim.object_release(thread);
  }
}
