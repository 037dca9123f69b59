import { IS_WINDOWS } from '../host/node/platform.js';

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** Lets the work clean up after a signal, then dies of that signal, as a shell expects. */
export async function interruptible<Result>(
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  const controller = new AbortController();
  const { signal } = controller;
  const interrupt = (name: NodeJS.Signals) => controller.abort(name);
  for (const name of SIGNALS) process.on(name, interrupt);
  try {
    return await work(signal);
  } finally {
    for (const name of SIGNALS) process.off(name, interrupt);
    // Windows reports a closed console as SIGHUP, but cannot send one.
    if (signal.aborted) process.kill(process.pid, IS_WINDOWS ? 'SIGTERM' : signal.reason);
  }
}
