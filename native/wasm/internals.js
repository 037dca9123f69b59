// All that the JavaScript needs of Emscripten's internals. It runs first, in the loader's scope.
// The minifier of Emscripten 3.1.6 fails on spread syntax.
//
// Each environment loads as if it were the main thread, since the way to tell the loader otherwise
// keeps changing, and ties it to Emscripten's own pool.

// Shadows the global, so that the loader takes the module that all environments share. Its own
// hook for that, `instantiateWasm`, cannot be synchronous in Emscripten 4.
// biome-ignore lint/correctness/noUnusedVariables: the loader uses it
var WebAssembly = Object.create(globalThis.WebAssembly, {
  Module: { value: class {} },
  Instance: {
    value: class {
      constructor(_module, imports) {
        this.exports = Object.assign({}, Module.instantiate(imports));
        // C's constructors set up the shared memory, so only the first instance runs them.
        if (!Module.isFirst) this.exports.__wasm_call_ctors = () => {};
      }
    },
  },
});

// The loader reads the time through these globals at each call, and a program may fake them.
// biome-ignore-start lint/correctness/noUnusedVariables: the loader uses them
// Without `process`, the loader does not take its surroundings for Node.
var process =
  Module.clocks.hrtime &&
  Object.create(globalThis.process, { hrtime: { value: Module.clocks.hrtime } });
var performance = { now: Module.clocks.now, timeOrigin: 0 };
// biome-ignore lint/suspicious/noShadowRestrictedNames: shadowing is the purpose
var Date = { now: Module.clocks.dateNow };
// biome-ignore-end lint/correctness/noUnusedVariables: the loader uses them

// Makes this Worker the pthread that owns `block`. No thread is Emscripten's "main runtime thread",
// which would wake every millisecond to look for calls proxied to it; the shim proxies none.
Module.becomeThread = (block, { withStack, withStorage }) => {
  const isBrowserMain = 0;
  const isRuntimeMain = 0;
  const canBlock = Number(Module.canBlock);
  __emscripten_thread_init(block, isBrowserMain, isRuntimeMain, canBlock);
  if (withStack) establishStackSpace(block);
  if (withStorage) for (const initialise of PThread.tlsInitFunctions) initialise();
};
