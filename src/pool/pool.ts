import { once } from 'node:events';
import { isMainThread, MessageChannel, type MessagePort } from 'node:worker_threads';
import type { Backend } from '../backend/backend.js';
import { sharedList } from '../backend/copies.js';
import { areIdentical } from '../backend/files.js';
import { now } from '../backend/intrinsics.js';
import { LONGEST_ADDON_DRAIN_MS } from '../routine/drain.js';
import { startError } from '../routine/result.js';
import { numberIn } from '../runtime/arguments.js';
import type { Runtime } from '../runtime/runtime.js';
import { Flag, newPoolFlags } from './flags.js';
import { type Duty, PoolMonitor } from './monitor.js';
import { OutputRelay } from './output-relay.js';
import type { PrewarmRequest } from './supervisor.js';
import { startSupervisor } from './supervisor-start.js';
import { checkThreads } from './support.js';
import { workerFile } from './workers.js';

/** The pool that an environment's threads run in. */
export interface Pool {
  readonly id: number;
  /** Leads to the supervisor. */
  readonly port: MessagePort;
  readonly flags: Int32Array;
  /** `TZ` at the latest spawn. */
  timeZone: string | undefined;
  /** Only in the environment that owns the pool. */
  readonly monitor?: PoolMonitor;
  readonly output?: OutputRelay;
  /** In the owner, where messages cannot carry buffers: ports to environments, by Worker id. */
  readonly links?: Map<number, MessagePort>;
  /** In an environment: the other end of such a port. */
  readonly linkToOwner?: MessagePort;
}

/** What the copies of the library on the owner's thread have in common. */
interface SharedPool extends Pick<Pool, 'id' | 'port' | 'flags' | 'links'> {
  table: unknown;
  workerFile: string;
  activity: number;
  duty: Duty;
}

const DEFAULT_LIMIT = 1024;

/** How many threads of one pool may run at once. */
export function threadLimit(): number {
  const given = process.env.POSIX_THREADS_LIMIT;
  return given ? numberIn(Number(given), 'POSIX_THREADS_LIMIT', 1, 1 << 20) : DEFAULT_LIMIT;
}

// process.exit() stops every Worker, which an addon with a request in flight may not survive.
function waitForAddons({ shim, results }: Backend, id: number, flags: Int32Array): void {
  const deadline = now() + LONGEST_ADDON_DRAIN_MS;
  const isDraining = () => shim.pool_read(id) && results.pool.draining > 0;
  while (flags[Flag.HasAddon] === 1 && isDraining() && now() < deadline)
    Atomics.wait(flags, Flag.HasAddon, 1, 1);
}

function startPool(runtime: Runtime): SharedPool {
  checkThreads(runtime);
  const { shim, table, buffers } = runtime.backend;
  const id = runtime.allocated(shim.pool_new(threadLimit()));
  const activity = runtime.results.value;
  const flags = newPoolFlags();
  try {
    const port = startSupervisor(runtime, id, flags);
    process.on('exit', waitForAddons.bind(undefined, runtime.backend, id, flags));
    if (isMainThread) shim.pool_of_main_thread(id);
    const links = buffers ? undefined : new Map();
    return { table, workerFile: workerFile(), id, activity, flags, port, links, duty: {} };
  } catch (error) {
    shim.object_release(id);
    throw startError(runtime, 'the Worker that keeps the thread pool failed', error);
  }
}

// A test runner loads a new copy of the library for each file, and never says that one is done with.
function joinOrStartPool(runtime: Runtime): SharedPool {
  const pools = sharedList<SharedPool>('pools');
  const found = pools.find(
    (pool) => pool.table === runtime.backend.table && areIdentical(pool.workerFile, workerFile()),
  );
  // Whoever loads the library afresh expects the routines' modules to be loaded afresh too.
  if (found) runtime.shim.pool_retire_all(found.id);
  else pools.push(startPool(runtime));
  return found ?? pools[pools.length - 1];
}

/** Starts the pool on first use. Throws EPERM, ENOTSUP or EAGAIN when it cannot. */
export function poolOf(runtime: Runtime): Pool {
  if (runtime.pool) return runtime.pool;
  const { id, port, links, activity, flags, duty } = joinOrStartPool(runtime);
  const output = new OutputRelay(runtime, id, flags);
  runtime.pool = {
    id,
    port,
    flags,
    timeZone: process.env.TZ,
    links,
    output,
    monitor: new PoolMonitor(runtime, id, activity, flags, output, duty),
  };
  const warning = runtime.backend.threadWarning();
  if (warning) process.emitWarning(warning, { code: 'POSIX_THREADS_UNTESTED_NODE' });
  return runtime.pool;
}

export async function prewarm(runtime: Runtime, count: number): Promise<void> {
  const { port1, port2 } = new MessageChannel();
  poolOf(runtime).port.postMessage({ prewarm: count, reply: port2 } satisfies PrewarmRequest, [
    port2,
  ]);
  const [failure] = await once(port1, 'message');
  if (failure)
    throw startError(
      runtime,
      'an environment could not be started',
      Object.assign(new Error(), failure),
    );
}
