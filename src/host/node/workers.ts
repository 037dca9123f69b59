import { access } from 'node:fs';
import { pathToFileURL } from 'node:url';
import {
  isMainThread,
  type MessagePort,
  parentPort,
  SHARE_ENV,
  type TransferListItem,
  Worker,
} from 'node:worker_threads';
import { Flag, Status } from '../flags.js';
import type { HostWorker, Launch, WorkerHost } from '../host.js';
import { HAS_NODE_INTERNALS } from './engine.js';
import { LONGEST_ADDON_DRAIN_MS } from './environment/drain.js';
import { warnOfLostSpans } from './environment/tracing.js';
import { watchOwnersData, withEnvironmentData } from './environment-data.js';
import { areIdentical, packageFile } from './files.js';
import { afterCall } from './intercept.js';
import { now, realTimers } from './intrinsics.js';
import { routeOutput, writeOutput } from './output-routes.js';
import { NODE_OPTIONS } from './platform.js';
import { closeStreamFiles, newStreamFiles } from './stream-files.js';
import { awaitSupervisor, checkDescriptors } from './supervisor-start.js';

/** What this host adds to the `workerData` of the library's Workers. */
export interface Launched {
  streamFiles: Int32Array;
  /** For a supervisor: see supervisor-start.ts. */
  state?: Int32Array;
}

const TIME_TO_ANSWER_MS = 200;

// An addon may abort the process if its Worker is stopped while it has a request in flight. So an
// environment that has loaded one first gets the chance to end by itself: see environment/drain.ts.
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

// process.exit() stops every Worker, so the same goes for the process.
function waitForAddons(flags: Int32Array, isDraining: () => boolean): void {
  const deadline = now() + LONGEST_ADDON_DRAIN_MS;
  while (flags[Flag.HasAddon] === 1 && isDraining() && now() < deadline)
    Atomics.wait(flags, Flag.HasAddon, 1, 1);
}

function passOnLoads(message: Record<string, unknown> | undefined): void {
  if (message?.['watch:import'] || message?.['watch:require']) parentPort?.postMessage(message);
}

function start(launch: Launch): HostWorker {
  const entry = packageFile('worker');
  const state = launch.supervisorPort && new Int32Array(new SharedArrayBuffer(4));
  const streamFiles = newStreamFiles();
  // Workers inherit this flag, and Node then refuses to start them from a file.
  const evaluate = process.execArgv.some((flag) => flag.startsWith('--input-type'));
  const create = () =>
    new Worker(evaluate ? `import(${JSON.stringify(pathToFileURL(entry))})` : entry, {
      eval: evaluate,
      workerData: { ...launch.data, streamFiles, state } satisfies Launched,
      transferList: launch.transfer as TransferListItem[],
      env: SHARE_ENV,
      argv: process.argv.slice(2),
      // Node gives a Worker that is out of heap 16 MiB to stop in, and aborts the process if one
      // collection of the young generation needs more. From Node 24 the default can.
      resourceLimits: { maxYoungGenerationSizeMb: 24, ...launch.limits },
      // A thread's descriptors outlive it.
      trackUnmanagedFds: false,
    });
  if (state) checkDescriptors(entry);
  const worker = state ? watchOwnersData(create) : create();
  // Only what preloads print comes this way, and the program has printed that once already. The
  // `stdout` option would do as well, but its stream keeps the parent alive.
  for (const stream of [worker.stdout, worker.stderr]) stream.unpipe().resume();
  // Under `node --watch` a Worker tells its parent what it loads, and only the main thread listens.
  if (process.env.WATCH_REPORT_DEPENDENCIES && !isMainThread) worker.on('message', passOnLoads);
  let failure: unknown;
  worker.on('error', (error) => (failure = error));
  worker.once('exit', () => {
    closeStreamFiles(streamFiles);
    launch.onExit(failure);
  });
  return {
    id: worker.threadId,
    terminate: () =>
      askOrStop(worker, launch.status, () => launch.whenStoppable(() => worker.terminate())),
    awaitStart: () =>
      awaitSupervisor(worker, launch.supervisorPort as MessagePort, state as Int32Array),
  };
}

export const workers: WorkerHost = {
  start,
  parallelism: () => (require('node:os') as typeof import('node:os')).availableParallelism(),
  isProfiling: NODE_OPTIONS.some((option) => /^--cpu[-_]prof$/.test(option)),
  build: {
    file: () => packageFile('worker'),
    isSame: (file) => areIdentical(file, packageFile('worker')),
  },
  beginOwning(flags, isDraining) {
    process.on('exit', () => waitForAddons(flags, isDraining));
  },
  beginSupervising(flags) {
    // libuv's pool inherits the priority and affinity of the thread that first uses it.
    if (HAS_NODE_INTERNALS) access(__filename, () => {});
    afterCall(Worker.prototype, 'startCpuProfile', (profile) => {
      Atomics.store(flags, Flag.WorkerProfiled, 1);
      return profile;
    });
  },
  routeOutput,
  writeOutput,
  warnInOwner: warnOfLostSpans,
  withInherited: withEnvironmentData,
  raise(error) {
    if (process.emit('uncaughtException', error as Error)) return;
    console.error(error);
    process.exit(1);
  },
  exit: () => process.exit(0),
};
