// Where the library's own Workers start: a pool's supervisor, or one of its environments.
import { workerData } from 'node:worker_threads';
import type { Failure, WorkerData } from './pool/workers.js';

const data = workerData as WorkerData;

if (data.state) {
  try {
    (require('./pool/supervisor.js') as typeof import('./pool/supervisor.js')).supervisePool(data);
  } catch (error) {
    // The error may be that no file can be loaded, so this cannot use failureOf.
    const { name, message, stack, code } = error as Failure;
    data.port.postMessage({ name, message, stack, code });
  }
  Atomics.store(data.state, 0, 1);
  Atomics.notify(data.state, 0);
} else {
  const { inheritBackend } = require('./load.js') as typeof import('./load.js');
  const { serveThreads } =
    require('./pool/environment.js') as typeof import('./pool/environment.js');
  const { afterStartUpOutput } = require('./pool/stdio.js') as typeof import('./pool/stdio.js');
  const runtime = inheritBackend(data.backend, data.inheritance);
  afterStartUpOutput(() => serveThreads(runtime, data));
}
