// These run off the page, where a lock may block.
import { lock, unlock } from '../atomics-lock.mjs';
import { repeated } from '../timing.mjs';

export function ourMutex(_, { Mutex }) {
  const mutex = new Mutex();
  return repeated(() => !mutex.lock().unlock());
}

export function handWritten() {
  const state = new Int32Array(new SharedArrayBuffer(8));
  return repeated(() => !lock(state) && !unlock(state));
}

export async function theirMutex() {
  const mutex = new (await import('/node_modules/multithreading/src/browser/lib.js')).Mutex();
  return repeated(() => !mutex.blockingLock().dispose(), 20_000);
}
