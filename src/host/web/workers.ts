// A browser does not say when a Worker has ended, and terminate() returns while it may still run. So
// each Worker holds a Web Lock for life, and whoever started it asks for the same lock.
import { type HostWorker, type Launch, RealPromise, type WorkerHost } from '../host.js';
import { forbidden, type Surroundings, surroundings } from './surroundings.js';
import { timers } from './timers.js';

/** A Worker's first message. The script that it starts from passes this to the library's `serve`. */
export interface Launched<Data> {
  data: Data;
  surroundings: Surroundings;
  lock: string;
}

/** What a Worker answers: that it holds its lock, that it has started, or why it has not. */
type News = 'locked' | 'started' | { failure: string };

const PARKED_POLL_MS = 2;
const { Worker } = globalThis;

let lastId = 0;
let supervisorStart: Promise<void> | undefined;

/** Settles once the supervisor that was started last is running, or has failed. */
export const supervisorStarted = (): Promise<void> | undefined => supervisorStart;

/** Call first in one of the library's Workers. A failure of `start` goes to whoever started it. */
export async function beginWorker(launched: Launched<unknown>, start: () => void): Promise<void> {
  Object.assign(surroundings, launched.surroundings);
  await new RealPromise<void>((resolve, reject) => {
    const holdForLife = () => new RealPromise(() => resolve());
    navigator.locks.request(launched.lock, holdForLife).catch(reject);
  });
  const tell: (news: News) => void = postMessage.bind(globalThis);
  tell('locked');
  start();
  tell('started');
}

const startFailure = (cause?: unknown): Error =>
  forbidden(
    'A Worker could not be started',
    `worker-src ${surroundings.worker.startsWith('blob:') ? 'blob:' : "'self'"}`,
    cause,
  );

function newWorker(): Worker {
  try {
    // A classic Worker can import modules, and also run a bundle that calls importScripts.
    return new Worker(surroundings.worker, { name: 'posix-threads' });
  } catch (cause) {
    throw startFailure(cause);
  }
}

function start(launch: Launch): HostWorker {
  const worker = newWorker();
  const id = ++lastId;
  const lock = `posix-threads ${crypto.randomUUID()}`;
  let state: 'starting' | 'running' | 'ended' = 'starting';
  let settleStart = (_error?: Error) => {};
  if (launch.supervisorPort)
    supervisorStart = new RealPromise((resolve, reject) => {
      settleStart = (error) => (error ? reject(error) : resolve());
    });

  function end(error?: Error): void {
    if (state === 'ended') return;
    state = 'ended';
    worker.terminate();
    settleStart(error);
    launch.onExit(error);
  }

  // Chromium takes two seconds to stop a Worker that is waiting, but one that is parked is as good
  // as stopped.
  function endOnceParked(): void {
    if (launch.isParked()) end();
    else if (state !== 'ended') timers.setTimeout(endOnceParked, PARKED_POLL_MS);
  }

  // Once it runs, a routine could post anything here.
  worker.onmessage = ({ data: news }: MessageEvent<News>) => {
    if (state !== 'starting') return;
    if (news === 'locked') {
      navigator.locks.request(lock, () => end());
    } else if (news === 'started') {
      state = 'running';
      settleStart();
    } else {
      end(new Error(news.failure));
    }
  };
  worker.onerror = (event) => {
    event.preventDefault();
    if (state === 'starting') end(startFailure(event.message));
  };
  const launched = { data: launch.data, surroundings: { ...surroundings, id }, lock };
  worker.postMessage(launched satisfies Launched<object>, launch.transfer as Transferable[]);
  return {
    id,
    terminate: () =>
      launch.whenStoppable(() => {
        worker.terminate();
        endOnceParked();
      }),
    // `load` awaits `supervisorStarted`.
    awaitStart() {},
  };
}

const nothing = (): void => {};

export const workers: WorkerHost = {
  start,
  parallelism: () => navigator.hardwareConcurrency,
  isProfiling: false,
  build: { file: () => '', isSame: () => true },
  beginOwning: nothing,
  beginSupervising: nothing,
  // A Worker writes to the console by itself.
  routeOutput: () => nothing,
  writeOutput: nothing,
  warnInOwner: nothing,
  withInherited: (argument) => argument,
  raise: (error) => reportError(error),
  exit() {
    close();
    // close() lets the present task run on, and the caller must not.
    for (;;) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  },
};
