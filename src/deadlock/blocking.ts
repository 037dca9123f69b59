// The rest of a blocking wait, once it has lasted for a while.
//
// The thread publishes its record, and between spells of waiting it looks for a cycle of threads
// that all wait for ever. The graph changes while it is read, so finding one proves nothing yet.
// The thread that is to fail publishes a claim, and reads the records again. It fails only if
//   - every member is still in the same wait. They were then all in those waits at one instant, and
//     none can leave before another releases something, which it cannot while it waits.
//   - no other member has a claim. Of two that claim at once, at least one sees the other's. So
//     only one fails, and it withdraws its record before it does.
// The chosen member may be stopped, or unable to see the whole cycle. So once a cycle has lasted a
// while, any member may claim.
import type { Runtime } from '../runtime/runtime.js';
import type { Wanted } from '../runtime/wait-queue.js';
import { type Cycle, stillStands, WaitGraph, waitsForEver } from './graph.js';
import {
  clock,
  type Desire,
  ownRecord,
  publish,
  recordsBeside,
  subjectOf,
  type WaitRecord,
} from './record.js';
import { indented, linksOf, sentencesOf } from './report.js';

export interface BlockingWait {
  id: number;
  wanted: Wanted;
  syscall: string;
  isTimed: boolean;
  isRetaking?: boolean;
  /** Waits on, and gives STILL_WAITING after `patience` milliseconds. */
  resume(patience: number): number;
  /** Gives up after STILL_WAITING. */
  leave(): void;
}

const FIRST_LOOK_MS = 50;
const LONGEST_PAUSE_MS = 500;
const ANYBODY_CLAIMS_AFTER_MS = 750;
// A reader passes a waiting writer that is stopped, so it is given the time to do that.
const READER_PASSES_WITHIN_MS = 250;

const waitOf = ({ thread, blocking }: WaitRecord): string => `${thread}@${blocking?.since}`;
const signatureOf = (cycle: Cycle): string => cycle.map(({ from }) => waitOf(from)).join();

class CycleSearch {
  #digest: number | undefined;
  #found: { signature: string; at: number } | undefined;
  #pause = FIRST_LOOK_MS / 2;

  constructor(
    private readonly runtime: Runtime,
    private readonly own: WaitRecord,
  ) {}

  /** How long to wait before the next look. Chance keeps two claimants from meeting again. */
  get pause(): number {
    this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE_MS);
    return this.#found ? FIRST_LOOK_MS * (1 + Math.random()) : this.#pause;
  }

  /** Gives a cycle that this thread must end. */
  look(): Cycle | undefined {
    const { runtime, own } = this;
    const digest = runtime.shim.wait_records_digest();
    if (digest === this.#digest && !this.#found) return undefined;
    this.#digest = digest;
    const graph = new WaitGraph(recordsBeside(runtime, own));
    const cycle = graph.cycleThrough(own, waitsForEver);
    if (!cycle) {
      this.#found = undefined;
      return undefined;
    }
    const { now } = clock(runtime);
    const signature = signatureOf(cycle);
    if (this.#found?.signature !== signature) this.#found = { signature, at: now };
    const age = now - this.#found.at;
    const isBehindWriter = cycle.some(({ desire, hold }) => desire.wanted === 'read' && !hold);
    if (isBehindWriter && age < READER_PASSES_WITHIN_MS) return undefined;
    const isOverdue = age > ANYBODY_CLAIMS_AFTER_MS;
    return (isOverdue || graph.victimOf(cycle) === own) && this.#claim(cycle) ? cycle : undefined;
  }

  #claim(cycle: Cycle): boolean {
    const { runtime, own } = this;
    const isPublished = publish(runtime, { ...own, claims: true });
    const records = recordsBeside(runtime, own);
    const stands =
      stillStands(cycle, records) && !cycle.some(({ from }) => records.get(from.thread)?.claims);
    if (!stands) publish(runtime, own);
    return isPublished && stands;
  }
}

/** Gives the wait's last status, or throws `EDEADLK`. `awaits` is what the thread's tasks want. */
export function waitWatched(runtime: Runtime, wait: BlockingWait, awaits: Desire[]): number {
  const { shim, threadState } = runtime;
  const { STILL_WAITING } = runtime.constants.own;
  let status = STILL_WAITING;
  try {
    const { id, wanted, isTimed, isRetaking = false } = wait;
    const { since } = clock(runtime);
    const own = ownRecord(runtime, awaits);
    // Every cycle has a member that holds a lock, or else consists of threads that join each other.
    const canBeJoined = wanted === 'join' && threadState.onUnwind !== undefined;
    const watches = !isTimed && (own.holds.length > 0 || canBeJoined);
    own.blocking = {
      ...subjectOf(runtime, id, wanted),
      wanted,
      since,
      isTimed,
      isRetaking,
      watches,
    };
    publish(runtime, own);
    const search = watches ? new CycleSearch(runtime, own) : undefined;
    for (;;) {
      status = wait.resume(search?.pause ?? Infinity);
      if (status !== STILL_WAITING) return status;
      const cycle = search?.look();
      if (!cycle) continue;
      const reason = 'deadlock; this wait is ended so that the others can go on once it lets go';
      const error = runtime.error('EDEADLK', wait.syscall, reason, indented(sentencesOf(cycle)));
      throw Object.assign(error, { cycle: linksOf(cycle) });
    }
  } finally {
    shim.wait_record_publish(0);
    if (status === STILL_WAITING) wait.leave();
  }
}
