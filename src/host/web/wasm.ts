import createModule from '#emscripten';
import { MOST_WASM_PAGES, type Program, type WasmFiles } from '../host.js';
import { host } from './basics.js';

// The least that the module accepts, as CMakeLists.txt says.
const FIRST_PAGES = 256;

// A shared memory reserves addresses for its maximum at once, and a phone may have too few.
function newMemory(maximum = MOST_WASM_PAGES): WebAssembly.Memory {
  try {
    return new WebAssembly.Memory({ initial: FIRST_PAGES, maximum, shared: true });
  } catch (error) {
    if (maximum <= 4 * FIRST_PAGES) throw error;
    return newMemory(maximum / 2);
  }
}

/** A Worker inherits the compiled module, and gives none. */
export const wasmFiles = (module?: WebAssembly.Module): WasmFiles => ({
  load: createModule,
  program: () => ({ module, memory: newMemory() }) as unknown as Program,
  clocks: { now: host.now, dateNow: Date.now },
});
