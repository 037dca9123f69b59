// Inspects regions by reading their files. It writes and locks nothing, so their users are
// unaffected.
import { readdirSync, statSync } from 'node:fs';
import type { ErrnoName } from '../backend/shim.generated.js';
import { readingProcesses } from '../deadlock/readers.js';
import { regionKey } from '../deadlock/record.js';
import { describe } from '../runtime/arguments.js';
import type { Runtime } from '../runtime/runtime.js';
import { fileError, PREFIX, pathOf, readAt, readHeader, withFile } from './files.js';
import { checkAccess, folderExplanations, folderPath, isFolderMissing } from './folder.js';
import { decodeEntry, ENTRY_SIZE, type Entry, type Header, isStore } from './format.js';
import {
  type ClaimReport,
  countWaiting,
  readClaims,
  type StoreSummary,
  summariseStore,
} from './inspect-store.js';
import {
  type LinkReport,
  type ProcessReport,
  type WaiterReport,
  WaitInspector,
} from './inspect-waits.js';
import { typeNameOf } from './objects.js';

export interface RegionSummary {
  path: string;
  name?: string;
  type?: string;
  size?: number;
  uid?: number;
  mode?: string;
  /** What a SharedMap or a Channel holds. */
  contents?: StoreSummary;
  /** Why it cannot be used. */
  problem?: string;
}

export interface ObjectReport {
  name: string;
  type: string;
  initialised?: boolean;
  /** The process is null where the holder is not posix-threads. */
  holder?: { pid: number | null; tid: number } | null;
  /** Every process that holds it, reads it or has a permit of it. */
  holders?: ProcessReport[];
  /** The threads that have waited for a lock for more than a moment. */
  waiters?: WaiterReport[];
  ownerDied?: boolean;
  unrecoverable?: boolean;
  readers?: number;
  value?: number;
  limit?: number;
  /** The permits that live processes hold. */
  permits?: number;
  count?: number;
  /** The threads that wait at a barrier, or to send on or receive from a channel. */
  waiting?: number;
  /** A channel's oldest open claims, at most 1,000. */
  claims?: ClaimReport[];
  /** A map's or a channel's bookkeeping makes no sense. Its values are not checked. */
  damaged?: boolean;
}

export interface RegionReport extends RegionSummary {
  formatVersion?: number;
  abi?: string;
  /** False means that the ids of holders belong to another PID namespace. */
  samePidNamespace?: boolean;
  objects?: ObjectReport[];
  cycles?: LinkReport[][];
}

// These are the kernel's fields in a robust futex word.
const TID_MASK = 0x3fffffff;
const OWNER_DIED = 0x40000000;
// Release 0.1 counts its readers in these bits. Later releases record each reading process as a
// file lock.
const READS_OF_0_1 = 0x3fffffff;
const MOST_READS = 20;

function lockState(
  { constants: { own } }: Runtime,
  state: Buffer,
  type: string,
): Partial<ObjectReport> {
  const word = state.readUInt32LE(own.STATE_HOST_AT + own.MUTEX_WORD_AT);
  const flags = state.readUInt32LE(own.STATE_FLAGS_AT);
  const owner = state.readBigUInt64LE(0);
  const bits = BigInt(own.ID_BITS);
  const [pid, ownerTid] = [
    owner >> (64n - bits),
    BigInt.asUintN(own.ID_BITS, owner >> (64n - 2n * bits)),
  ].map(Number);
  const locked = word & TID_MASK;
  const isClass = type !== 'pthread_mutex_t';
  const vanished = isClass ? owner !== 0n && ownerTid !== locked : (word & OWNER_DIED) !== 0;
  const wasWriting = type !== 'RwLock' || state.readUInt32LE(own.STATE_IS_WRITING_AT) !== 0;
  const ours =
    owner !== 0n && (isClass ? !vanished : locked !== 0 && (locked === ownerTid || locked < 3));
  return {
    holder: ours ? { pid, tid: ownerTid } : !isClass && locked ? { pid: null, tid: locked } : null,
    ownerDied: (vanished && wasWriting) || (flags & own.MUTEX_OWNER_DIED) !== 0,
    unrecoverable: (flags & own.MUTEX_UNRECOVERABLE) !== 0,
  };
}

function describeObject(
  runtime: Runtime,
  { label, kind, parameter }: Entry,
  state: Buffer,
  countHolds: () => number,
): ObjectReport {
  const { own } = runtime.constants;
  const type = typeNameOf(runtime, kind, parameter);
  const report: ObjectReport = {
    name: label,
    type,
    initialised: state.readUInt32LE(own.STATE_READY_AT) !== 0,
  };
  if (!report.initialised) return report;
  if (['Mutex', 'RwLock', 'pthread_mutex_t'].includes(type))
    Object.assign(report, lockState(runtime, state, type));
  if (type === 'RwLock')
    report.readers = (state.readUInt32LE(own.STATE_READERS_AT) & READS_OF_0_1) + countHolds();
  const permits = type === 'Semaphore' ? countHolds() : 0;
  if (permits > 0) report.permits = permits;
  const hostValue = state.readUInt32LE(own.STATE_HOST_AT) & 0x7fffffff;
  if (type === 'sem_t') report.value = hostValue;
  if (type === 'Semaphore') {
    const change = state.readInt32LE(own.STATE_LIMIT_CHANGE_AT);
    report.value = Math.max(0, hostValue + change - state.readUInt32LE(own.STATE_LOANS_AT));
    report.limit = parameter + change;
  }
  if (type === 'Barrier')
    Object.assign(report, { count: parameter, waiting: state.readUInt32LE(own.STATE_ARRIVALS_AT) });
  return report;
}

