// Puts the library together on Node. What a program may never need is required late.
import { assemble, type Library, type Pthreads } from './api.js';
import type { Backend, BackendName } from './backend/backend.js';
import { openNative } from './backend/native.js';
import { loadDetectionWith } from './deadlock/index.js';
import { workerThreads } from './host/node/engine.js';
import { describe } from './runtime/arguments.js';
import type { Runtime } from './runtime/runtime.js';

const ROLE_LISTENER = 'posix-threads role listener';

const libraries = new Map<BackendName, Library>();
let threadBackend: BackendName | undefined;

loadDetectionWith(() => require('./deadlock/detection.js'));
const loadPool = () => (require('./pool/pool.js') as typeof import('./pool/pool.js')).Pool;

function openBackend(name: BackendName, inheritance?: unknown): Backend {
  if (name === 'native') return openNative();
  const { openWasm } = require('./backend/open-wasm.js') as typeof import('./backend/open-wasm.js');
  return openWasm(inheritance);
}

export function libraryOf(name: BackendName, inheritance?: unknown): Library {
  let library = libraries.get(name);
  if (library) return library;
  try {
    library = assemble(openBackend(name, inheritance), loadPool);
  } catch (cause) {
    const message = `The ${name} backend of posix-threads cannot load: ${(cause as Error).message}`;
    throw Object.assign(new Error(message, { cause }), { code: 'ERR_BACKEND_UNAVAILABLE' });
  }
  // On wasm, a Worker that loads the library has a shim of its own, which must be told too.
  const listener = name === 'wasm' && workerThreads().getEnvironmentData(ROLE_LISTENER);
  if (typeof listener === 'number') library.runtime.shim.report_roles(listener);
  libraries.set(name, library);
  return library;
}

export const runtimeOf = (name: BackendName): Runtime => libraryOf(name).runtime;
export const loadNow = (name: BackendName): Pthreads => libraryOf(name).api;

/** Has each thread write to the descriptor when the library first stands in for the host in some way. */
export function reportRoles(name: BackendName, descriptor: number): void {
  workerThreads().setEnvironmentData(ROLE_LISTENER, descriptor);
  runtimeOf(name).shim.report_roles(descriptor);
}

/** In one of the library's Workers: joins the backend of the thread that started it. */
export function inheritBackend(name: BackendName, inheritance: unknown): Library {
  threadBackend = name;
  // A preloaded script may have made a wasm backend of its own here.
  if (inheritance) libraries.delete(name);
  return libraryOf(name, inheritance);
}

/**
 * Loads a backend. A named one never falls back. With no name it is native where that loads, else
 * wasm; inside a thread, that thread's backend. A second call gives the same object.
 */
export async function load(backend: BackendName | undefined = threadBackend): Promise<Pthreads> {
  if (backend === 'native' || backend === 'wasm') return loadNow(backend);
  if (backend !== undefined)
    throw new TypeError(`backend must be 'native' or 'wasm', not ${describe(backend)}`);
  const failures: Error[] = [];
  for (const name of ['native', 'wasm'] as const) {
    try {
      return loadNow(name);
    } catch (error) {
      failures.push(error as Error);
    }
  }
  const message = failures.map((failure) => failure.message).join('\n');
  throw Object.assign(new AggregateError(failures, message), { code: 'ERR_BACKEND_UNAVAILABLE' });
}
