// What Linux says about a thread. No POSIX call shows an inherited priority, or that a wait began.
import { existsSync, readFileSync } from 'node:fs';
import { Skip } from '../../model/scenario.js';
import { pause } from './joins.js';
import { AMPLE_MS } from './lock-deadlines.js';

const STATE = 0;
const PRIORITY = 15;

export function requireKernelView(): void {
  if (!existsSync('/proc/thread-self')) throw new Skip('needs /proc to see the state of a thread');
}

function statOf(tid: number): string[] {
  const stat = readFileSync(`/proc/${tid}/task/${tid}/stat`, 'latin1');
  // The name, in brackets, may contain spaces.
  return stat.slice(stat.lastIndexOf(')') + 2).split(' ');
}

/** Gives the last thing seen, which is `awaited` unless that never came. */
function watch<Seen>(look: () => Seen, awaited: Seen): Seen {
  const giveUp = performance.now() + AMPLE_MS / 2;
  for (;;) {
    const seen = look();
    if (seen === awaited || performance.now() > giveUp) return seen;
    pause(1);
  }
}

export function waitUntilAsleep(tid: number): void {
  watch(() => statOf(tid)[STATE], 'S');
}

/** The real-time priority at which the thread runs, once it has had time to become `awaited`. */
export const runningPriority = (tid: number, awaited: number): number =>
  watch(() => -1 - Number(statOf(tid)[PRIORITY]), awaited);
