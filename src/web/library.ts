// Puts the library together in a browser. The page and every Worker import this one module.
import { assemble, type Library, type Pthreads } from '../api.js';
import type { Backend } from '../backend/backend.js';
import { openInstance } from '../backend/wasm.js';
import * as detection from '../deadlock/detection.js';
import { loadDetectionWith } from '../deadlock/index.js';
import { type Surroundings, surroundings } from '../host/web/surroundings.js';
import { wasmFiles } from '../host/web/wasm.js';
import { beginWorker, type Launched, supervisorStarted } from '../host/web/workers.js';
import { serveThreads } from '../pool/environment.js';
import { Pool } from '../pool/pool.js';
import { supervisePool } from '../pool/supervisor.js';
import type { WorkerData } from '../pool/workers.js';
import { LOADED } from './loaded.js';

loadDetectionWith(() => detection);

const libraryOn = (backend: Backend): Library => assemble(backend, () => Pool);

/** In the page, or in a Worker of the program's own. */
export async function open(
  module: WebAssembly.Module,
  urls: Pick<Surroundings, 'library' | 'worker'>,
): Promise<Pthreads> {
  Object.assign(surroundings, urls);
  const { api, threads } = libraryOn(openInstance(wasmFiles(module))());
  // A Worker starts only while its creator's event loop turns, and the caller may block from now on.
  threads.pool.connect();
  await supervisorStarted();
  return api;
}

/** In one of the library's own Workers. */
export function serve(launched: Launched<WorkerData>): Promise<void> {
  const { data } = launched;
  return beginWorker(launched, () => {
    const backend = openInstance(wasmFiles(), data.inheritance)();
    if (data.isSupervisor) return supervisePool(backend, data);
    const { api, threads } = libraryOn(backend);
    Reflect.set(globalThis, LOADED, Promise.resolve(api));
    serveThreads(threads.pool, data);
  });
}
