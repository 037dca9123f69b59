import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

export const words = (count = 4) => new Int32Array(new SharedArrayBuffer(4 * count));

/** Blocks until another thread has raised the word to `least`. */
export function awaitWord(shared, index = 0, least = 1) {
  for (let seen = Atomics.load(shared, index); seen < least; seen = Atomics.load(shared, index)) {
    Atomics.wait(shared, index, seen, 5);
  }
}

export function raiseWord(shared, index = 0) {
  Atomics.add(shared, index, 1);
  Atomics.notify(shared, index);
}

/** Whether the kernel has put this thread, of any process, to sleep. */
export const isAsleep = (kernelId) =>
  /\) S [^)]*$/.test(readFileSync(`/proc/${kernelId}/task/${kernelId}/stat`, 'utf8'));

/** Blocks until a thread sleeps, in a wait or in its event loop. */
export function awaitAsleep(kernelId) {
  const idle = words(1);
  while (!isAsleep(kernelId)) Atomics.wait(idle, 0, 0, 1);
}

/** The routine of the thread that `raiseWordOnceBlocked` starts. */
export function watchMainThread({ shared, index, handshake }) {
  const [WATCHING, RETURNING] = [0, 1];
  raiseWord(handshake, WATCHING);
  awaitWord(handshake, RETURNING);
  awaitAsleep(process.pid);
  raiseWord(shared, index);
}

/** Has another thread raise the word when the main thread, which calls this, next goes to sleep. */
export function raiseWordOnceBlocked({ Thread }, shared, index) {
  const [WATCHING, RETURNING] = [0, 1];
  const handshake = words(2);
  const routine = { module: import.meta.url, export: 'watchMainThread' };
  Thread.spawn(routine, { shared, index, handshake }).unref();
  awaitWord(handshake, WATCHING);
  raiseWord(handshake, RETURNING);
}

export function create({ posix }, routine, argument, attr = null) {
  const thread = { value: null };
  assert.equal(posix.pthread_create(thread, attr, routine, argument), 0);
  return thread.value;
}

export function join({ posix }, thread) {
  const result = { value: null };
  assert.equal(posix.pthread_join(thread, result), 0);
  return result.value;
}

export const run = (pt, ...rest) => join(pt, create(pt, ...rest));

/** An initialised attributes object, after each `pthread_<type>_set<name>(attr, value)`. */
export function attributes({ posix }, type, settings = {}) {
  const attr = posix[`pthread_${type}_t`]();
  assert.equal(posix[`pthread_${type}_init`](attr), 0);
  for (const [name, value] of Object.entries(settings)) {
    assert.equal(posix[`pthread_${type}_set${name}`](attr, posix[value] ?? value), 0, name);
  }
  return attr;
}

export function makeMutex(pt, settings) {
  const mutex = pt.posix.pthread_mutex_t();
  assert.equal(pt.posix.pthread_mutex_init(mutex, attributes(pt, 'mutexattr', settings)), 0);
  return mutex;
}

/** The out-parameter of a call that must succeed. */
export function read(call, ...args) {
  const out = { value: null };
  assert.equal(call(...args, out), 0);
  return out.value;
}

export function after({ posix }, ms, clock = posix.CLOCK_REALTIME) {
  const now = read(posix.clock_gettime, clock);
  const nanoseconds = now.tv_nsec + ms * 1e6;
  return { tv_sec: now.tv_sec + Math.floor(nanoseconds / 1e9), tv_nsec: nanoseconds % 1e9 };
}

/** Whether this process may use real-time policies. */
export const canUseRealTime = (pt) =>
  pt.capabilities.scheduling === 'host' &&
  run(pt, (_, { posix }) =>
    posix.pthread_setschedparam(posix.pthread_self(), posix.SCHED_FIFO, { sched_priority: 50 }),
  ) === 0;

export const fixture = (name) => new URL(`../fixtures/${name}`, import.meta.url);

/** Returns once another thread holds the lock. */
export function holdInThread({ Thread }, lock, method = 'lock') {
  const shared = words();
  const thread = Thread.spawn(
    ({ lock, method, shared }) => {
      const guard = lock[method]();
      Atomics.add(shared, 0, 1);
      Atomics.wait(shared, 1, 0);
      guard.unlock();
    },
    { lock, method, shared },
  );
  awaitWord(shared);
  return {
    release() {
      raiseWord(shared, 1);
      thread.join();
    },
  };
}

/** Whether a blocking call can get what only a port can carry. In a browser it cannot. */
export function readsPortsAtOnce({ Channel }) {
  const channel = new Channel();
  channel.send(new Blob([]));
  try {
    return channel.receive() instanceof Blob;
  } catch (error) {
    if (error.code === 'ENOTSUP') return false;
    throw error;
  }
}
