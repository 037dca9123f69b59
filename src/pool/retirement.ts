// Counts the environments that a pool retires, and warns when that keeps happening.
import { host } from '#host/basics.js';
import { Flag, REASONS, type RetirementReason, Status } from '../host/flags.js';

/** What `Thread.stats()` says of the environments that threads run in. */
export interface ThreadStats {
  /** How many have been started. Each is a Worker. */
  started: number;
  /** How many have been shut down, or are about to be. */
  retired: number;
  /** The same by reason, such as `timer` or `addon`. A reason that has not occurred is left out. */
  retiredBy: Record<string, number>;
  /** How many are ready for a thread. */
  idle: number;
  /** How many are letting the requests of an ended thread finish. */
  draining: number;
}

const RETIREMENTS_TO_WARN = 10;
const LOOP_INSTEAD = 'run the jobs on a ThreadPool, whose threads stay warm';

/** What the threads did, and how to avoid it. */
const ADVICE: Partial<Record<RetirementReason, [cause: string, remedy?: string]>> = {
  timer: [
    'left a timer behind, as setTimeout, AbortSignal.timeout and fetch do',
    'Clear timers before returning, using an AbortController in place of AbortSignal.timeout',
  ],
  handle: [
    'left a handle open, such as a keep-alive socket, a server, a port, a child process or a pino transport',
    'Close it before returning',
  ],
  request: ['left a request in flight for too long', 'Await it before returning'],
  promise: ['left an Atomics.waitAsync, a compilation or a Web Lock pending', 'Await it'],
  process: [
    'left a listener on process, or changed its streams, the console or the timers',
    'Close or undo that before returning',
  ],
  hook: [
    'left an async hook enabled, as AsyncLocalStorage does before Node 24',
    'Call its disable() before returning',
  ],
  addon: ['loaded a native addon'],
  thread: ['left an inspector session, a CPU profile, a priority or TLS defaults', 'Undo that'],
  module: ['failed to load a module', 'Mend the module'],
  unfinished: [
    'ended with a part of the routine unfinished, or an async wait pending',
    'Await or abort those parts',
  ],
};

/** Counts an environment's retirement, unless it has been. Says whether it was counted now. */
export function countRetirement(
  flags: Int32Array,
  status: Int32Array,
  reason: RetirementReason,
): boolean {
  if (Atomics.exchange(status, Status.Retired, 1) === 1) return false;
  const count = Atomics.add(flags, Flag.Retired + REASONS.indexOf(reason), 1) + 1;
  if (count >= RETIREMENTS_TO_WARN && reason in ADVICE)
    Atomics.compareExchange(flags, Flag.Churn, 0, 1);
  return true;
}

function retiredBy(flags: Int32Array): [RetirementReason, number][] {
  return REASONS.map((reason, index): [RetirementReason, number] => [
    reason,
    Atomics.load(flags, Flag.Retired + index),
  ]).filter(([, count]) => count > 0);
}

/** Call in the pool's owner. */
export function warnOfChurn(flags: Int32Array): void {
  if (flags[Flag.Churn] !== 1) return;
  flags[Flag.Churn] = 2;
  const [[reason, count]] = retiredBy(flags)
    .filter(([each]) => each in ADVICE)
    .sort(([, a], [, b]) => b - a);
  const [cause, remedy] = ADVICE[reason] as [string, string?];
  host.warn(
    `${count} threads have ${cause}. Each time their environment was shut down, and starting another takes hundreds of times longer than a spawn. ${remedy ? `${remedy}, or` : 'To load it once,'} ${LOOP_INSTEAD}. Thread.stats() counts these.`,
    'POSIX_THREADS_ENVIRONMENT_CHURN',
  );
}

export function threadStats(flags: Int32Array, idle: number, draining: number): ThreadStats {
  const counts = retiredBy(flags);
  return {
    started: Atomics.load(flags, Flag.Started),
    retired: counts.reduce((sum, [, count]) => sum + count, 0),
    retiredBy: Object.fromEntries(counts),
    idle,
    draining,
  };
}
