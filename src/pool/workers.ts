import { pathToFileURL } from 'node:url';
import {
  isMainThread,
  MessageChannel,
  type MessagePort,
  parentPort,
  type ResourceLimits,
  SHARE_ENV,
  Worker,
} from 'node:worker_threads';
import type { BackendName } from '../backend/backend.js';
import { realTimers } from '../backend/intrinsics.js';
import { readableFile } from '../backend/readable-file.js';
import { LONGEST_ADDON_DRAIN_MS } from '../routine/drain.js';
import type { Runtime } from '../runtime/runtime.js';
import { newStatus, Status } from './flags.js';
import { closeStreamFiles, newStreamFiles } from './stream-files.js';

/** A pooled environment's first message to the supervisor. */
export const ENLISTED = 'enlisted';
/** It will serve no more threads, so another should be started in its place. */
export const SPENT = 'spent';

/** What a Worker is for: keeping a pool, running one isolated thread, or else joining the pool. */
export interface Role {
  pool: number;
  /** The pool's flags. */
  flags: Int32Array;
  /** For the supervisor. It sets this to 1 once it is ready, or has posted why it failed. */
  state?: Int32Array;
  /** The isolated thread. */
  thread?: number;
  /** For a pooled environment, where messages cannot carry buffers: see marshal/relay.ts. */
  linkToOwner?: MessagePort;
}

export interface WorkerData extends Role {
  backend: BackendName;
  inheritance: unknown;
  /** The words that `Status` names. */
  status: Int32Array;
  streamFiles: Int32Array;
  /** For the supervisor it leads to the pool's owner; for an environment, to the supervisor. */
  port: MessagePort;
}

export interface StartedWorker {
  worker: Worker;
  port: MessagePort;
  status: Int32Array;
  /** Stops the Worker as soon as that is safe. */
  terminate(): void;
}

export const exitedEarly = (): Error => new Error('it exited while starting');

/** An error as plain data, since cloning would drop its code. */
export type Failure = Pick<NodeJS.ErrnoException, 'name' | 'message' | 'stack' | 'code'>;

export function failureOf(thrown: unknown): Failure {
  const {
    name = 'Error',
    message = String(thrown),
    stack,
    code,
  } = Object(thrown) as Partial<Failure>;
  return { name, message, stack, code };
}

export const workerFile = (): string => readableFile('worker');

const TIME_TO_ANSWER_MS = 200;

// An addon may abort the process if its Worker is stopped while it has a request in flight. So an
// environment that has loaded one first gets the chance to end by itself: see routine/drain.ts.
function askOrStop(worker: Worker, status: Int32Array, stop: () => void): void {
  if (Atomics.load(status, Status.HasAddon) === 0) {
    stop();
    return;
  }
  Atomics.store(status, Status.AskedToStop, 1);
  Atomics.notify(status, Status.AskedToStop);
  let timer = realTimers.setTimeout(() => {
    if (Atomics.load(status, Status.Stopping) === 0) stop();
    else timer = realTimers.setTimeout(stop, LONGEST_ADDON_DRAIN_MS);
  }, TIME_TO_ANSWER_MS);
  worker.once('exit', () => realTimers.clearTimeout(timer));
}

function passOnLoads(message: Record<string, unknown> | undefined): void {
  if (message?.['watch:import'] || message?.['watch:require']) parentPort?.postMessage(message);
}

/** Starts a supervisor or an environment. */
export function startWorker(runtime: Runtime, role: Role, limits?: ResourceLimits): StartedWorker {
  const { backend } = runtime;
  const entry = workerFile();
  const reservation = backend.reserveEnvironment();
  if (!reservation) throw new Error('out of memory');
  const { port1, port2 } = new MessageChannel();
  const [status, streamFiles] = [newStatus(), newStreamFiles()];
  const workerData: WorkerData = {
    ...role,
    status,
    streamFiles,
    backend: backend.name,
    inheritance: reservation.inheritance,
    port: port2,
  };
  // Workers inherit this flag, and Node then refuses to start them from a file.
  const evaluate = process.execArgv.some((flag) => flag.startsWith('--input-type'));
  try {
    const worker = new Worker(
      evaluate ? `import(${JSON.stringify(pathToFileURL(entry))})` : entry,
      {
        eval: evaluate,
        workerData,
        transferList: role.linkToOwner ? [port2, role.linkToOwner] : [port2],
        env: SHARE_ENV,
        argv: process.argv.slice(2),
        resourceLimits: {
          ...(backend.workerStackMb && { stackSizeMb: backend.workerStackMb }),
          // Node gives a Worker that is out of heap 16 MiB to stop in, and aborts the process if
          // one collection of the young generation needs more. From Node 24 the default can.
          maxYoungGenerationSizeMb: 24,
          ...limits,
        },
        // A thread's descriptors outlive it.
        trackUnmanagedFds: false,
      },
    );
    // Only what preloads print comes this way, and the program has printed that once already. The
    // `stdout` option would do as well, but its stream keeps the parent alive.
    for (const stream of [worker.stdout, worker.stderr]) stream.unpipe().resume();
    // Under `node --watch` a Worker tells its parent what it loads, and only the main thread listens.
    if (process.env.WATCH_REPORT_DEPENDENCIES && !isMainThread) worker.on('message', passOnLoads);
    worker.once('exit', reservation.reclaim).once('exit', () => closeStreamFiles(streamFiles));
    const stop = () => reservation.whenStoppable(() => worker.terminate());
    return { worker, port: port1, status, terminate: () => askOrStop(worker, status, stop) };
  } catch (error) {
    reservation.reclaim();
    throw error;
  }
}
