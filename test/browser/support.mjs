import { load } from '../../dist/index.js';

/** Loads the library, and gives it with a function that reads the size of its memory in bytes. */
export async function loadWithMemory() {
  let memory;
  WebAssembly.Memory = new Proxy(WebAssembly.Memory, {
    construct: (Memory, [limits]) => (memory = new Memory(limits)),
  });
  // Only growing is sure to notice what other threads have added.
  return [await load(), () => memory.grow(0) * 2 ** 16];
}
