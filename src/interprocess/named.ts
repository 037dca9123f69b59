// The static `open` and `unlink` methods of the classes.
//
// Every name is a region, which files.ts opens. A named Mutex, RwLock or Semaphore is a lone
// object: the only entry of a region that has no user bytes. The entry is written with the header,
// so all processes agree on its type and initial value. The object keeps its region mapped, so the
// region's own reference is released as soon as the object has a handle.

import { type Channel, type ChannelOptions, checkCapacity } from '../classes/channel.js';
import { bindClass, type Unconstructed } from '../classes/classes.js';
import type { Mutex } from '../classes/mutex.js';
import type { RwLock } from '../classes/rwlock.js';
import { checkGivenPermits, type Semaphore } from '../classes/semaphore.js';
import {
  checkStoreSize,
  DEFAULT_STORE_SIZE,
  type SharedMap,
  type SharedMapOptions,
} from '../classes/shared-map.js';
import type { Threads } from '../pool/threads.js';
import { numberIn } from '../runtime/arguments.js';
import type { Handle } from '../runtime/handle.js';
import { creators } from '../runtime/openable.js';
import { checkOptions, flag } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import type { LoneType, StoreType, Use } from './format.js';
import { files, objects, SharedMemory } from './shared-memory.js';

/** Who may use a name. */
export interface NameOptions {
  /** The file's permissions, if this call creates it. Default `0o600`. Warns if the name has others. */
  mode?: number;
  /** Accepts a name that another user created. That user can then corrupt this process. */
  trustOtherUsers?: boolean;
}

/** How to open a region. */
export interface SharedMemoryOptions extends NameOptions {
  /** Bytes in `buffer`, at most 4 GiB. Leave it out to open only. */
  size?: number;
  /** Room for named objects, if this call creates it. Default 256, at most 65,536. Warns if it differs. */
  maxObjects?: number;
}

/** The static side of {@link Mutex}. Native only: `ENOTSUP` on wasm. */
export interface MutexStatics {
  /** Creates or opens a robust mutex that every process on this host can open by the same name. */
  open(name: string, options?: NameOptions): Mutex;
  /** Removes the name, and says whether there was one. A later `open` makes a different mutex. */
  unlink(name: string): boolean;
}

/** The static side of {@link RwLock}. Native only: `ENOTSUP` on wasm. */
export interface RwLockStatics {
  /** Creates or opens a read-write lock that every process on this host can open by the same name. */
  open(name: string, options?: NameOptions): RwLock;
  /** Removes the name, and says whether there was one. A later `open` makes a different lock. */
  unlink(name: string): boolean;
}

/** The static side of {@link Semaphore}. Native only: `ENOTSUP` on wasm. */
export interface SemaphoreStatics {
  /**
   * Creates or opens a semaphore that every process on this host can open by the same name.
   * `value` counts only at creation, and one that is not the present limit gives a warning.
   */
  open(name: string, value?: number, options?: NameOptions): Semaphore;
  /** Removes the name, and says whether there was one. A later `open` makes a different semaphore. */
  unlink(name: string): boolean;
}

/** The static side of {@link SharedMemory}. Native only: `ENOTSUP` on wasm. */
export interface SharedMemoryStatics {
  /** Creates or opens a region. */
  open(name: string, options?: SharedMemoryOptions): SharedMemory;
  /** Removes the name, and says whether there was one. A later `open` makes a different region. */
  unlink(name: string): boolean;
}

/** How to open a channel. A setting that is left out is the name's, or the default for a new one. */
export interface NamedChannelOptions extends ChannelOptions, NameOptions {
  /** The bytes for its values, from 4 KiB to 4 GiB. Senders wait while they are full. Default 16 MiB. */
  size?: number;
}

/** The static side of {@link Channel}. Native only: `ENOTSUP` on wasm. */
export interface ChannelStatics {
  /** Creates or opens a channel that every process on this host can open by the same name. */
  open<Value = unknown>(name: string, options?: NamedChannelOptions): Channel<Value>;
  /** Removes the name, and says whether there was one. A later `open` makes a different channel. */
  unlink(name: string): boolean;
}

/** The static side of {@link SharedMap}. Native only: `ENOTSUP` on wasm. */
export interface SharedMapStatics {
  /** Creates or opens a map that every process on this host can open by the same name. */
  open<Value = unknown>(name: string, options?: SharedMapOptions & NameOptions): SharedMap<Value>;
  /** Removes the name, and says whether there was one. A later `open` makes a different map. */
  unlink(name: string): boolean;
}

function checkedName(runtime: Runtime, name: unknown, syscall: string): string {
  runtime.enter();
  if (runtime.constants.own.HAS_REGIONS) return files().checkName(name);
  throw runtime.error(
    'ENOTSUP',
    syscall,
    'this backend cannot share anything between processes; use the native one, on Linux. To share between threads, make the object with new',
  );
}

