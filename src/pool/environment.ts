// A Worker that runs threads as the shim directs: one after another if it is pooled, or just one.

import { syncBuiltinESMExports } from 'node:module';
import workerThreads from 'node:worker_threads';
import type { CallbackHandler } from '../backend/backend.js';
import { HAS_NODE_INTERNALS } from '../backend/engine.js';
import { RealPromise } from '../backend/intrinsics.js';
import { Callback } from '../backend/shim.generated.js';
import { refreshSharedMemories } from '../marshal/wasm-memory.js';
import { drain, LONGEST_DRAIN_MS } from '../routine/drain.js';
import { whenLoopRunsDry } from '../routine/dry-loop.js';
import { watchOwnData } from '../routine/environment-data.js';
import { hasFailedLoad, watchImports } from '../routine/failed-loads.js';
import { compiledRoutines } from '../routine/loader.js';
import { countOutputWrites } from '../routine/output-writes.js';
import { PendingWork } from '../routine/pending-work.js';
import { catchUncaught, emitExit, runTicks } from '../routine/process-events.js';
import { stageThrown } from '../routine/result.js';
import { RoutineRun } from '../routine/run.js';
import { watchTracing } from '../routine/tracing.js';
import type { Runtime } from '../runtime/runtime.js';
import { Flag, type RetirementReason, Status } from './flags.js';
import { LeakCheck } from './leak-check.js';
import { countRetirement } from './retirement.js';
import { Output } from './stdio.js';
import { listStreamFiles } from './stream-files.js';
import { watchAddons } from './thread-bound.js';
import { ENLISTED, SPENT, type WorkerData } from './workers.js';

// An idle environment that has grown by more than this is worth the start of a new one.
const MOST_IDLE_GROWTH = 64 * 2 ** 20;
// V8 keeps some kilobytes of each routine that it has compiled, for a long time.
const MOST_ROUTINES = 5000;

