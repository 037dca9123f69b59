// A pooled Worker: it runs one thread after another, as the shim directs.
import type { MessagePort } from 'node:worker_threads';
import type { StepHandler } from '../backend/backend.js';
import { ENLISTED } from './keeper.js';
import { Leftovers } from './leftovers.js';
import { RoutineRun } from './routine-run.js';
import type { Runtime } from './runtime.js';
import { writeOutputDirectly } from './stdio.js';

export function servePool(runtime: Runtime, pool: number, port: MessagePort): void {
  const { own } = runtime.constants;
  const leftovers = new Leftovers(runtime.backend.resourcesPerThread);
  const exitWorker = process.exit;
  let run: RoutineRun | undefined;
  let isFirst = true;

  function onUncaught(event: 'uncaughtException' | 'unhandledRejection', error: unknown): void {
    const routineHandlesIt = process.listenerCount(event) > 1 && !runtime.unwinding;
    if (routineHandlesIt || !run) return;
    run.fail(error);
    run.abandon();
  }
  process.on('uncaughtException', (error) => onUncaught('uncaughtException', error));
  process.on('unhandledRejection', (error) => onUncaught('unhandledRejection', error));

  // As in any Worker, this ends the thread and not the process.
  process.exit = (code = process.exitCode ?? 0) => {
    const error = new Error(`The thread called process.exit(${code}), which ends only that thread`);
    if (run) run.abandoned = true;
    return runtime.life.unwind(
      own.END_THREW,
      Object.assign(error, { code: 'ERR_THREAD_EXIT', exitCode: code }),
    );
  };

  function finish(): number {
    const ending = run as RoutineRun;
    ending.settle();
    run = undefined;
    runtime.unwinding = true;
    return Number(ending.abandoned || ending.life.waits > 0 || leftovers.any);
  }

  function take(step: number, argument: number): number {
    if (step === own.STEP_RUN) {
      leftovers.threadBegins(isFirst);
      isFirst = false;
      run = new RoutineRun(runtime);
      run.start();
    } else if (step === own.STEP_ENLISTED) {
      port.postMessage(ENLISTED);
    } else if (step === own.STEP_RETIRE) {
      exitWorker(0);
    } else if (run) {
      runtime.unwinding = false;
      if (step === own.STEP_FINISH) return finish();
      if (step === own.STEP_HAS_VALUES) return Number(run.life.specifics?.hasPending === true);
      if (step === own.STEP_CLEANUP) run.life.runCleanups();
      if (step === own.STEP_DESTRUCT) run.life.specifics?.destruct(argument);
    }
    return 0;
  }

  // Nothing may unwind through the host's exit path. The thread then counts as stopped.
  const onStep: StepHandler = (step, argument) => {
    try {
      return take(step, argument);
    } catch {
      return -1;
    }
  };

  writeOutputDirectly();
  runtime.pool = { id: pool, port };
  const steps = { enlisted: own.STEP_ENLISTED, run: own.STEP_RUN, retire: own.STEP_RETIRE };
  runtime.backend.serve(pool, steps, onStep);
}
