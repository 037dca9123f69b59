// A Worker that runs threads as the shim directs: one after another if it is pooled, or just one.

import { host } from '#host/basics.js';
import { openEnvironment } from '#host/environment.js';
import type { CallbackHandler } from '../backend/backend.js';
import { Callback } from '../backend/shim.generated.js';
import type { RetirementReason } from '../host/flags.js';
import { stageThrown } from '../routine/result.js';
import { RoutineRun } from '../routine/run.js';
import { storeBlob } from '../runtime/blob.js';
import type { Pool } from './pool.js';
import { countRetirement } from './retirement.js';
import { ENLISTED, SPENT, type WorkerData } from './workers.js';

const LONGEST_DRAIN_MS = 1000;
// An idle environment that has grown by more than this is worth the start of a new one.
const MOST_IDLE_GROWTH = 64 * 2 ** 20;
// V8 keeps some kilobytes of each routine that it has compiled, for a long time.
const MOST_ROUTINES = 5000;

export function serveThreads(own: Pool, data: WorkerData): void {
  const { pool, port, flags, status, thread, linkToOwner } = data;
  const { runtime, messages, routines } = own;
  const { backend, shim } = runtime;
  let run: RoutineRun | undefined;

  const environment = openEnvironment({
    isPooled: !thread,
    flags,
    status,
    native: backend.lending,
    running: () => run,
    leaveOutput(bytes) {
      const blob = storeBlob(runtime, bytes);
      const posted = shim.pool_post_output(pool, blob);
      shim.object_release(blob);
      runtime.check(posted, 'write');
    },
    holdLoop: (more) => runtime.watches.hold(more),
  });
  const { work } = environment;

  function start(): void {
    run = new RoutineRun(environment, messages, routines);
    run.start();
  }

  function retire(reason: RetirementReason): void {
    const isNews = countRetirement(flags, status, reason);
    if (isNews && !thread && reason !== 'idle') port.postMessage(SPENT);
  }

  /** Why the environment must serve no other thread, if there is a reason. */
  function judge(ended: RoutineRun, isAfterDrain = false): RetirementReason | undefined {
    if (thread) return 'isolated';
    if (routines.compiled > MOST_ROUTINES) return 'memory';
    if (environment.hasFailedLoad()) return 'module';
    if (ended.abandoned || ended.threadState.waits > 0) return 'unfinished';
    return ended.leftover ?? environment.findLeak(isAfterDrain);
  }

  function drainAfter(ended: RoutineRun, wasSpent: boolean): void {
    shim.environment_begin_drain();
    work?.drain(LONGEST_DRAIN_MS, (leftover) => {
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
    if (ending.hasExitWork) environment.runTicks();
    const isTerminated = shim.thread_is_terminated() !== 0;
    const found = isTerminated && !thread ? 'terminated' : judge(ending);
    // A request may be about to finish, and a handle may be closing.
    const mayClear = found === 'request' || found === 'handle';
    const drains =
      found !== undefined &&
      work !== undefined &&
      (mayClear || work.hasRequests) &&
      (!isTerminated || work.hasAddon) &&
      shim.thread_holds_any() === 0;
    const isSpent = found !== undefined && !(drains && mayClear);
    if (isSpent) retire(found);
    try {
      if (isSpent && !isTerminated) environment.announceExit();
    } catch (error) {
      ending.threadState.fail(error);
    }
    environment.endThread();
    ending.settle();
    runtime.unwinding = true;
    if (drains) drainAfter(ending, isSpent);
    else run = undefined;
    return isSpent;
  }

  function retireIf(isDue: boolean, reason: RetirementReason): number {
    if (isDue) retire(reason);
    return Number(isDue);
  }

  function take(callback: Callback, argument: number): number {
    if (callback === Callback.Run) {
      environment.beginThread(start, messages.sharesWasmMemory);
    } else if (callback === Callback.Enlisted) {
      port.postMessage(ENLISTED);
    } else if (callback === Callback.Retire) {
      retire(thread ? 'isolated' : 'idle');
      environment.exit();
    } else if (callback === Callback.MayBeProfiled) {
      return retireIf(environment.mayBeProfiled(), 'thread');
    } else if (callback === Callback.IsLarge) {
      return retireIf(environment.growth() > MOST_IDLE_GROWTH, 'memory');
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
      stageThrown(messages, error);
      shim.thread_set_cause(shim.thread_self());
    } catch {
      host.warn(`A thread's environment failed: ${(error as Error)?.stack}`);
    }
  }

  own.environment = environment;
  own.connection = { id: pool, port, flags, linkToOwner };
  shim.environment_set_worker(environment.id);
  if (thread) backend.serveIsolated(thread, onCallback);
  else backend.serve(pool, onCallback);
}