const stateAt = (
  { constants }: Runtime,
  { directoryAt, capacity }: Header,
  index: number,
): number => directoryAt + capacity * ENTRY_SIZE + index * constants.own.STATE_SIZE;

function readObjects(runtime: Runtime, descriptor: number, header: Header): ObjectReport[] {
  const { directoryAt, capacity } = header;
  const { STATE_SIZE } = runtime.constants.own;
  const objects: ObjectReport[] = [];
  for (let index = 0; index < capacity; index++) {
    const entry = decodeEntry(
      runtime,
      readAt(descriptor, directoryAt + index * ENTRY_SIZE, ENTRY_SIZE),
    );
    if (entry === undefined) break;
    if (entry === 'damaged') return [...objects, { name: `entry ${index}`, type: 'damaged' }];
    const look = () =>
      describeObject(
        runtime,
        entry,
        readAt(descriptor, stateAt(runtime, header, index), STATE_SIZE),
        () => runtime.shim.holds_count(descriptor, index),
      );
    // A lock that changes hands during the read can look as if its owner died, so a death is
    // reported only if it shows on every read.
    let report = look();
    for (let reads = 1; report.ownerDied && reads < MOST_READS; reads++) report = look();
    objects.push(report);
  }
  return objects;
}

function examine(runtime: Runtime, path: string, withObjects: boolean): RegionReport {
  return withFile(path, 'read', (descriptor, file) => {
    const header = readHeader(runtime, descriptor, file);
    const ownership = { path, uid: file.uid, mode: (file.mode & 0o777).toString(8) };
    if (typeof header === 'string') return { ...ownership, problem: header };
    const contents = isStore(header.use) ? summariseStore(descriptor, header) : undefined;
    const { name, use, size } = header;
    const summary = { name, type: use, size, ...ownership, ...(contents && { contents }) };
    if (!withObjects) return summary;
    const samePidNamespace = header.pidNamespace === statSync('/proc/self/ns/pid').ino;
    const waits = new WaitInspector(runtime, samePidNamespace);
    const objects = readObjects(runtime, descriptor, header);
    const keys = objects.map((_, index) => regionKey(file.dev, file.ino, index));
    for (const [index, object] of objects.entries()) {
      const { type, holder } = object;
      if (type === use && isStore(use) && object.initialised) object.damaged = !contents;
      if (type === 'Channel' && contents) {
        const claims = readClaims(runtime, descriptor, header, waits);
        if (claims === 'damaged') object.damaged = true;
        else object.claims = claims;
        object.waiting = countWaiting(runtime, descriptor, stateAt(runtime, header, index));
      }
      if (!['Mutex', 'RwLock', 'Semaphore'].includes(type)) continue;
      const pids = holder?.pid ? [holder.pid] : readingProcesses(runtime, descriptor, index);
      object.holders = pids.map((pid) => waits.process(pid));
      if (type !== 'Semaphore') object.waiters = waits.waitersOf(keys[index]);
    }
    return {
      ...summary,
      formatVersion: header.version,
      abi: header.abi,
      samePidNamespace,
      objects,
      cycles: waits.cyclesAround(new Set(keys)),
    };
  });
}

export function inspectRegion(runtime: Runtime, name: string): RegionReport {
  checkAccess(runtime, 'shm_open', pathOf(name), 'read');
  try {
    return { name, ...examine(runtime, pathOf(name), true) };
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ENOENT' || isFolderMissing())
      throw fileError(runtime, error, name);
    throw runtime.error(
      'ENOENT',
      'shm_open',
      `there is no region ${describe(name)}; \`posix-threads list\` shows the names`,
    );
  }
}

function filesInFolder(runtime: Runtime): string[] {
  checkAccess(runtime, 'opendir', folderPath(), 'read');
  try {
    return readdirSync(folderPath());
  } catch (error) {
    const { code } = error as { code: ErrnoName };
    throw runtime.error(code, 'opendir', folderExplanations()[code]);
  }
}

export function listRegions(runtime: Runtime): RegionSummary[] {
  const paths = filesInFolder(runtime)
    .filter((file) => file.startsWith(PREFIX))
    .map((file) => `${folderPath()}/${file}`);
  const summaries = paths.flatMap((path): RegionSummary[] => {
    try {
      return [examine(runtime, path, false)];
    } catch (error) {
      const { code } = error as NodeJS.ErrnoException;
      const problem = code === 'EACCES' ? "it is another user's" : `it cannot be read (${code})`;
      return code === 'ENOENT' ? [] : [{ path, problem }];
    }
  });
  return summaries.sort((first, second) =>
    (first.name ?? first.path).localeCompare(second.name ?? second.path),
  );
}
