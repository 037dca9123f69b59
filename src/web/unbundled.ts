// dist/browser.mjs: the entry point for a page with no bundler. Its other files lie beside it.
import type { Pthreads } from '../api.js';
import { loadFrom, type Parts, scriptUrl, WORKER_SCRIPT } from './load.js';

export { defineRoutine, PthreadError } from './load.js';

const beside = (name: string): URL => new URL(name, import.meta.url);

async function download(url: URL): Promise<ArrayBuffer> {
  const response = await fetch(url).catch(() => undefined);
  if (response?.ok) return response.arrayBuffer();
  throw new Error(`${url} could not be fetched. Serve every dist/browser* file from one folder`);
}

async function findParts(): Promise<Parts> {
  const worker = beside('browser-worker.js');
  return {
    library: beside('browser-library.mjs').href,
    // A Worker cannot start from a file of another origin, such as a CDN's.
    worker: worker.origin === origin ? worker.href : scriptUrl(WORKER_SCRIPT),
    wasm: download(beside('browser.wasm')),
  };
}

export const load = (backend?: unknown): Promise<Pthreads> => loadFrom(findParts, backend);
