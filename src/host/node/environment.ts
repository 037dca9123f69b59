// Sets up one of Node's Workers to run threads. The parts are in the folder of this name.
import { AsyncLocalStorage, executionAsyncResource } from 'node:async_hooks';
import { syncBuiltinESMExports } from 'node:module';
import workerThreads from 'node:worker_threads';
import { Flag, Status } from '../flags.js';
import {
  type Environment,
  type EnvironmentSetup,
  RealPromise,
  THREAD_EXIT,
  unsettledError,
  type Work,
} from '../host.js';
import { HAS_NODE_INTERNALS } from './engine.js';
import { drain, startNothingMore } from './environment/drain.js';
import { LeakCheck } from './environment/leak-check.js';
import { countOutputWrites, outputWritten } from './environment/output-writes.js';
import { PendingWork } from './environment/pending-work.js';
import { catchUncaught, emitExit, runTicks } from './environment/process-events.js';
import { Output } from './environment/stdio.js';
import { ThreadBoundState, watchAddons } from './environment/thread-bound.js';
import { flushSpans, watchTracing } from './environment/tracing.js';
import { refreshSharedMemories } from './environment/wasm-memory.js';
import { takeEnvironmentData, watchOwnData } from './environment-data.js';
import { afterCall } from './intercept.js';
import {
  hasFailedLoad,
  noteFailedLoad,
  noteIfFromLoader,
  watchImports,
} from './loading/failed-loads.js';
import { keepCompilersWith } from './loading/module-hooks.js';
import { listStreamFiles } from './stream-files.js';

// Taken before it is wrapped below, since the environment's own wait is no work of a thread's.
const { waitAsync } = Atomics;

function memoryInUse(): number {
  const { getHeapStatistics } = require('node:v8') as typeof import('node:v8');
  const { total_heap_size, external_memory } = getHeapStatistics();
  return total_heap_size + external_memory;
}

function fullTrace(): Error {
  const { stackTraceLimit } = Error;
  Reflect.set(Error, 'stackTraceLimit', Infinity);
  const trace = new Error();
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit);
  return trace;
}

// Modules that are written to be Workers would take ours for theirs.
function hideWorkerData(): void {
  Object.assign(workerThreads, { workerData: undefined });
  try {
    syncBuiltinESMExports();
  } catch {
    // Deno 2.8 does not implement it.
  }
}

// Outside Node, nothing shows what an event loop holds. So the Worker is left to end when its loop
// runs dry, as any Worker does, and a routine that is still awaiting then can never finish.
function endWhenLoopRunsDry({ holdLoop, running }: EnvironmentSetup): void {
  // Another thread can end this wait, but it does not hold the loop open.
  afterCall<{ async: boolean; value: Promise<unknown> }>(Atomics, 'waitAsync', (wait) => {
    if (!wait.async) return wait;
    holdLoop(true);
    wait.value.then(() => holdLoop(false));
    return wait;
  });
  process.on('exit', () =>
    running()?.dieWithWorker(unsettledError('referenced timer'), { runsHandlers: true }),
  );
}

// From its first addon on, the environment is asked to stop and not just stopped: see workers.ts.
function stopWhenAsked({ flags, status, running }: EnvironmentSetup): void {
  Atomics.store(flags, Flag.HasAddon, 1);
  Atomics.store(status, Status.HasAddon, 1);
  RealPromise.resolve(waitAsync(status, Status.AskedToStop, 0).value).then(() => {
    Atomics.store(status, Status.Stopping, 1);
    running()?.stop();
  });
}

const workOf = (pending: PendingWork): Work => ({
  get hasRequests() {
    return pending.hasRequests;
  },
  get hasAddon() {
    return pending.hasAddon;
  },
  canWake: (ownTimers) => pending.canWake(ownTimers),
  announceDry: () => process.emit('beforeExit', Number(process.exitCode ?? 0)),
  suspend() {
    startNothingMore(pending);
    pending.timers.clearAll();
  },
  drain: (patience, onEnd) => drain(pending, patience, onEnd),
});

export function openEnvironment(setup: EnvironmentSetup): Environment {
  const { isPooled, flags, native, running } = setup;
  const memoryAtStart = isPooled ? memoryInUse() : 0;
  const exitWorker = process.exit;
  const output = new Output(flags, setup.leaveOutput, (error) => {
    running()?.dieWithWorker(error, { runsHandlers: false });
    exitWorker(1);
  });
  countOutputWrites();
  catchUncaught(running);
  const pending = HAS_NODE_INTERNALS ? new PendingWork(native) : undefined;
  const threadBound = pending && isPooled ? new ThreadBoundState(native, flags) : undefined;
  const leakCheck = pending && threadBound && new LeakCheck(pending, threadBound);
  if (pending) {
    listStreamFiles(workerThreads.workerData.streamFiles);
    keepCompilersWith((load) => pending.keepingHandlesOf(load));
    watchAddons((path, exports) => {
      threadBound?.noteAddon(path);
      if (pending.addons.push(exports) === 1) stopWhenAsked(setup);
    });
  } else {
    endWhenLoopRunsDry(setup);
  }
  if (leakCheck) watchImports();
  watchOwnData();
  hideWorkerData();
  const owners = new AsyncLocalStorage<object>();

  return {
    id: workerThreads.threadId,
    work: pending && workOf(pending),
    beginThread(start, sharesWasmMemory) {
      if (leakCheck && native && (sharesWasmMemory || pending.hasOpenedPort))
        refreshSharedMemories();
      output.threadBegins();
      pending?.threadBegins();
      if (leakCheck) leakCheck.inNewContext(start);
      else start();
    },
    takeInherited: takeEnvironmentData,
    flush: () => outputWritten(flushSpans()),
    noteInterruption(error = fullTrace()) {
      if (error === THREAD_EXIT) noteFailedLoad();
      else noteIfFromLoader(error);
    },
    runAs: (owner, start) => owners.run(owner, start),
    blame: () => owners.getStore(),
    isInRequestCallback: () =>
      /Req|Job$|Wrap$/.test(executionAsyncResource()?.constructor?.name ?? ''),
    runTicks,
    announceExit: emitExit,
    endThread: watchTracing(flags),
    hasFailedLoad,
    findLeak: (isAfterDrain) => (leakCheck ? leakCheck.find(isAfterDrain) : 'isolated'),
    mayBeProfiled: () => threadBound?.mayBeProfiled === true,
    growth: () => memoryInUse() - memoryAtStart,
    exit: () => exitWorker(0),
  };
}