function memoryInUse(): number {
  const { getHeapStatistics } = require('node:v8') as typeof import('node:v8');
  const { total_heap_size, external_memory } = getHeapStatistics();
  return total_heap_size + external_memory;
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

export function serveThreads(runtime: Runtime, data: WorkerData): void {
  const { pool, port, flags, status, thread, linkToOwner } = data;
  const memoryAtStart = thread ? 0 : memoryInUse();
  const { backend, shim } = runtime;
  const exitWorker = process.exit;
  let run: RoutineRun | undefined;

  const output = new Output(runtime, pool, flags, (error) => {
    run?.fail(error);
    run?.settle();
    run = undefined;
    exitWorker(1);
  });
  countOutputWrites();
  if (HAS_NODE_INTERNALS) listStreamFiles(data.streamFiles);
  catchUncaught(runtime, () => run);
  // Taken before PendingWork wraps it, since the environment's own wait is no work of a thread's.
  const { waitAsync } = Atomics;
  const work = HAS_NODE_INTERNALS ? new PendingWork(backend) : undefined;
  if (!work) whenLoopRunsDry(runtime, failStalled);
  const leakCheck = thread || !work ? undefined : new LeakCheck(backend, flags, work);
  watchOwnData();
  const tracing = watchTracing(() => Atomics.compareExchange(flags, Flag.Untraced, 0, 1));
  hideWorkerData();
  if (leakCheck) watchImports();
  if (work) watchAddons((path, exports) => noteAddon(work, path, exports));

  function noteAddon(work: PendingWork, path: string, exports: object): void {
    leakCheck?.threadBound.noteAddon(path);
    if (work.addons.push(exports) > 1) return;
    Atomics.store(flags, Flag.HasAddon, 1);
    Atomics.store(status, Status.HasAddon, 1);
    RealPromise.resolve(waitAsync(status, Status.AskedToStop, 0).value).then(() => {
      Atomics.store(status, Status.Stopping, 1);
      run?.stop();
    });
  }

  function failStalled(error: Error): void {
    const stalled = run;
    if (!stalled || stalled.hasEnded) return;
    run = undefined;
    stalled.threadState.fail(error);
    stalled.threadState.runCleanups();
    stalled.runLastDestructors();
    stalled.settle();
  }

  function start(): void {
    run = new RoutineRun(runtime, work);
    run.start();
  }

  function begin(): void {
    if (leakCheck && backend.lending && (runtime.sharesWasmMemory || work?.hasOpenedPort))
      refreshSharedMemories();
    output.threadBegins();
    work?.threadBegins();
    if (leakCheck) leakCheck.inNewContext(start);
    else start();
  }

  function retire(reason: RetirementReason): void {
    const isNews = countRetirement(flags, status, reason);
    if (isNews && !thread && reason !== 'idle') port.postMessage(SPENT);
  }

  /** Why the environment must serve no other thread, if there is a reason. */
  function judge(ended: RoutineRun, isAfterDrain = false): RetirementReason | undefined {
    if (!leakCheck) return 'isolated';
    if (hasFailedLoad()) return 'module';
    if (compiledRoutines() > MOST_ROUTINES) return 'memory';
    if (ended.abandoned || ended.threadState.waits > 0) return 'unfinished';
    return ended.leftover ?? leakCheck.find(isAfterDrain);
  }

  function drainAfter(ended: RoutineRun, work: PendingWork, wasSpent: boolean): void {
    shim.environment_begin_drain();
    drain(work, LONGEST_DRAIN_MS, (leftover) => {
      const reason = wasSpent ? undefined : (leftover ?? judge(ended, true));
      if (reason) retire(reason);
      run = undefined;
      shim.environment_end_drain(wasSpent || reason !== undefined);
      backend.drained();
    });
  }

  /** Gives whether the environment must serve no other thread. */
  function finish(ending: RoutineRun): boolean {
    ending.runLastDestructors();
    if (ending.hasExitWork) runTicks();
    const isTerminated = shim.thread_is_terminated() !== 0;
    const found = isTerminated && !thread ? 'terminated' : judge(ending);
    // A request may be about to finish, and a handle may be closing.
    const mayClear = found === 'request' || found === 'handle';
    const drains =
      found !== undefined &&
      (mayClear || work?.hasRequests === true) &&
      (!isTerminated || work?.hasAddon === true) &&
      shim.thread_holds_any() === 0;
    const isSpent = found !== undefined && !(drains && mayClear);
    if (isSpent) retire(found);
    try {
      if (isSpent && !isTerminated) emitExit();
    } catch (error) {
      ending.threadState.fail(error);
    }
    tracing.threadEnds();
    ending.settle();
    runtime.unwinding = true;
    if (drains) drainAfter(ending, work as PendingWork, isSpent);
    else run = undefined;
    return isSpent;
  }

  function retireIf(isDue: boolean, reason: RetirementReason): number {
    if (isDue) retire(reason);
    return Number(isDue);
  }

  function take(callback: Callback, argument: number): number {
    if (callback === Callback.Run) {
      begin();
    } else if (callback === Callback.Enlisted) {
      port.postMessage(ENLISTED);
    } else if (callback === Callback.Retire) {
      retire(thread ? 'isolated' : 'idle');
      exitWorker(0);
    } else if (callback === Callback.MayBeProfiled) {
      return retireIf(leakCheck?.threadBound.mayBeProfiled === true, 'thread');
    } else if (callback === Callback.IsLarge) {
      return retireIf(memoryInUse() - memoryAtStart > MOST_IDLE_GROWTH, 'memory');
    } else if (run) {
      runtime.unwinding = false;
      if (callback === Callback.Finish) return Number(finish(run));
      if (callback === Callback.HasValues)
        return Number(run.threadState.keyValues?.hasPending === true);
      if (callback === Callback.Cleanup) run.threadState.runCleanups();
      if (callback === Callback.Destruct) run.threadState.keyValues?.destruct(argument);
    }
    return 0;
  }

  // Nothing may unwind through the host's exit path. The thread then counts as stopped.
  const onCallback: CallbackHandler = (callback, argument) => {
    try {
      return take(callback, argument);
    } catch (error) {
      report(error);
      return -1;
    }
  };

  function report(error: unknown): void {
    try {
      if (!run) throw error;
      stageThrown(runtime, error);
      shim.thread_set_cause(shim.thread_self());
    } catch {
      process.emitWarning(`A thread's environment failed: ${(error as Error)?.stack}`);
    }
  }

  runtime.pool = { id: pool, port, flags, timeZone: process.env.TZ, linkToOwner };
  shim.environment_set_worker(workerThreads.threadId);
  if (thread) backend.serveIsolated(thread, onCallback);
  else backend.serve(pool, onCallback);
}
