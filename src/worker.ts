// Where the library's own Workers start on Node: a pool's supervisor, or one of its environments.
import { workerData } from 'node:worker_threads';
import type { Launched } from './host/node/workers.js';
import type { Failure, WorkerData } from './pool/workers.js';

const data = workerData as Launched & WorkerData;
const { state } = data;

if (state) {
  try {
    require('./workers/supervisor.js').start(data);
  } catch (error) {
    // The error may be that no file can be loaded, so this cannot use failureOf.
    const { name, message, stack, code } = error as Failure;
    data.port.postMessage({ name, message, stack, code });
  }
  Atomics.store(state, 0, 1);
  Atomics.notify(state, 0);
} else {
  require('./workers/environment.js').start(data);
}
