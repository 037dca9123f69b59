// The wasm backend runs Emscripten's pthreads on the library's own Workers (see
// native/wasm/glue.c).
//
// Every environment has its own instance of the module, and all instances share one memory.
// Emscripten identifies a thread by its control block, called `block` here. An environment has a
// block of its own for the time between threads. To run a thread it switches to that thread's
// block, stack and thread-local storage, and it switches back once the thread has exited.
//
// A Worker that dies cannot do that, so whoever started it calls `reclaim`. That takes on the dead
// Worker's blocks in turn and exits each one, which releases their locks and wakes their joiners.

import { host } from '#host/basics.js';
import { ports } from '#host/ports.js';
import type { Program, WasmFiles } from '../host/host.js';
import type { Backend, CallbackHandler, Reservation, Watcher } from './backend.js';
import { quickToRead } from './constants.js';
import { instantiate } from './emscripten.js';
import { Callback, resultsIn, type Shim } from './shim.generated.js';
import { barCalls, callMarker, isParked, newCallMarks } from './wasm-termination.js';
import { wasmWatcher } from './wasm-watcher.js';

interface Inheritance extends Program {
  environment: number;
  block: number;
  callMarks: Int32Array;
}

const IDLE_TURN_MS = 1000;

/** Instantiates the module. Gives a function that makes a backend of it, for each copy of the library. */
export function openInstance(files: WasmFiles, inheritance?: unknown): () => Backend {
  const inherited = inheritance as Inheritance | undefined;
  const { program, exports, runtime } = instantiate(files, inherited);
  runtime.onCallback = () => -1;
  const { inside, outside } = callMarker(inherited?.callMarks);
  const marked = Object.entries(exports).map(([name, call]) => [name, inside(call)]);
  const shim: Shim = quickToRead(Object.fromEntries(marked));

  const environment = inherited?.environment ?? exports.wasm_environment_for_caller();
  const block = inherited?.block ?? exports.wasm_environment_block(environment);
  runtime.becomeThread(block, { withStack: !!inherited, withStorage: !!inherited });
  const scratch = exports.wasm_environment_enter(environment);
  if (!scratch) throw new Error('The WebAssembly backend is out of memory');
  const bytesAt = exports.wasm_scratch_bytes_at();
  // A view stays good when a shared memory grows, but does not reach the new part.
  const memory = program.memory.buffer;

  function beginThread(owner: number, thread: number): void {
    runtime.becomeThread(thread, { withStack: true, withStorage: true });
    exports.wasm_thread_begin(owner);
  }

  function returnToNodeThread(owner: number): void {
    runtime.becomeThread(block, { withStack: true, withStorage: false });
    exports.wasm_thread_left(owner, environment);
  }

  function endThread(owner: number): void {
    try {
      exports.wasm_thread_end();
    } catch (thrown) {
      if (thrown !== 'unwind') throw thrown; // how Emscripten's pthread_exit does not return
    }
    returnToNodeThread(owner);
  }

  // Exits the threads of a Worker that has ended, in its place, so that their locks are released.
  function reclaim(ended: number, nodeThread: number, lastAct?: () => void): void {
    while (!exports.wasm_environment_withdraw(ended)) {
      beginThread(ended, exports.wasm_await_job(ended, 0));
      endThread(ended);
    }
    const hasStorage = exports.wasm_environment_adopt(ended);
    runtime.becomeThread(nodeThread, { withStack: true, withStorage: !hasStorage });
    lastAct?.();
    exports.wasm_environment_close(ended);
    returnToNodeThread(environment);
    exports.wasm_block_free(nodeThread);
  }

  function reserveEnvironment(): Reservation | undefined {
    const reserved = exports.wasm_environment_for_worker();
    if (!reserved) return undefined;
    const nodeThread = exports.wasm_environment_block(reserved);
    const callMarks = newCallMarks();
    return {
      whenStoppable: (stop) => barCalls(callMarks, stop),
      isParked: () => isParked(callMarks),
      inheritance: {
        ...program,
        environment: reserved,
        block: nodeThread,
        callMarks,
      } satisfies Inheritance,
      reclaim: () => reclaim(reserved, nodeThread),
    };
  }

  function abandonMutex(id: number): number {
    const standIn = exports.wasm_environment_for_worker();
    if (standIn)
      reclaim(standIn, exports.wasm_environment_block(standIn), () => exports.mutex_abandon(id));
    return standIn ? 0 : 1;
  }

  const beginNextJob = inside(() => {
    const job = exports.wasm_await_job(environment, IDLE_TURN_MS);
    if (job > 0) beginThread(environment, job);
    return job;
  });
  const endJob = inside(() => endThread(environment));

  let nextTurn: () => void;
  let endSoon: () => void;
  function takeJobs(onCallback: CallbackHandler): void {
    runtime.onCallback = outside(onCallback);
    endSoon = ports.deferral(endAndServe);
    nextTurn = () => {
      const job = beginNextJob();
      if (job === 0) return void host.timers.setImmediate(nextTurn);
      onCallback(job > 0 ? Callback.Run : Callback.Retire, 0);
    };
    host.timers.setImmediate(nextTurn);
  }

  const serve: Backend['serve'] = (pool, onCallback) => {
    shim.pool_enlist(pool);
    onCallback(Callback.Enlisted, 0);
    takeJobs(onCallback);
  };

  const serveIsolated: Backend['serveIsolated'] = (thread, onCallback) => {
    shim.isolated_take_up(thread);
    takeJobs(onCallback);
  };

  function endAndServe(): void {
    endJob();
    if (!shim.environment_is_draining()) nextTurn();
  }

  let copies = 0;
  const shared: Omit<Backend, keyof Watcher> = {
    name: 'wasm',
    table: memory,
    hasCopies: () => copies > 1,
    shim,
    results: resultsIn(new Float64Array(memory, scratch, bytesAt / 8)),
    bytes: host.Bytes.from(memory, scratch + bytesAt, exports.wasm_scratch_size() - bytesAt),
    workerStackMb: 64,
    spansWorkers: false,
    canPool: host.canPool,
    runOnce(id, routine) {
      // The shim makes no other callback before the routine returns, so the handler can be swapped.
      const { onCallback } = runtime;
      runtime.onCallback = outside(routine);
      try {
        return shim.once_run(id);
      } finally {
        runtime.onCallback = onCallback;
      }
    },
    abandonMutex: inside(abandonMutex),
    threadWarning: () => undefined,
    reserveEnvironment: inside(reserveEnvironment),
    serve,
    serveIsolated,
    // The thread ends on a later turn, so that an unhandled rejection still belongs to it.
    routineDone: () => endSoon(),
    drained: () => void host.timers.setImmediate(nextTurn),
  };
  return () => {
    copies++;
    return { ...shared, ...wasmWatcher(exports, program.memory) };
  };
}