function requestOf(runtime: Runtime, use: Use, name: string, options: SharedMemoryOptions) {
  const { size, maxObjects, mode, trustOtherUsers = false } = options;
  return {
    name: checkedName(runtime, name, 'shm_open'),
    use,
    size: size === undefined ? size : numberIn(size, 'size', 0, 2 ** 32),
    capacity:
      maxObjects === undefined ? maxObjects : numberIn(maxObjects, 'maxObjects', 1, 2 ** 16),
    mode: mode === undefined ? mode : numberIn(mode, 'mode', 0o600, 0o777),
    trustOtherUsers: flag(trustOtherUsers, 'trustOtherUsers'),
  };
}

const unlinker = (runtime: Runtime, use: Use) => (name: string) => {
  const checked = checkedName(runtime, name, 'shm_unlink');
  return files().unlinkRegion(runtime, checked, use);
};

let reopening: typeof import('./reopen.js') | undefined;

function openLone<H extends Handle>(
  runtime: Runtime,
  type: LoneType,
  name: string,
  options: NameOptions | undefined,
  value?: number,
): H {
  const again = options === undefined && reopening?.reopen(runtime, type, name, value);
  if (again) return again as H;
  const request = requestOf(runtime, type, name, {
    ...checkOptions(options, ['mode', 'trustOtherUsers']),
    size: 0,
    maxObjects: 1,
  });
  const first = objects().loneEntry(runtime, type, value ?? 0);
  const { id, created } = files().openRegion(runtime, { ...request, first: [first] });
  try {
    const object = objects().placeObject(runtime, id, type, first.label, value, () => ({
      name: request.name,
    }));
    if (created) creators.add(object);
    if (options === undefined) {
      reopening ??= require('./reopen.js');
      reopening?.remember(name, object);
    }
    return object as H;
  } finally {
    runtime.shim.object_release(id);
  }
}

function openStore<H extends Handle>(
  runtime: Runtime,
  type: StoreType,
  name: string,
  options: NameOptions & { size?: number },
  setting: number | boolean | undefined,
): H {
  if (options.size !== undefined) checkStoreSize(options.size);
  const request = requestOf(runtime, type, name, { ...options, maxObjects: 2 });
  const first = objects().storeEntries(runtime, type, setting);
  const { id, created } = files().openRegion(runtime, {
    ...request,
    first,
    defaultSize: DEFAULT_STORE_SIZE,
  });
  try {
    const store = objects().placeStore(runtime, id, type, request.name, setting);
    if (created) creators.add(store);
    return store as H;
  } finally {
    runtime.shim.object_release(id);
  }
}

const STORE_OPTIONS = ['size', 'mode', 'trustOtherUsers'] as const;

export const channelStatics = (runtime: Runtime): ChannelStatics => ({
  open(name, options) {
    const { capacity, ...rest } = checkOptions(options, ['capacity', ...STORE_OPTIONS]);
    return openStore(
      runtime,
      'Channel',
      name,
      rest,
      capacity === undefined ? capacity : checkCapacity(capacity),
    );
  },
  unlink: unlinker(runtime, 'Channel'),
});

export const sharedMapStatics = (runtime: Runtime): SharedMapStatics => ({
  open(name, options) {
    const { evict, ...rest } = checkOptions(options, ['evict', ...STORE_OPTIONS]);
    return openStore(
      runtime,
      'SharedMap',
      name,
      rest,
      evict === undefined ? evict : flag(evict, 'evict'),
    );
  },
  unlink: unlinker(runtime, 'SharedMap'),
});

export const mutexStatics = (runtime: Runtime): MutexStatics => ({
  open: (name, options) => openLone(runtime, 'Mutex', name, options),
  unlink: unlinker(runtime, 'Mutex'),
});

export const rwLockStatics = (runtime: Runtime): RwLockStatics => ({
  open: (name, options) => openLone(runtime, 'RwLock', name, options),
  unlink: unlinker(runtime, 'RwLock'),
});

export const semaphoreStatics = (runtime: Runtime): SemaphoreStatics => ({
  open: (name, value, options) =>
    openLone(runtime, 'Semaphore', name, options, checkGivenPermits(runtime, value)),
  unlink: unlinker(runtime, 'Semaphore'),
});

export function sharedMemoryClass(
  threads: Threads,
): Unconstructed<SharedMemory> & SharedMemoryStatics {
  const { runtime } = threads;
  const bound = bindClass(threads, 'SharedMemory', 'REGION', SharedMemory, 'SharedMemory.open');
  const statics: SharedMemoryStatics = {
    open(name, options) {
      const request = requestOf(
        runtime,
        'SharedMemory',
        name,
        checkOptions(options, ['size', 'maxObjects', 'mode', 'trustOtherUsers']),
      );
      const { id, created } = files().openRegion(runtime, request);
      const region = bound.type.adopt(id);
      if (created) creators.add(region);
      return region;
    },
    unlink: unlinker(runtime, 'SharedMemory'),
  };
  return Object.assign(bound.class, statics);
}
