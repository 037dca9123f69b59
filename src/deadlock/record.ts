// A thread that has waited for a while publishes a record of what it wants and what it holds.
//
// Only waiting threads can be in a cycle, and a blocked thread's holds cannot change. So these
// records are the whole graph, taking a lock costs nothing more, and a process that publishes none
// can hide a cycle but never suggest one.
import { host } from '#host/basics.js';
import { readString } from '../backend/constants.js';
import { Note } from '../backend/shim.generated.js';
import { loadBlob, storeJson } from '../runtime/blob.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Wanted } from '../runtime/wait-queue.js';
import type { Label } from './notes.js';

/** A lock, or a thread that is being joined. */
export interface Subject extends Label {
  /** The same in every process. */
  key: string;
  type: 'Mutex' | 'RwLock' | 'thread';
  /** For an unnamed lock or a thread, the id that `console.log` shows. */
  id: number;
}

export interface Desire extends Subject {
  wanted: Wanted;
  /** When the wait began, in milliseconds of the host's monotonic clock. */
  since: number;
}

export interface Hold {
  key: string;
  isRead: boolean;
  /** Where it was taken, under NODE_DEBUG. */
  site?: string;
}

export interface Blocking extends Desire {
  isTimed: boolean;
  /** It is taking its mutex back after a condition wait, which is a poor place for an error. */
  isRetaking: boolean;
  /** It looks for cycles, and can end one. */
  watches: boolean;
}

/** A thread, as errors name it. */
export interface Who {
  pid: number;
  kernelId?: number;
  name?: string;
  isMain?: boolean;
  id?: number;
}

export interface WaitRecord extends Who {
  /** The key under which others join this thread. */
  thread: string;
  /** When it was published. Of two records of a thread, the later counts. */
  at: number;
  blocking?: Blocking;
  /** What the first task of each of its queues waits for. */
  awaits: Desire[];
  holds: Hold[];
  /** It is about to end a cycle: see blocking.ts. */
  claims?: boolean;
}

const MOST_ITEMS = 1024;

export const regionKey = (device: number, inode: number, index: number): string =>
  `${device}:${inode}:${index}`;

function keyInProcess({ shim, results }: Runtime, id: number): string {
  shim.wait_record_describe_self();
  return `${results.waiter.processKey}:${shim.object_serial(id)}`;
}

export function noteOf({ backend }: Runtime, id: number, note: Note): string {
  return readString(backend, backend.shim.lock_get_note(id, note));
}

export function subjectOf(runtime: Runtime, id: number, wanted?: Wanted): Subject {
  if (wanted === 'join') return { key: keyInProcess(runtime, id), type: 'thread', id };
  runtime.shim.lock_describe(id);
  const { isReadable, index, device, inode } = runtime.results.lock;
  return {
    key: index < 0 ? keyInProcess(runtime, id) : regionKey(device, inode, index),
    type: isReadable ? 'RwLock' : 'Mutex',
    id,
    ...(JSON.parse(noteOf(runtime, id, Note.Label) || '{}') as Label),
  };
}

function holdsOf(runtime: Runtime): Hold[] {
  const { shim, threadState } = runtime;
  const holds: Hold[] = [];
  for (let id = shim.lock_held_at(0); id && holds.length < MOST_ITEMS; ) {
    const site = threadState.lockSites?.get(id);
    holds.push({ key: subjectOf(runtime, id).key, isRead: shim.lock_depth(id) < 0, site });
    id = shim.lock_held_at(holds.length);
  }
  return holds;
}

/** The time on the clock that records use, and when the calling thread's blocking wait began. */
export function clock({ shim, results }: Runtime): { now: number; since: number } {
  shim.wait_record_describe_self();
  return { now: results.waiter.now, since: results.waiter.since };
}

export function ownRecord(runtime: Runtime, awaits: Desire[]): WaitRecord {
  const { shim, results, backend } = runtime;
  const holds = holdsOf(runtime);
  const id = shim.thread_self();
  const thread = keyInProcess(runtime, id);
  const { kernelId, nameSize, now } = results.waiter;
  return {
    thread,
    at: now,
    pid: host.pid,
    ...(kernelId > 0 && { kernelId }),
    ...(nameSize > 0 && { name: readString(backend, nameSize) }),
    isMain: host.isMainThread(),
    id,
    awaits: awaits.slice(0, MOST_ITEMS),
    holds,
  };
}

/** Says whether it could. Out of memory, a wait goes on unrecorded. */
export function publish(runtime: Runtime, record: WaitRecord): boolean {
  try {
    const blob = storeJson(runtime, { ...record, at: clock(runtime).now });
    const status = runtime.shim.wait_record_publish(blob);
    runtime.shim.object_release(blob);
    return status === 0;
  } catch {
    return false;
  }
}

const isFlat = (item: object): boolean =>
  Object.values(item).every((value) => typeof value !== 'object');

// A file may be half written, or come from a later release.
function parse(line: string): WaitRecord | undefined {
  try {
    const record: WaitRecord = JSON.parse(line);
    const { awaits, holds, blocking = {}, ...who } = record;
    const isWhole = awaits.every(isFlat) && holds.every(isFlat) && isFlat(blocking) && isFlat(who);
    return isWhole && Number.isInteger(record.pid) ? record : undefined;
  } catch {
    return undefined;
  }
}

/** The latest record of each thread in a blob from the shim, which this releases. */
export function recordsIn(runtime: Runtime, blob: number): Map<string, WaitRecord> {
  const records = new Map<string, WaitRecord>();
  const lines = loadBlob(runtime, blob).toString().split('\n');
  runtime.shim.object_release(blob);
  for (const line of lines) {
    const record = line ? parse(line) : undefined;
    if (record && record.at > (records.get(record.thread)?.at ?? -Infinity))
      records.set(record.thread, record);
  }
  return records;
}

/** Everybody's records, with `own` in the place of whatever this thread has published. */
export const recordsBeside = (runtime: Runtime, own: WaitRecord): Map<string, WaitRecord> =>
  recordsIn(runtime, runtime.shim.wait_records_read()).set(own.thread, own);
