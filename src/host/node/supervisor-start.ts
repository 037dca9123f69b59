// Blocks until a pool's supervisor runs or has failed. The caller may block next, and would then
// never hear of a failure from its event loop.

import { closeSync, openSync } from 'node:fs';
import { type MessagePort, receiveMessageOnPort, type Worker } from 'node:worker_threads';
import { HAS_NODE_INTERNALS } from './engine.js';
import { now } from './intrinsics.js';

const START_TIMEOUT_MS = 30_000;
const LOOK_EVERY_MS = 50;
// For its event loop, and the files that it loads.
const DESCRIPTORS_TO_START = 8;

// A Worker that cannot make its event loop tells only its parent's, so the shortage is found first.
export function checkDescriptors(file: string): void {
  const opened: number[] = [];
  try {
    while (opened.length < DESCRIPTORS_TO_START) opened.push(openSync(file, 'r'));
  } finally {
    for (const descriptor of opened) closeSync(descriptor);
  }
}

/** Node's postMessage gives true for as long as the other end is open. */
const hasPeer = (port: MessagePort): boolean =>
  !HAS_NODE_INTERNALS || (port.postMessage(null) as unknown) === true;

/** Does what the event loop would with the messages of a Worker that has ended, to get its error. */
function errorOf(worker: Worker): unknown {
  const internal = (name: string) =>
    [worker, Object.getPrototypeOf(worker)]
      .flatMap(Object.getOwnPropertySymbols)
      .filter(({ description }) => description === name)
      .map((key) => Reflect.get(worker, key))[0];
  const [port, onMessage] = [internal('kPort'), internal('kOnMessage')];
  let error: unknown = new Error('it exited while starting');
  worker.on('error', (thrown) => (error = thrown));
  for (let next = port && receiveMessageOnPort(port); next; next = receiveMessageOnPort(port))
    onMessage?.call(worker, next.message);
  return error;
}

/** Throws what kept it from starting. It sets `state` to 1 once it is ready, or has posted why not. */
export function awaitSupervisor(worker: Worker, port: MessagePort, state: Int32Array): void {
  worker.unref();
  try {
    const deadline = now() + START_TIMEOUT_MS;
    while (Atomics.wait(state, 0, 0, LOOK_EVERY_MS) === 'timed-out') {
      if (!hasPeer(port) && Atomics.load(state, 0) === 0) throw errorOf(worker);
      if (now() > deadline) throw new Error('it did not start in time');
    }
    const failure = receiveMessageOnPort(port);
    if (failure) throw Object.assign(new Error(), failure.message);
  } catch (error) {
    worker.terminate();
    throw error;
  }
}
