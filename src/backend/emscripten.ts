// Instantiates Emscripten's output in one environment.

import { readFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import type { CallbackHandler } from './backend.js';
import { FILES } from './files.js';
import { RealPromise, realClocks } from './intrinsics.js';
import { permittedFile, readableFile } from './readable-file.js';
import type { Shim } from './shim.generated.js';

// TypeScript declares these in its DOM library, which this project does not load.
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: WasmImports) => { exports: Exports };
};
type WasmImports = Record<string, Record<string, unknown>>;

/** The functions of native/wasm/glue.c, beside the shim's. */
export interface Exports extends Shim {
  wasm_environment_for_caller(): number;
  wasm_environment_for_worker(): number;
  wasm_environment_block(environment: number): number;
  wasm_environment_enter(environment: number): number;
  wasm_environment_withdraw(environment: number): number;
  wasm_environment_adopt(environment: number): number;
  wasm_environment_close(environment: number): void;
  wasm_block_free(block: number): void;
  wasm_scratch_size(): number;
  wasm_scratch_bytes_at(): number;
  wasm_await_job(environment: number, timeout: number): number;
  wasm_thread_begin(environment: number): void;
  wasm_thread_end(): void;
  wasm_thread_left(environment: number, caller: number): void;
  wasm_event_address(id: number): number;
}

/** What all environments of one wasm backend have in common. */
export interface Program {
  module: object;
  memory: { buffer: SharedArrayBuffer };
}

export interface EmscriptenModule {
  onCallback: CallbackHandler;
  becomeThread(block: number, options: { withStack: boolean; withStorage: boolean }): void;
}

const REMEDY =
  'Install Emscripten (on Debian: apt-get install emscripten) and run `npx posix-threads build --wasm`; in a checkout, run `npm run setup`.';

function builtFile(name: 'wasmLoader' | 'wasmModule'): string {
  const folder = process.env.POSIX_THREADS_WASM;
  return folder
    ? permittedFile(resolve(folder), basename(FILES[name]))
    : readableFile(name, REMEDY);
}

export const wasmFile = (): string => builtFile('wasmModule');

export function instantiate(shared?: Program): {
  program: Program;
  exports: Exports;
  runtime: EmscriptenModule;
} {
  const create = require(builtFile('wasmLoader'));
  const module = shared?.module ?? new WebAssembly.Module(readFileSync(wasmFile()));
  let found: { program: Program; exports: Exports } | undefined;
  const runtime = {
    wasmMemory: shared?.memory,
    clocks: { ...realClocks, now: () => Number(realClocks.hrtime.bigint()) / 1e6 },
    // The loader then reads no file: native/wasm/internals.js has it call `instantiate`.
    wasmBinary: new Uint8Array(0),
    instantiate(imports: WasmImports) {
      const { exports } = new WebAssembly.Instance(module, imports);
      const memory = imports.env.memory as Program['memory'];
      found = { program: { module, memory }, exports };
      return exports;
    },
  };
  // Emscripten's loader sets a global `Worker` for its own pool, which is unused, so that is undone.
  // It also makes a promise.
  const globals = ['Worker', 'Promise'].map(
    (name) => [name, Object.getOwnPropertyDescriptor(globalThis, name)] as const,
  );
  try {
    Reflect.set(globalThis, 'Promise', RealPromise);
    create(runtime);
  } finally {
    for (const [name, before] of globals) {
      if (before) Reflect.defineProperty(globalThis, name, before);
      else Reflect.deleteProperty(globalThis, name);
    }
  }
  if (!found) throw new Error(`Emscripten's loader did not instantiate the module. ${REMEDY}`);
  return { ...found, runtime: runtime as unknown as EmscriptenModule };
}
