// Starts a pool, or joins the one that another copy of the library on this thread has started.
import { host } from '#host/basics.js';
import { workers } from '#host/workers.js';
import { sharedValue } from '../host/copies.js';
import { newPoolFlags } from '../host/flags.js';
import type { Messages } from '../marshal/message.js';
import { type Connection, needsLinks } from '../marshal/relay-client.js';
import { startError } from '../routine/result.js';
import type { Runtime } from '../runtime/runtime.js';
import { type Duty, PoolMonitor } from './monitor.js';
import { checkThreads, threadLimit } from './support.js';
import { startWorker } from './workers.js';

export interface PoolConnection extends Connection {
  readonly flags: Int32Array;
  /** Only in the environment that owns the pool. */
  readonly monitor?: PoolMonitor;
}

/** What the copies of the library on the owner's thread have in common. */
interface SharedPool extends PoolConnection {
  table: unknown;
  file: string;
  activity: number;
  duty: Duty;
}

// This is a function of its own so that the listener keeps no copy of the library alive.
const drainTest =
  ({ shim, results }: Runtime['backend'], id: number) =>
  () =>
    shim.pool_read(id) !== 0 && results.pool.draining > 0;

function startPool(runtime: Runtime): SharedPool {
  checkThreads(runtime);
  const { backend, shim } = runtime;
  const id = runtime.allocated(shim.pool_new(threadLimit()));
  const activity = runtime.results.value;
  const flags = newPoolFlags();
  try {
    const { port, awaitStart } = startWorker(backend, { pool: id, flags, isSupervisor: true });
    awaitStart();
    workers.beginOwning(flags, drainTest(backend, id));
    if (host.isMainThread()) shim.pool_of_main_thread(id);
    const links = needsLinks(backend) ? new Map() : undefined;
    const file = workers.build.file();
    return { table: backend.table, file, id, activity, flags, port, links, duty: {} };
  } catch (error) {
    shim.object_release(id);
    throw startError(runtime, 'the Worker that keeps the thread pool failed', error);
  }
}

/** Throws EPERM, ENOTSUP or EAGAIN when no pool can start. */
export function connectAsOwner(messages: Messages): PoolConnection {
  const { runtime } = messages;
  let isNew = false;
  const { id, port, links, activity, flags, duty } = sharedValue<SharedPool>(
    host,
    'pools',
    ({ table, file }) => table === runtime.backend.table && workers.build.isSame(file),
    () => {
      isNew = true;
      return startPool(runtime);
    },
  );
  // Whoever loads the library afresh expects the routines' modules to be loaded afresh too.
  if (!isNew) runtime.shim.pool_retire_all(id);
  const warning = runtime.backend.threadWarning();
  if (warning) host.warn(warning, 'POSIX_THREADS_UNTESTED_NODE');
  return { id, port, flags, links, monitor: new PoolMonitor(messages, id, activity, flags, duty) };
}
