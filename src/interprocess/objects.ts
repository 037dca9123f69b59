// Named objects inside a region.

import { initBarrier } from '../classes/barrier.js';
import { initCond } from '../classes/cond.js';
import { initMutex } from '../classes/mutex.js';
import { initRwLock } from '../classes/rwlock.js';
import { initSemaphore, type Semaphore } from '../classes/semaphore.js';
import { formatMap } from '../classes/shared-map.js';
import { type Label, setLabel } from '../deadlock/notes.js';
import { describe } from '../runtime/arguments.js';
import { type Handle, type HandleType, handleTypesOf, idOf, release } from '../runtime/handle.js';
import { creators } from '../runtime/openable.js';
import type { Runtime } from '../runtime/runtime.js';
import { type Entry, encodeEntry, LONE_LABEL, type LoneType, type StoreType } from './format.js';
import { POSIX_TYPES } from './placeable.js';
import { compareSetting } from './settings.js';

const INITIALISERS: Record<string, (runtime: Runtime, id: number, parameter: number) => void> = {
  Mutex: (runtime, id) => initMutex(runtime, id),
  RwLock: (runtime, id) => initRwLock(runtime, id),
  Cond: initCond,
  Semaphore: initSemaphore,
  Barrier: initBarrier,
};

/** An RwLock and a Mutex have the same kind, and this parameter marks the RwLock. */
const READABLE = 1;

export function typeNameOf(runtime: Runtime, kind: number, parameter: number): string {
  if (kind === runtime.constants.kind.LOCK) return parameter === READABLE ? 'RwLock' : 'Mutex';
  const names = [...Object.keys(INITIALISERS), ...POSIX_TYPES, 'Channel', 'SharedMap'];
  return (
    names.find((name) => handleTypesOf(runtime).get(name)?.kind === kind) ??
    `unknown object (${kind})`
  );
}

// The first process to arrive initialises the object with the directory's parameter, and the others
// get EBUSY. If it is killed meanwhile, the object stays uninitialised for the next one.
function initialise(runtime: Runtime, typeName: string, id: number, parameter: number): void {
  try {
    INITIALISERS[typeName]?.(runtime, id, parameter);
  } catch (error) {
    if ((error as { code?: string }).code !== 'EBUSY') throw error;
  }
}

function entryOf(runtime: Runtime, typeName: string, label: string, given: number): Entry {
  const { kind } = handleTypesOf(runtime).get(typeName) as HandleType;
  return { label, kind, parameter: typeName === 'RwLock' ? READABLE : given };
}

/** The entry of an object that has a name to itself. */
export const loneEntry = (runtime: Runtime, type: LoneType, given: number): Entry =>
  entryOf(runtime, type, LONE_LABEL, given);

const STORE_LABEL = 'store';
// A directory entry has 32 bits for a channel's capacity, and 0 stands for no limit.
const capacityOf = (parameter: number): number => parameter || Infinity;

/** The entries of a store's region. `setting` is a channel's capacity, or whether a map evicts. */
export const storeEntries = (
  runtime: Runtime,
  type: StoreType,
  setting?: number | boolean,
): Entry[] => [
  entryOf(runtime, 'Mutex', LONE_LABEL, 0),
  entryOf(runtime, type, STORE_LABEL, setting === Infinity ? 0 : Number(setting ?? 0)),
];

export function placeStore(
  runtime: Runtime,
  region: number,
  type: StoreType,
  name: string,
  setting: number | boolean | undefined,
): Handle {
  const lock = placeObject(runtime, region, 'Mutex', LONE_LABEL, undefined, () => ({ name }));
  const format = (id: number, parameter: number) => {
    if (type === 'Channel') compareSetting({ name }, 'capacity', setting, capacityOf(parameter));
    else compareSetting({ name }, 'evict', setting, parameter !== 0);
    const status =
      type === 'Channel'
        ? runtime.shim.channel_init(id, capacityOf(parameter), idOf(lock))
        : formatMap(runtime, id, idOf(lock), 0, parameter !== 0);
    if (!runtime.is(status, 'EBUSY')) runtime.check(status, 'shm_open');
  };
  try {
    return placeObject(runtime, region, type, STORE_LABEL, undefined, () => ({ name }), format);
  } finally {
    release(lock);
  }
}

/** Creates or opens the object of this name. */
export function placeObject(
  runtime: Runtime,
  region: number,
  typeName: string,
  label: string,
  given: number | undefined,
  inReports: () => Label,
  format = (id: number, parameter: number) => initialise(runtime, typeName, id, parameter),
): Handle {
  const type = handleTypesOf(runtime).get(typeName) as HandleType;
  const entry = entryOf(runtime, typeName, label, given ?? 0);
  runtime.backend.bytes.set(encodeEntry(entry));
  const status = runtime.enter().region_place(region);
  const { id, kind: foundKind, parameter: foundParameter, wasAdded } = runtime.results.placed;
  if (!runtime.is(status, 'EEXIST')) {
    runtime.check(
      runtime.is(status, 'EBADF') ? runtime.constants.errno.EINVAL : status,
      'shm_open',
      {
        EINVAL:
          region === 0
            ? 'the region has been disposed'
            : "the region's directory is damaged; unlink it once it is not in use",
        ENOSPC: 'the region has no room for another object; create it with a larger maxObjects',
        ETIMEDOUT: 'a process that is stopped, or stuck, is in the middle of changing the region',
      },
    );
  }
  try {
    const found = typeNameOf(runtime, foundKind, foundParameter);
    if (found !== typeName)
      throw runtime.error(
        'EINVAL',
        'shm_open',
        `${describe(label)} is a ${found} in this region, not a ${typeName}`,
      );
    if (typeName === 'Barrier' && foundParameter !== given) {
      throw runtime.error(
        'EINVAL',
        'shm_open',
        `barrier ${describe(label)} has a count of ${foundParameter}, not ${given}`,
      );
    }
    format(id, foundParameter);
    if (type.kind === runtime.constants.kind.LOCK) setLabel(runtime, id, inReports());
  } catch (error) {
    if (status === 0) runtime.shim.object_release(id);
    throw error;
  }
  const object = type.adopt(id);
  if (wasAdded) creators.add(object);
  else if (typeName === 'Semaphore')
    compareSetting(inReports(), 'limit', given, (object as Semaphore).limit);
  return object;
}
