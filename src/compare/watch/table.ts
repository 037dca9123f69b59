// Reads the table that native/watch keeps of a program's threads.
import { readFileSync, statSync } from 'node:fs';

const [SLOTS, SLOT_WORDS, MOST_HELD, MODULE_SHIFT, MODULE_BYTES] = [512, 64, 12, 27, 512];
const TABLE_BYTES = 4 * SLOT_WORDS * (SLOTS + 1);

const STATES = ['free', 'created', 'running', 'ended'] as const;
const FAULTS = [undefined, 'crash', 'stack-overflow'] as const;
const CALLS = [
  ...[undefined, 'pthread_mutex_lock', 'pthread_rwlock_rdlock', 'pthread_rwlock_wrlock'],
  ...['pthread_spin_lock', 'pthread_join', 'pthread_cond_wait', 'sem_wait', 'pthread_barrier_wait'],
  ...['other', 'timed'],
];

export interface Address {
  /** Empty for the program itself. */
  readonly module: string;
  readonly offset: number;
}

export interface WatchedThread {
  /** In the order of creation, from 0 for the first thread. */
  readonly number: number;
  readonly state: (typeof STATES)[number];
  /** The function that it waits in, `other` for an unnamed wait, or `timed` for one that will end. */
  readonly call?: string;
  readonly object: number;
  readonly operations: number;
  readonly handle: number;
  readonly tid: number;
  readonly fault?: (typeof FAULTS)[number];
  readonly held: readonly number[];
  readonly stack: readonly Address[];
}

/** One that has ended may still wait, in a destructor. */
export const isAlive = ({ state, call }: WatchedThread): boolean =>
  state !== 'ended' || call !== undefined;

export interface Snapshot {
  readonly created: number;
  readonly peak: number;
  readonly deepestStack: number;
  readonly peakMemory: number;
  readonly openedFile: boolean;
  readonly castRoutine: boolean;
  /** Some thread had no slot, so `threads` lacks it. */
  readonly isPartial: boolean;
  readonly threads: readonly WatchedThread[];
}

/** The program could have written anything over its table, so nothing in it is trusted. */
export function parseTable(bytes: Buffer): Snapshot | undefined {
  if (bytes.length < TABLE_BYTES) return undefined;
  const words = (slot: number) =>
    Array.from({ length: SLOT_WORDS }, (_, at) => bytes.readUInt32LE(4 * (slot * SLOT_WORDS + at)));
  const addressOf = (frame: number): Address => {
    const start = TABLE_BYTES + (frame >>> MODULE_SHIFT) * MODULE_BYTES;
    const [module] = bytes.toString('utf8', start, start + MODULE_BYTES).split('\0');
    return { module, offset: frame % 2 ** MODULE_SHIFT };
  };
  const [issued, , peak, deepestStack, memory, events, refused] = words(0);
  const threads: WatchedThread[] = [];
  for (let slot = 1; slot <= Math.min(issued, SLOTS); slot++) {
    const [number, state, call, object, operations, handle, tid, fault, holds, depth, ...rest] =
      words(slot);
    if (!state || !STATES[state]) continue;
    threads.push({
      ...{ number, object, operations, handle, tid },
      state: STATES[state],
      call: CALLS[call],
      fault: FAULTS[fault],
      held: rest.slice(0, Math.min(holds, MOST_HELD)),
      stack: rest.slice(MOST_HELD, MOST_HELD + depth).map(addressOf),
    });
  }
  if (!issued) return undefined;
  return {
    ...{ created: issued - refused, peak, deepestStack, peakMemory: memory * 1024 },
    ...{ openedFile: !!(events & 1), castRoutine: !!(events & 2), isPartial: !!(events & 4) },
    threads: threads.sort((first, second) => first.number - second.number),
  };
}

export function readTable(path: string): Snapshot | undefined {
  try {
    return parseTable(readFileSync(path));
  } catch {
    // The program has not written it yet.
    return undefined;
  }
}

/** With -sPROXY_TO_PTHREAD the first thread is Emscripten's own, and `main` runs on the second. */
export const withoutProxy = (snapshot: Snapshot): Snapshot => ({
  ...snapshot,
  created: Math.max(1, snapshot.created - 1),
  peak: Math.max(1, snapshot.peak - 1),
  threads: snapshot.threads
    .filter(({ number }) => number > 0)
    .map((thread) => ({ ...thread, number: thread.number - 1 })),
});

const FUTEX_CALL: Partial<Record<string, string>> = { x64: '202', arm64: '98' };

/** Natively a future or a `pthread_once` waits in no wrapped function, but Linux knows of it. */
export function withKernelWaits(snapshot: Snapshot, pid: number): Snapshot {
  const callOf = ({ tid }: WatchedThread) => {
    try {
      const [call, , , , timeout] = readFileSync(`/proc/${pid}/task/${tid}/syscall`, 'utf8').split(
        ' ',
      );
      return call === FUTEX_CALL[process.arch] && timeout === '0x0' ? 'other' : undefined;
    } catch {
      return undefined;
    }
  };
  const threads = snapshot.threads.map((thread) =>
    thread.call || thread.state !== 'running' ? thread : { ...thread, call: callOf(thread) },
  );
  // The C library starts some threads, such as C11's, without pthread_create, so the table lacks
  // them. The task folder has two links, and one more for each thread.
  const tasks = (statSync(`/proc/${pid}/task`, { throwIfNoEntry: false })?.nlink ?? 2) - 2;
  const isPartial = snapshot.isPartial || tasks > threads.filter(isAlive).length;
  return { ...snapshot, threads, isPartial };
}
