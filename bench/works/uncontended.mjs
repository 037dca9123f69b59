import { availableParallelism } from 'node:os';
import { lock, unlock } from '../atomics-lock.mjs';
import {
  atMost,
  built,
  fasterBy,
  inC,
  nearReleased,
  onBoth,
  onBothReleased,
  ours,
  repeated,
  require,
  words,
} from '../measure.mjs';

function lockAndUnlock({ Mutex }) {
  const mutex = new Mutex();
  return repeated(() => !mutex.lock().unlock());
}

// The floor for `withLock`: its two calls into C, with no guard and no function.
function callsAlone({ Mutex, backend }) {
  const { shim } = require('../dist/load.js').runtimeOf(backend);
  const { Blocking } = require('../dist/backend/shim.generated.js').Mode;
  const mutex = new Mutex();
  const id = require('../dist/runtime/handle.js').idOf(mutex);
  const timing = repeated(() => !shim.lock_try(id, Blocking) && !shim.lock_release(id));
  return timing.finally(() => mutex.dispose());
}

async function onNamed(type, values, pair) {
  const name = `posix-threads-bench-${process.pid}`;
  const object = type.open(name, ...values);
  try {
    return await repeated(() => pair(object), 10_000);
  } finally {
    type.unlink(name);
  }
}

export default [
  {
    title: 'Lock and unlock, uncontended',
    contenders: {
      'plain C': () => inC('count', 1, 10_000_000),
      'bare Node-API'() {
        const bare = require(built('bare.node'));
        return repeated(() => !bare.lock(0) && !bare.unlock(0));
      },
      'hand-written Atomics'() {
        const state = words(2);
        return repeated(() => !lock(state) && !unlock(state));
      },
      ...onBoth(' posix', ({ posix }) => {
        const mutex = posix.PTHREAD_MUTEX_INITIALIZER();
        return repeated(
          () => !posix.pthread_mutex_lock(mutex) && !posix.pthread_mutex_unlock(mutex),
        );
      }),
      ...onBoth(' Mutex', lockAndUnlock),
      ...onBothReleased(' Mutex', lockAndUnlock),
      ...onBoth(' withLock', ({ Mutex }) => {
        const mutex = new Mutex();
        return repeated(() => mutex.withLock(() => true));
      }),
      ...onBoth(', the calls alone', callsAlone),
      koffi() {
        const koffi = require('koffi');
        const libc = koffi.load('libc.so.6');
        const [take, give] = ['lock', 'unlock'].map((name) =>
          libc.func(`int pthread_mutex_${name}(void *)`),
        );
        const mutex = koffi.alloc('uint8_t', 64);
        return repeated(() => !take(mutex) && !give(mutex));
      },
      async multithreading() {
        globalThis.navigator ??= { hardwareConcurrency: availableParallelism() }; // not in Node 20
        const mutex = new (await import('multithreading')).Mutex();
        return repeated(() => !mutex.blockingLock().dispose(), 20_000);
      },
    },
    targets: [
      atMost('native posix', 1.25, 'bare Node-API'),
      atMost('wasm posix', 1.25, 'hand-written Atomics'),
      atMost('native Mutex', 1.5, 'bare Node-API'),
      atMost('native Mutex', 1, 'koffi'),
      atMost('wasm Mutex', 2, 'hand-written Atomics'),
      atMost('native withLock', 1.3, 'hand-written Atomics'),
      atMost('wasm withLock', 1.3, 'hand-written Atomics'),
      atMost('native, the calls alone', 1.3, 'hand-written Atomics'),
      atMost('wasm, the calls alone', 1.3, 'hand-written Atomics'),
      fasterBy('native Mutex', 20, 'multithreading'),
      fasterBy('wasm Mutex', 20, 'multithreading'),
      nearReleased('native Mutex', 1.1),
      nearReleased('wasm Mutex', 1.1),
    ],
  },
  {
    title: 'A named read or permit and its release, uncontended',
    contenders: {
      'RwLock.open, read': () =>
        onNamed(ours('native').RwLock, [], (lock) => !lock.read().unlock()),
      'Semaphore.open, permit': () =>
        onNamed(ours('native').Semaphore, [1], (semaphore) => !semaphore.acquire().release()),
    },
  },
];
