// Where the library's own Workers start: a pool's keeper, or one of its environments.
import { workerData } from 'node:worker_threads';
import { inheritBackend } from './load.js';
import { servePool } from './thread/environment.js';
import { keepPool } from './thread/keeper.js';
import { KeeperState, type WorkerData } from './thread/workers.js';

const { backend, inheritance, pool, port, state } = workerData as WorkerData;

if (state) {
  try {
    keepPool(inheritBackend(backend, inheritance), pool, port);
    Atomics.store(state, 0, KeeperState.Ready);
  } catch (error) {
    port.postMessage(String(error));
    Atomics.store(state, 0, KeeperState.Failed);
  }
  Atomics.notify(state, 0);
} else {
  servePool(inheritBackend(backend, inheritance), pool, port);
}
