// Joining with a deadline, and joining threads that are ending.

import type { Posix } from '../../../posix/index.js';
import type { Out, pthread_t, Timespec } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import type { Observation, Outcome } from '../../model/scenario.js';
import { BRIEF_MS, deadlineIn } from './lock-deadlines.js';
import { flag, join, start, waitFor, whileRunning } from './threads.js';

export function pause(milliseconds: number): void {
  Atomics.wait(flag(), 0, 0, milliseconds);
}

/** A routine that is still running when its creator begins to wait for it. */
export function dawdle(never: Int32Array): string {
  Atomics.wait(never, 0, 0, 20);
  return 'result';
}

/** Lets a join of a running thread expire. Gives its status, and whether it came back early. */
export function expiringJoin(
  posix: Posix,
  clock: number,
  timedJoin: (thread: pthread_t, deadline: Timespec) => Status,
): Outcome {
  return whileRunning(posix, null, (thread) => {
    const deadline = deadlineIn(posix, BRIEF_MS, clock);
    const status = timedJoin(thread, deadline);
    if (status !== 'ETIMEDOUT') return status;
    const now = deadlineIn(posix, 0, clock);
    const late = (now.tv_sec - deadline.tv_sec) * 1e3 + (now.tv_nsec - deadline.tv_nsec) / 1e6;
    // A host's clock may tick in whole milliseconds.
    return [status, late >= -2 ? 'not early' : 'early'];
  });
}

/** What a join that can give up stored, or its errno. The thread is reaped either way. */
export function resultOfJoin(
  posix: Posix,
  thread: pthread_t,
  attempt: (result: Out<unknown>) => Status,
): Observation {
  const result: Out<unknown> = { value: null };
  const status = attempt(result);
  if (status !== 0) join(posix, thread);
  return status || String(result.value);
}

/** A thread that has returned `'result'`, and that nobody has joined. */
export function endedThread(posix: Posix): pthread_t {
  const returning = flag();
  const thread = start(
    posix,
    (returning) => {
      Atomics.store(returning, 0, 1);
      Atomics.notify(returning, 0);
      return 'result';
    },
    returning,
  );
  waitFor(returning);
  // Only a join shows the very end. The outcomes are the same if this is too short.
  pause(BRIEF_MS);
  return thread;
}
