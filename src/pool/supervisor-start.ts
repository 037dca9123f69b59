// Starts a pool's supervisor, and blocks until it runs or has failed. The caller may block next, and
// would then never hear of a failure from its event loop.

import { closeSync, openSync } from 'node:fs';
import { type MessagePort, receiveMessageOnPort, type Worker } from 'node:worker_threads';
import { HAS_NODE_INTERNALS } from '../backend/engine.js';
import { now } from '../backend/intrinsics.js';
import { watchOwnersData } from '../routine/environment-data.js';
import type { Runtime } from '../runtime/runtime.js';
import { ENLISTED, exitedEarly, startWorker, workerFile } from './workers.js';

const START_TIMEOUT_MS = 30_000;
const LOOK_EVERY_MS = 50;
// For its event loop, and the files that it loads.
const DESCRIPTORS_TO_START = 8;

// A Worker that cannot make its event loop tells only its parent's, so the shortage is found first.
function checkDescriptors(): void {
  const opened: number[] = [];
  try {
    while (opened.length < DESCRIPTORS_TO_START) opened.push(openSync(workerFile(), 'r'));
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

/** Node's postMessage gives true for as long as the other end is open. */
const hasPeer = (port: MessagePort): boolean =>
  !HAS_NODE_INTERNALS || (port.postMessage(ENLISTED) as unknown) === true;

/** Does what the event loop would with the messages of a Worker that has ended, to get its error. */
function errorOf(worker: Worker): unknown {
  const internal = (name: string) =>
    [worker, Object.getPrototypeOf(worker)]
      .flatMap(Object.getOwnPropertySymbols)
      .filter(({ description }) => description === name)
      .map((key) => Reflect.get(worker, key))[0];
  const [port, onMessage] = [internal('kPort'), internal('kOnMessage')];
  let error: unknown = exitedEarly();
  worker.on('error', (thrown) => (error = thrown));
  for (let next = port && receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
    onMessage?.call(worker, next.message);
  return error;
}

/** Gives the port that leads to it. Throws what kept it from starting. */
export function startSupervisor(runtime: Runtime, pool: number, flags: Int32Array): MessagePort {
  checkDescriptors();
  const state = new Int32Array(new SharedArrayBuffer(4));
  const { worker, port } = watchOwnersData(() => startWorker(runtime, { pool, flags, state }));
  worker.unref();
  try {
    const deadline = now() + START_TIMEOUT_MS;
    while (Atomics.wait(state, 0, 0, LOOK_EVERY_MS) === 'timed-out') {
      if (!hasPeer(port) && Atomics.load(state, 0) === 0) throw errorOf(worker);
      if (now() > deadline) throw new Error('it did not start in time');
    }
    const failure = receiveMessageOnPort(port);
    if (failure) throw Object.assign(new Error(), failure.message);
    return port;
  } catch (error) {
    worker.on('error', () => {}).terminate();
    throw error;
  }
}
