// Instantiates Emscripten's output in one environment.

import { host } from '#host/basics.js';
import type { Program, WasmFiles } from '../host/host.js';
import type { CallbackHandler } from './backend.js';
import type { Shim } from './shim.generated.js';

// TypeScript declares these in its DOM library, which this project does not load.
declare const WebAssembly: {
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

export interface EmscriptenModule {
  onCallback: CallbackHandler;
  becomeThread(block: number, options: { withStack: boolean; withStorage: boolean }): void;
}

export function instantiate(
  files: WasmFiles,
  shared?: Program,
): {
  program: Program;
  exports: Exports;
  runtime: EmscriptenModule;
} {
  const { module, memory } = shared ?? files.program();
  let exports: Exports | undefined;
  const runtime = {
    wasmMemory: memory,
    isFirst: !shared,
    canBlock: host.canBlock,
    clocks: files.clocks,
    // The loader then reads no file: native/wasm/internals.js has it call `instantiate`.
    wasmBinary: new Uint8Array(0),
    instantiate(imports: WasmImports) {
      ({ exports } = new WebAssembly.Instance(module, imports));
      return exports;
    },
  };
  files.load(runtime);
  if (!exports) throw new Error("Emscripten's loader did not instantiate the module");
  return { program: { module, memory }, exports, runtime: runtime as unknown as EmscriptenModule };
}
