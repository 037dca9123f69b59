import { isMainThread } from 'node:worker_threads';
import { Start } from '../backend/shim.generated.js';
import { OutgoingMessage } from '../marshal/message.js';
import { leaveWithRelay, postToEnvironment } from '../marshal/relay-client.js';
import { withEnvironmentData } from '../routine/environment-data.js';
import { routineBlob } from '../routine/source.js';
import { storeBlob } from '../runtime/blob.js';
import type { Runtime } from '../runtime/runtime.js';
import { type Pool, poolOf } from './pool.js';

export { readMessage } from '../marshal/message.js';
export { takeResult } from '../routine/result.js';
export { prewarm, threadLimit } from './pool.js';
export { threadStats } from './retirement.js';
export { OutgoingMessage, poolOf, routineBlob };

const nodeOptions = [...process.execArgv, ...(process.env.NODE_OPTIONS?.split(' ') ?? [])];
export const IS_PROFILING = nodeOptions.some((option) => /^--cpu[-_]prof$/.test(option));

/** Starts the pool if it can be, so that its Workers do not inherit what the caller becomes. */
export function startPoolEarly(runtime: Runtime): void {
  try {
    poolOf(runtime);
  } catch {
    // A spawn will say why.
  }
}

export function startMainPool(runtime: Runtime): void {
  if (isMainThread) startPoolEarly(runtime);
}

export interface Spawn {
  routine: unknown;
  argument: unknown;
  transfer?: readonly object[];
  /** If it is aborted, the thread is cancelled before its routine can start. */
  signal?: AbortSignal;
  /** It waits exactly as the host does, and so cannot be terminated. */
  isPlainPthread?: boolean;
  /** Read last, since cloning the argument can run the caller's getters. */
  attr(): number;
  /** Makes the thread isolated, in a Worker with these limits. */
  limits?: object;
  /** Runs once the thread exists. If it throws, the routine never starts. */
  prepare?(thread: number): void;
}

function isolate(runtime: Runtime, thread: number, limits: object): void {
  const blob = storeBlob(runtime, Buffer.from(JSON.stringify(limits)));
  runtime.shim.thread_isolate(thread, blob);
  runtime.shim.object_release(blob);
}

// V8 keeps the time zone that an isolate first used, and only a write to TZ there would renew it.
function followTimeZone(runtime: Runtime, pool: Pool): void {
  const { TZ } = process.env;
  if (TZ === pool.timeZone) return;
  pool.timeZone = TZ;
  runtime.shim.pool_retire_all(pool.id);
}

/** Gives a created thread its argument, and lets it run. */
function start(runtime: Runtime, pool: Pool, message: OutgoingMessage | undefined): void {
  const heldBack = message?.stage(poolOf, pool.links !== undefined);
  const idleWorker = runtime.shim.thread_start(Start.Run);
  message?.discard();
  if (heldBack && idleWorker) postToEnvironment(runtime, idleWorker, heldBack);
  else if (heldBack) leaveWithRelay(pool.port, heldBack);
}

/** Creates a thread. Gives its id, or the negated status of pthread_create. */
export function spawn(runtime: Runtime, options: Spawn): number {
  const { transfer, limits } = options;
  const shim = runtime.enter();
  const blob = routineBlob(runtime, options.routine, 'routine');
  const pool = poolOf(runtime);
  const argument = withEnvironmentData(options.argument);
  followTimeZone(runtime, pool);
  const thread = runtime.allocated(shim.thread_new(pool.id, blob, !options.isPlainPthread));
  let started = false;
  try {
    const isEmpty = argument === undefined && !transfer;
    const message = isEmpty
      ? undefined
      : new OutgoingMessage(runtime, argument, transfer && { transfer });
    message?.warn();
    if (limits) isolate(runtime, thread, limits);
    pool.output?.publishRoutes();
    const status = shim.thread_create(thread, options.attr());
    if (status !== 0) return -status;
    options.prepare?.(thread);
    // Only now, so that a spawn which fails has taken nothing from the caller.
    if (options.signal?.aborted) shim.thread_start(Start.Abandon);
    else start(runtime, pool, message);
    started = true;
    pool.monitor?.schedule();
    return thread;
  } finally {
    if (!started) {
      shim.thread_start(Start.Abandon);
      shim.object_release(thread);
    }
  }
}
