// Lets the requests that a routine left in flight finish, and drops its timers and open handles.
//
// A request cannot be dropped safely. A stream closes its file only in the callback of its last
// read, and an addon may abort the process if its callback cannot call JavaScript. So callbacks
// run, and may start further requests, until none is left or the time is up.
//
// With an addon there is no safe moment to stop while a request is in flight. Once the time is up,
// each request still gets its callback, but is kept from starting the next: no `await` resumes, and
// the addon's functions do nothing.

import type { Leftover } from '../../flags.js';
import { THREAD_EXIT } from '../../host.js';
import { withoutDeprecation } from '../intercept.js';
import { nextTick, now, realTimers } from '../intrinsics.js';
import { isKilledChild, type PendingWork } from './pending-work.js';

export const LONGEST_ADDON_DRAIN_MS = 60_000;
const LONGEST_PAUSE_MS = 10;

let isSuspended = false;

export function startNothingMore({ addons }: PendingWork): void {
  if (isSuspended) return;
  isSuspended = true;
  for (const exports of addons) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(exports)))
      if (typeof value === 'function') Reflect.set(exports, name, function nothing() {});
  }
  // Node runs microtasks after the last tick. This one queues itself and throws, so it never does.
  nextTick(function tick() {
    nextTick(tick);
    throw THREAD_EXIT;
  });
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
  const began = now();
  let dropped: Leftover | undefined;
  let timer: NodeJS.Timeout | undefined;

  function look(): void {
    realTimers.clearTimeout(timer);
    timers.disarmsNew = false;
    if (timers.count > 0) dropped ??= 'timer';
    timers.clearAll();
    for (const handle of work.threadHandles)
      if (!isKilledChild(handle) && close(handle as Closable)) dropped ??= 'handle';

    const waited = now() - began;
    const isLate = waited >= (work.hasAddon ? LONGEST_ADDON_DRAIN_MS : patience);
    // The first look is no end, since handles that are closing need a turn of the loop.
    const leftover = timer && work.findLeftover(true);
    if (timer && (isLate || leftover !== 'request')) {
      onEnd(dropped ?? leftover);
      return;
    }
    if (work.hasAddon && waited >= patience) startNothingMore(work);
    timer = realTimers.setTimeout(look, Math.min(1 + waited / 4, LONGEST_PAUSE_MS));
    timers.disarmsNew = true;
  }
  look();
}
