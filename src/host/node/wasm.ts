// Finds and loads Emscripten's output.
import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { MOST_WASM_PAGES, type Program, RealPromise, type WasmFiles } from '../host.js';
import { FILES, packageFile, permittedFile } from './files.js';
import { realClocks } from './intrinsics.js';

// TypeScript declares this in its DOM library, which this project does not load.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (limits: object) => Program['memory'];
};

const REMEDY =
  'Install Emscripten (on Debian: apt-get install emscripten) and run `npx posix-threads build --wasm`; in a checkout, run `npm run setup`.';

export function wasmFile(name: 'wasmLoader' | 'wasmModule'): string {
  const folder = process.env.POSIX_THREADS_WASM;
  return folder ? permittedFile(resolve(folder), basename(FILES[name])) : packageFile(name, REMEDY);
}

export const wasmFiles: WasmFiles = {
  // The loader sets a global `Worker` for its own pool, which is unused, so that is undone. It also
  // makes a promise.
  load(settings) {
    const create = require(wasmFile('wasmLoader'));
    const globals = ['Worker', 'Promise'].map(
      (name) => [name, Object.getOwnPropertyDescriptor(globalThis, name)] as const,
    );
    try {
      Reflect.set(globalThis, 'Promise', RealPromise);
      create(settings);
    } finally {
      for (const [name, before] of globals) {
        if (before) Reflect.defineProperty(globalThis, name, before);
        else Reflect.deleteProperty(globalThis, name);
      }
    }
  },
  program: () => ({
    module: new WebAssembly.Module(readFileSync(wasmFile('wasmModule'))),
    // A page that is never touched costs nothing here, so the memory need not grow.
    memory: new WebAssembly.Memory({
      initial: MOST_WASM_PAGES,
      maximum: MOST_WASM_PAGES,
      shared: true,
    }),
  }),
  clocks: { ...realClocks, now: () => Number(realClocks.hrtime.bigint()) / 1e6 },
};
