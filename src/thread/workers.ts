import { pathToFileURL } from 'node:url';
import { MessageChannel, type MessagePort, SHARE_ENV, Worker } from 'node:worker_threads';
import type { BackendName } from '../backend/backend.js';
import { packageFile } from '../backend/files.js';
import type { Runtime } from './runtime.js';

export enum KeeperState {
  Starting,
  Ready,
  Failed,
}

export interface WorkerData {
  backend: BackendName;
  inheritance: unknown;
  pool: number;
  /** For the keeper it leads to the pool's owner; for an environment, to the keeper. */
  port: MessagePort;
  /** Holds a {@link KeeperState}. Only the keeper gets one. */
  state?: Int32Array;
}

/** Starts a keeper or a pooled environment. Its port is the first sign of life. */
export function startWorker(
  runtime: Runtime,
  pool: number,
  state?: Int32Array,
): { worker: Worker; port: MessagePort } {
  const { backend } = runtime;
  const entry = packageFile('dist/worker.js', 'Reinstall the package.');
  const reservation = backend.reserveEnvironment();
  if (!reservation) throw new Error('out of memory');
  const { port1, port2 } = new MessageChannel();
  const workerData: WorkerData = {
    backend: backend.name,
    inheritance: reservation.inheritance,
    pool,
    port: port2,
    state,
  };
  // Workers inherit this flag, and Node then refuses to start them from a file.
  const evaluate = process.execArgv.some((flag) => flag.startsWith('--input-type'));
  try {
    const worker = new Worker(
      evaluate ? `import(${JSON.stringify(pathToFileURL(entry))})` : entry,
      {
        eval: evaluate,
        workerData,
        transferList: [port2],
        env: SHARE_ENV,
        argv: process.argv.slice(2),
        // Node gives a Worker that is out of heap 16 MiB to stop in, and aborts the process if one
        // collection of the young generation needs more. From Node 24 the default can.
        resourceLimits: { stackSizeMb: backend.workerStackMb, maxYoungGenerationSizeMb: 24 },
        // A thread's descriptors outlive it, and its output does not pass through its parent.
        trackUnmanagedFds: false,
        stdout: true,
        stderr: true,
      },
    );
    worker.once('exit', reservation.reclaim);
    return { worker, port: port1 };
  } catch (error) {
    reservation.reclaim();
    throw error;
  }
}
