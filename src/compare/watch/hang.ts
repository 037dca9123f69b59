// Tells from successive snapshots why a program has not ended.
import { isAlive, type Snapshot, type WatchedThread } from './table.js';

export type Hang = 'deadlock' | 'needs-worker' | 'still-running';

const STUCK_AFTER_MS = 250;
// Far longer than a Worker that has loaded takes to begin a thread.
const UNSTARTED_AFTER_MS = 1500;

const isBlocked = ({ call }: WatchedThread) => call !== undefined && call !== 'timed';
const keyOf = ({ number, state, call, operations }: WatchedThread) =>
  [number, state, call === 'timed' ? undefined : call, operations].join();

export const livingIn = ({ threads }: Snapshot): WatchedThread[] => threads.filter(isAlive);

/** The threads that must act before this one can go on, where that is known. */
export function blockersOf(
  { call, object }: WatchedThread,
  { threads }: Snapshot,
): WatchedThread[] {
  if (call === 'pthread_join')
    return threads.filter((other) => other.handle === object && isAlive(other));
  return call?.endsWith('lock') ? threads.filter(({ held }) => held.includes(object)) : [];
}

export class HangDetector {
  latest: Snapshot | undefined;
  #since = new Map<string, number>();
  #now = 0;

  /** Only where `main` keeps the main thread can a thread lack a Worker for good. */
  constructor(private readonly mayLackWorker: boolean) {}

  see(snapshot: Snapshot | undefined): void {
    if (!snapshot) return;
    [this.latest, this.#now] = [snapshot, performance.now()];
    const keys = snapshot.threads.map(keyOf);
    this.#since = new Map(keys.map((key) => [key, this.#since.get(key) ?? this.#now]));
  }

  #unchangedFor(thread: WatchedThread): number {
    return this.#now - (this.#since.get(keyOf(thread)) ?? this.#now);
  }

  #isStuck(thread: WatchedThread): boolean {
    return isBlocked(thread) && this.#unchangedFor(thread) >= STUCK_AFTER_MS;
  }

  // It waits in a cycle, or for a lock whose holder has ended.
  #isDoomed(thread: WatchedThread, path: Set<WatchedThread>): boolean {
    if (!isAlive(thread) || path.has(thread)) return true;
    if (!this.#isStuck(thread)) return false;
    const blockers = blockersOf(thread, this.latest as Snapshot);
    return blockers.some((blocker) => this.#isDoomed(blocker, new Set(path).add(thread)));
  }

  /** `isCertain` means that no more waiting could change it. A signal may yet end other waits. */
  get verdict(): { hang: Hang; isCertain: boolean } {
    const living = this.latest ? livingIn(this.latest) : [];
    const isUnstarted = (thread: WatchedThread) =>
      thread.state === 'created' && this.#unchangedFor(thread) >= UNSTARTED_AFTER_MS;
    if (this.mayLackWorker && living.some(isUnstarted))
      return { hang: 'needs-worker', isCertain: true };
    const isStill =
      living.length > 0 && !this.latest?.isPartial && living.every((one) => this.#isStuck(one));
    const isDoomed = living.some((thread) => this.#isDoomed(thread, new Set()));
    return {
      hang: isStill || isDoomed ? 'deadlock' : 'still-running',
      isCertain: isStill && isDoomed,
    };
  }
}
