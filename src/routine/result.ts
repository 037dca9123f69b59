// How a thread's outcome gets from its environment to its joiner.
import { values } from '#host/values.js';
import { withCause } from '../backend/error.js';
import { End } from '../backend/shim.generated.js';
import type { EncodeOptions } from '../marshal/encoder.js';
import type { Messages } from '../marshal/message.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Outcome, ThreadState } from '../runtime/thread-state.js';
import { CANCELED } from './routine.js';

const SHALLOW_DEPTH = 4;
const RETURNED: EncodeOptions = { root: 'result', warnsReader: true };
const THROWN: EncodeOptions = { root: 'error', warnsReader: true, thrown: true };
const STOPPED = {
  [End.Terminated]: 'The thread was stopped by terminate() before it finished',
  [End.Stopped]:
    'The thread was stopped before it finished: it ran out of heap, or the Worker that started it ended',
};

const FAILED = 'The thread was stopped before it finished, because its environment failed';
const NEVER_RAN = 'the routine never ran, as no Worker could be started for it';

export function startError(runtime: Runtime, what: string, cause: unknown): Error {
  const why =
    cause === undefined
      ? '; the process may be out of threads, descriptors or memory'
      : `: ${describeThrown(cause)}`;
  const error = runtime.error('EAGAIN', 'pthread_create', what + why);
  return cause === undefined ? error : withCause(error, cause);
}

const describeThrown = (thrown: unknown): string =>
  typeof (thrown as Error | null)?.message === 'string'
    ? (thrown as Error).message
    : values.inspect(thrown);

function stage(messages: Messages, value: unknown, options: EncodeOptions): void {
  if (value === undefined) return;
  const message = messages.write(value, options);
  message.stage();
  message.discard();
}

/** Sends as much of a thrown value as can travel. */
export function sendThrown(
  thrown: unknown,
  send: (value: unknown, how: EncodeOptions) => void,
): void {
  const isOpaque = typeof thrown === 'function' || typeof thrown === 'symbol';
  const value = isOpaque ? values.inspect(thrown) : thrown;
  try {
    send(value, THROWN);
  } catch {
    send(value, { ...THROWN, cutAt: SHALLOW_DEPTH });
  }
}

export const stageThrown = (messages: Messages, thrown: unknown): void =>
  sendThrown(thrown, (value, how) => stage(messages, value, how));

/** Leaves the calling thread's outcome in its record. A result that cannot travel is an error. */
export function storeResult(messages: Messages, { outcome, movable }: ThreadState): void {
  let { end, value } = outcome as Outcome;
  try {
    if (value === CANCELED) end = End.Canceled;
    else if (end === End.Threw) stageThrown(messages, value);
    else stage(messages, value, movable ? { ...RETURNED, movable } : RETURNED);
  } catch (error) {
    end = End.Threw;
    stageThrown(messages, error);
  }
  messages.runtime.shim.thread_settle(end);
}

/** Throws what the routine threw. In a browser it may give a promise: see `Messages.read`. */
export function takeResult(messages: Messages, thread: number): unknown {
  const { runtime } = messages;
  const end: End = runtime.shim.thread_open_result(thread);
  if (end === End.Canceled) return CANCELED;
  if (end === End.Unstarted) throw startError(runtime, NEVER_RAN, messages.read());
  if (end === End.Stopped || end === End.Terminated) {
    const cause = messages.read();
    const error =
      cause === undefined || end === End.Terminated
        ? new Error(STOPPED[end])
        : new Error(`${FAILED}: ${describeThrown(cause)}`, { cause });
    throw Object.assign(error, { code: 'ERR_THREAD_STOPPED' });
  }
  const value = messages.read();
  if (end === End.Threw) throw value;
  return value;
}
