// Lets the requests that a routine left in flight finish, and drops its timers and open handles.
//
// A request cannot be dropped safely. A stream closes its file only in the callback of its last
// read, and an addon may abort the process if its callback cannot call JavaScript. So callbacks
// run, and may start further requests, until none is left or the time is up.
//
// With an addon there is no safe moment to stop while a request is in flight. Once the time is up,
// promises are therefore suspended: each request still gets its callback, but no `await` resumes to
// start the next.
import { withoutDeprecation } from '../runtime/intercept.js';
import { realTimers } from '../runtime/scheduling.js';
import { THREAD_EXIT } from '../runtime/thread-state.js';
import type { Leftover, PendingWork } from './pending-work.js';

export const LONGEST_DRAIN_MS = 1000;
export const LONGEST_ADDON_DRAIN_MS = 60_000;
const LONGEST_PAUSE_MS = 10;

// A routine may replace these with fakes.
const { nextTick, uptime } = process;

let arePromisesSuspended = false;

/** Node runs microtasks after the last tick. This tick queues itself and throws, so it never does. */
export function suspendPromises(): void {
  const tick = () => {
    nextTick(tick);
    throw THREAD_EXIT;
  };
  if (!arePromisesSuspended) nextTick(tick);
  arePromisesSuspended = true;
}

interface Closable {
  _handle?: Closable | null;
  close(): void;
}

/** Closes the handle beneath a socket or the like, with no event. Says whether it was still open. */
function close(owner: Closable): boolean {
  try {
    const handle = '_handle' in owner ? withoutDeprecation(() => owner._handle) : owner;
    handle?.close();
    return Boolean(handle);
  } catch {
    // An owner that is closing already may refuse.
    return false;
  }
}

/**
 * Lets callbacks go on for `patience` milliseconds, and calls `onEnd` from the event loop. That is
 * told what was dropped, or is still there.
 */
export function drain(
  work: PendingWork,
  patience: number,
  onEnd: (leftover: Leftover | undefined) => void,
): void {
  const { timers } = work;
  const began = uptime();
  let dropped: Leftover | undefined;
  let timer: NodeJS.Timeout | undefined;

  function look(): void {
    realTimers.clearTimeout(timer);
    timers.disarmsNew = false;
    if (timers.count > 0) dropped ??= 'timer';
    timers.clearAll();
    for (const handle of work.threadHandles) if (close(handle as Closable)) dropped ??= 'handle';

    const waited = (uptime() - began) * 1000;
    const isLate = waited >= (work.hasAddon ? LONGEST_ADDON_DRAIN_MS : patience);
    // The first look is no end, since handles that are closing need a turn of the loop.
    const leftover = timer && work.findLeftover(true);
    if (timer && (isLate || leftover !== 'request')) {
      onEnd(dropped ?? leftover);
      return;
    }
    if (work.hasAddon && waited >= patience) suspendPromises();
    timer = realTimers.setTimeout(look, Math.min(1 + waited / 4, LONGEST_PAUSE_MS));
    timers.disarmsNew = true;
  }
  look();
}
