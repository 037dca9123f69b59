// `load` in a browser. It is apart from the library, which cannot even be evaluated on a page that
// has no shared memory.
import type { Pthreads } from '../api.js';
import type { BackendName } from '../backend/backend.js';
import { PthreadError } from '../backend/error.js';
import { forbidden } from '../host/web/surroundings.js';
import { describe } from '../runtime/arguments.js';
import { LOADED } from './loaded.js';

export { defineRoutine } from '../routine/define.js';
export { PthreadError };

/** Where an entry point keeps the library's parts. */
export interface Parts {
  /** The URLs of the library's module, and of the script that its Workers start from. */
  library: string;
  worker: string;
  wasm: Promise<ArrayBuffer>;
}

/** The text of that script. It is not a function, which a bundler would rewrite. */
export const WORKER_SCRIPT = `onmessage = ({ data }) => {
  onmessage = null;
  import(data.surroundings.library)
    .then(({ serve }) => serve(data))
    .catch((error) => postMessage({ failure: String(error) }));
};`;

export const scriptUrl = (text: BlobPart): string =>
  URL.createObjectURL(new Blob([text], { type: 'text/javascript' }));

const NOT_ISOLATED = `this page is not cross-origin isolated, so it has no shared memory. Serve it from HTTPS or localhost, with these two headers:
  Cross-Origin-Opener-Policy: same-origin
  Cross-Origin-Embedder-Policy: require-corp`;

// The library has a copy of this class, and throws instances of that.
Object.defineProperty(PthreadError, Symbol.hasInstance, {
  value: (error: unknown) => error instanceof Error && error.name === 'PthreadError',
});

async function open(findParts: () => Promise<Parts>): Promise<Pthreads> {
  if (!globalThis.crossOriginIsolated) throw new Error(NOT_ISOLATED);
  if (!Atomics.waitAsync || !navigator.locks || !AbortSignal.any)
    throw new Error(
      'this browser lacks Atomics.waitAsync, Web Locks or AbortSignal.any; upgrade it',
    );
  const { wasm, ...urls } = await findParts();
  const libraryUrl = urls.library;
  const isBlob = libraryUrl.startsWith('blob:');
  const policy = isBlob
    ? "script-src blob: 'wasm-unsafe-eval'; worker-src blob:"
    : `script-src 'wasm-unsafe-eval'; worker-src ${urls.worker.startsWith('blob:') ? 'blob:' : "'self'"}`;
  const explaining = (what: string) => (cause: Error) => {
    throw forbidden(`${what} (${cause.message})`, policy, cause);
  };
  const [module, library] = await Promise.all([
    wasm.then((bytes) => WebAssembly.compile(bytes).catch(explaining('it could not compile'))),
    // Without the template, Vite's dev server would add its client, and a socket, to every thread.
    import(/* webpackIgnore: true */ /* @vite-ignore */ `${libraryUrl}`).catch(
      explaining('its code could not be imported'),
    ) as Promise<typeof import('./library.js')>,
  ]);
  return library.open(module, urls);
}

const unavailable = (backend: BackendName, cause: Error): Error =>
  Object.assign(
    new Error(`The ${backend} backend of posix-threads cannot load: ${cause.message}`, { cause }),
    { code: 'ERR_BACKEND_UNAVAILABLE' },
  );

export async function loadFrom(
  findParts: () => Promise<Parts>,
  backend: unknown,
): Promise<Pthreads> {
  if (backend === 'native')
    throw unavailable(backend, new Error('a browser has only the wasm one'));
  if (backend !== undefined && backend !== 'wasm')
    throw new TypeError(`backend must be 'native' or 'wasm', not ${describe(backend)}`);
  const loaded = globalThis as { [LOADED]?: Promise<Pthreads> };
  loaded[LOADED] ??= open(findParts).catch((cause) => {
    // The network may be back by the next call.
    loaded[LOADED] = undefined;
    throw unavailable('wasm', cause);
  });
  return loaded[LOADED];
}
