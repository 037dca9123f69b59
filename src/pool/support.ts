// Which threads can run here, and what to tell a caller who wants others.
import { host } from '#host/basics.js';
import { numberIn } from '../runtime/arguments.js';
import type { Runtime } from '../runtime/runtime.js';

const { threadRefusal, workerAbilities } = host;

const DEFAULT_LIMIT = 1024;

/** How many threads of one pool may run at once. */
export function threadLimit(): number {
  const given = host.setting('POSIX_THREADS_LIMIT');
  return given ? numberIn(Number(given), 'POSIX_THREADS_LIMIT', 1, 1 << 20) : DEFAULT_LIMIT;
}

export const canTerminate = (): boolean => !threadRefusal() && workerAbilities().terminates;
export const canLimit = (): boolean => !threadRefusal() && workerAbilities().hasLimits;

export function checkThreads(runtime: Runtime): void {
  const refusal = threadRefusal();
  if (refusal) throw runtime.error(refusal[0], 'pthread_create', refusal[1]);
}

/** Throws unless threads can be pooled. `remedy` says how to do without. */
export function checkPooling(runtime: Runtime, remedy: string): void {
  if (runtime.backend.canPool) return;
  checkThreads(runtime);
  const reason = `a pool needs Node's own event loop, so in this runtime every thread is isolated; ${remedy}, or use Node`;
  throw runtime.error('ENOTSUP', 'pthread_create', reason);
}

/** Throws unless a Worker's limits are applied. `option` is the one that set them. */
export function checkLimiting(runtime: Runtime, option: string): void {
  checkThreads(runtime);
  if (canLimit()) return;
  const reason = `this runtime ignores the limits of a Worker; leave ${option} out, or use Node`;
  throw runtime.error('ENOTSUP', 'pthread_create', reason);
}

/** Throws if threads can run here, but cannot be stopped. */
export function checkTerminating(runtime: Runtime): void {
  if (threadRefusal() || canTerminate()) return;
  const reason =
    'this runtime cannot stop a Worker that is running; cancel the thread, or use Node';
  throw runtime.error('ENOTSUP', 'terminate', reason);
}
