// Adapts `process` for routines, so that whatever would end a Worker ends only the thread.
import { type RunningThread, THREAD_EXIT } from '../../host.js';
import { HAS_NODE_INTERNALS } from '../engine.js';
import { withoutDeprecation } from '../intercept.js';

interface Internals {
  _exiting: boolean;
  _tickCallback?(): void;
  _fatalException(error: unknown): void;
  emit(event: string | symbol, ...args: unknown[]): boolean;
}

const internals = process as unknown as Internals;
const ERROR_EVENTS: unknown[] = [
  'uncaughtException',
  'unhandledRejection',
  'uncaughtExceptionMonitor',
];

type Running = () => RunningThread | undefined;

// This adds no listener, since a routine would see it, and could remove it.
function catchInEmit(running: Running): void {
  const { emit } = internals;
  let rejection: unknown;

  function handle(run: RunningThread, event: string, args: unknown[]): boolean {
    let [error] = args;
    const isExiting = error === THREAD_EXIT || run.isExiting;
    if (!isExiting && event !== 'uncaughtException') {
      // Node decides what an unhandled rejection means, and wraps a reason that is no error.
      if (event === 'unhandledRejection') rejection = error;
      return emit.call(process, event, ...args);
    }
    if (event === 'uncaughtExceptionMonitor') return false;
    try {
      if (!isExiting && emit.call(process, event, ...args)) return true;
      if (args[1] === 'unhandledRejection') error = rejection;
    } catch (fromListener) {
      error = fromListener;
    }
    run.crash(error);
    return true;
  }

  internals.emit = function (event, ...args) {
    const run = ERROR_EVENTS.includes(event) ? running() : undefined;
    return run ? handle(run, event as string, args) : emit.call(this, event, ...args);
  };
}

// Other runtimes call the listeners without process.emit(), and end a Worker that has none.
function catchInListeners(running: Running): void {
  const isHeard = (event: string) => process.listenerCount(event) > 1;

  const stop = (error: unknown) => running()?.crash(error);
  const isExiting = (error: unknown) => error === THREAD_EXIT || running()?.isExiting;
  process.on('uncaughtException', (error) => {
    if (isExiting(error) || !isHeard('uncaughtException')) stop(error);
  });
  process.on('unhandledRejection', (reason) => {
    if (isExiting(reason)) stop(reason);
    else if (!isHeard('unhandledRejection'))
      internals.emit('uncaughtException', reason, 'unhandledRejection');
  });
}

/** Sends the errors that nothing handles to the running thread's joiner. */
export function catchUncaught(running: Running): void {
  (HAS_NODE_INTERNALS ? catchInEmit : catchInListeners)(running);
  const exitWorker = process.exit;
  process.exit = (code = process.exitCode ?? 0) => {
    const run = running();
    if (!run) return exitWorker(code);
    const error = new Error(`The thread called process.exit(${code}), which ends only that thread`);
    process.exitCode = code ?? undefined;
    return run.exit(Object.assign(error, { code: 'ERR_THREAD_EXIT', exitCode: code }));
  };
}

/** Runs the ticks and microtasks that are due, from a place where Node would not. */
export function runTicks(): void {
  try {
    withoutDeprecation(() => internals._tickCallback?.());
  } catch (error) {
    internals._fatalException(error);
  }
}

/** Calls the 'exit' listeners now, and not when the Worker ends. */
export function emitExit(): void {
  internals._exiting = true;
  try {
    process.emit('exit', Number(process.exitCode ?? 0));
  } finally {
    process.removeAllListeners('exit');
    // Node runs no tick while this is set, and a stream that is closing needs some.
    internals._exiting = false;
  }
}
