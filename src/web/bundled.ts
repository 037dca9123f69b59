// The entry point for bundlers. They differ in which files they copy and where to, so this has no
// other files: the library and its WebAssembly are in it, compressed. A bundler also cannot rewrite
// them there, or make its own copy for each Worker.
import type { Pthreads } from '../api.js';
import { loadFrom, type Parts, scriptUrl, WORKER_SCRIPT } from './load.js';

export { defineRoutine, PthreadError } from './load.js';

// The build defines these, as gzip in base64.
declare const PACKED_LIBRARY: string;
declare const PACKED_WASM: string;

function unpack(base64: string): Promise<ArrayBuffer> {
  const packed = Uint8Array.from(atob(base64), (character) => character.charCodeAt(0));
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream('gzip'));
  return new Response(stream).arrayBuffer();
}

const findParts = async (): Promise<Parts> => ({
  wasm: unpack(PACKED_WASM),
  library: scriptUrl(await unpack(PACKED_LIBRARY)),
  worker: scriptUrl(WORKER_SCRIPT),
});

export const load = (backend?: unknown): Promise<Pthreads> => loadFrom(findParts, backend);
