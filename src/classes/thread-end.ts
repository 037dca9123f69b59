// The ways of waiting for a thread to end.
import { type Cancellation, End, Interest } from '../backend/shim.generated.js';
import { AwaitWatch } from '../deadlock/await-watch.js';
import { detection, patienceFor } from '../deadlock/index.js';
import type { Limit } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import type { ThreadState } from '../runtime/thread-state.js';
import { Waits } from '../runtime/waits.js';

// A thread ends only once, so a wait for it needs no epoch.
const NO_EPOCH = 0;
const JOIN = { wanted: 'join', syscall: 'pthread_join' } as const;

/** Blocks until it has joined the thread, and gives the status. */
export function waitForEnd(
  runtime: Runtime,
  id: number,
  limit: Limit,
  cancellation: Cancellation,
): number {
  const { shim } = runtime;
  const timeout = limit.remaining;
  let status = shim.thread_join_within(id, timeout, cancellation, patienceFor(timeout));
  if (status === runtime.constants.own.STILL_WAITING) {
    status = AwaitWatch.block(runtime, {
      ...JOIN,
      id,
      isTimed: timeout !== Infinity,
      resume: (patience) => shim.thread_join_within(id, limit.remaining, cancellation, patience),
      leave: () => shim.thread_join_leave(),
    });
  }
  if (status !== 0 && runtime.is(status, 'ETIMEDOUT'))
    throw detection().timeoutError(runtime, { ...JOIN, id, isTask: false });
  return status;
}

/** Waits with the event loop free, and joins nothing. Its error is for `Waits.rethrow`. */
export async function awaitEnd(runtime: Runtime, id: number, limit: Limit): Promise<void> {
  const timeoutError = () => detection().timeoutError(runtime, { ...JOIN, id, isTask: true });
  const wait = { ...JOIN, id, cancellable: true, timeoutError };
  AwaitWatch.notice(runtime);
  try {
    await Waits.of(runtime).untilReady(wait, NO_EPOCH, limit);
  } finally {
    if (!runtime.unwinding) AwaitWatch.notice(runtime, id);
  }
}

/** Calls back when a thread has ended. It outlasts the thread's handles, and joins nothing. */
export class EndWatch {
  readonly #threadState: ThreadState;
  #watch = 0;
  #hasFired = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly thread: number,
    private readonly keepsAlive: () => boolean,
    private readonly onEnd: () => void,
  ) {
    runtime.check(runtime.shim.wait_begin(thread, Interest.Listen), 'malloc');
    this.#threadState = runtime.threadState;
    this.#threadState.waits++;
    this.look();
  }

  /** Call if the thread has been joined, or `keepsAlive` has changed. */
  readonly look = (): void => {
    const { shim, watches } = this.runtime;
    if (this.#hasFired) return;
    watches.stop(this.#watch);
    const seen = shim.event_read(this.thread);
    if (shim.thread_outcome(this.thread) === End.NotYet) {
      this.#watch = watches.start(this.thread, seen, this.look, { keepsAlive: this.keepsAlive() });
      return;
    }
    this.#hasFired = true;
    this.#threadState.waits--;
    shim.wait_end(this.thread, Interest.Listen);
    this.onEnd();
  };
}
