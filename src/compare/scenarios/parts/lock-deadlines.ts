// Deadlines for timed waits.
import type { Posix } from '../../../posix/index.js';
import type { Timespec } from '../../../posix/types.js';
import { must } from './calls.js';

/** For a wait that is meant to run out. */
export const BRIEF_MS = 20;
/** For a wait that is meant to succeed. */
export const AMPLE_MS = 4000;
/** More milliseconds than fit in 31 bits. */
export const THIRTY_DAYS_MS = 30 * 24 * 3600 * 1000;
/** How long a wait must last to show that it did not give up at once. */
export const LASTING_MS = 400;

export function deadlineIn(
  posix: Posix,
  ms: number,
  clock: number = posix.CLOCK_REALTIME,
): Timespec {
  const now: Timespec = { tv_sec: 0, tv_nsec: 0 };
  must('clock_gettime', posix.clock_gettime(clock, now));
  const nanoseconds = now.tv_nsec + ms * 1e6;
  const seconds = Math.floor(nanoseconds / 1e9);
  return { tv_sec: now.tv_sec + seconds, tv_nsec: nanoseconds - seconds * 1e9 };
}

// Emscripten 4 counts nanoseconds in a double, so its wall clock is rounded to 256 of them.
const CLOCK_ROUNDING_NS = 1000;

export function isAhead(posix: Posix, clock: number, deadline: Timespec): boolean {
  const now = deadlineIn(posix, 0, clock);
  return (deadline.tv_sec - now.tv_sec) * 1e9 + deadline.tv_nsec - now.tv_nsec > CLOCK_ROUNDING_NS;
}

/** Gives the wait a brief deadline. If it times out, also says whether the clock had got there. */
export function expiry(posix: Posix, clock: number, wait: (deadline: Timespec) => string | 0) {
  const deadline = deadlineIn(posix, BRIEF_MS, clock);
  const status = wait(deadline);
  if (status !== 'ETIMEDOUT') return status;
  return isAhead(posix, clock, deadline) ? 'ETIMEDOUT early' : WHEN_DUE;
}

/** What `expiry` gives for a wait that keeps to its deadline. */
export const WHEN_DUE = 'ETIMEDOUT when due';
