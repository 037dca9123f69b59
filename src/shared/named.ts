// Opening things by name.
import { bindClass, type Unconstructed } from '../handles/classes.js';
import type { Mutex } from '../handles/mutex.js';
import { checkOptions, flag } from '../handles/options.js';
import { numberIn } from '../thread/arguments.js';
import type { Runtime } from '../thread/runtime.js';
import type { Use } from './format.js';
import { creators, files, objects, SharedMemory } from './shared-memory.js';

/** Who may use a name. */
export interface NameOptions {
  /** The file's permissions, if this call creates it. Default `0o600`. */
  mode?: number;
  /** Accepts a name that another user created. That user can then corrupt this process. */
  trustOtherUsers?: boolean;
}

/** How to open a region. */
export interface SharedMemoryOptions extends NameOptions {
  /** Bytes in `buffer`, at most 4 GiB. Leave it out to open only. */
  size?: number;
  /** Room for named objects, if this call creates it. Default 256, at most 65,536. */
  maxObjects?: number;
}

/** The static side of {@link Mutex}. Native only: `ENOTSUP` on wasm. */
export interface MutexStatics {
  /** Creates or opens a robust mutex that every process on this host can open by the same name. */
  open(name: string, options?: NameOptions): Mutex;
  /** Removes the name, and says whether there was one. A later `open` makes a different mutex. */
  unlink(name: string): boolean;
}

/** The static side of {@link SharedMemory}. Native only: `ENOTSUP` on wasm. */
export interface SharedMemoryStatics {
  /** Creates or opens a region. */
  open(name: string, options?: SharedMemoryOptions): SharedMemory;
  /** Removes the name, and says whether there was one. A later `open` makes a different region. */
  unlink(name: string): boolean;
}

function checkedName(runtime: Runtime, name: unknown, syscall: string): string {
  runtime.enter();
  if (runtime.constants.own.HAS_REGIONS) return files().checkName(name);
  throw runtime.error(
    'ENOTSUP',
    syscall,
    'this backend cannot share anything between processes; use the native one, on Linux',
  );
}

function open(runtime: Runtime, use: Use, name: string, options: SharedMemoryOptions) {
  const { size, maxObjects = 256, mode = 0o600, trustOtherUsers = false } = options;
  const request = {
    name: checkedName(runtime, name, 'shm_open'),
    use,
    size: size === undefined ? size : numberIn(size, 'size', 0, 2 ** 32),
    capacity: numberIn(maxObjects, 'maxObjects', 1, 2 ** 16),
    mode: numberIn(mode, 'mode', 0o600, 0o777),
    trustOtherUsers: flag(trustOtherUsers, 'trustOtherUsers'),
  };
  return files().openRegion(runtime, request);
}

const unlinker = (runtime: Runtime, use: Use) => (name: string) => {
  const checked = checkedName(runtime, name, 'shm_unlink');
  return files().unlinkRegion(runtime, checked, use);
};

export function mutexStatics(runtime: Runtime): MutexStatics {
  return {
    open(name, options) {
      const { id } = open(runtime, 'Mutex', name, {
        ...checkOptions(options, ['mode', 'trustOtherUsers']),
        size: 0,
        maxObjects: 1,
      });
      try {
        return objects().placeObject(runtime, id, 'Mutex', 'mutex', 0) as Mutex;
      } finally {
        runtime.shim.object_release(id);
      }
    },
    unlink: unlinker(runtime, 'Mutex'),
  };
}

export function sharedMemoryClass(
  runtime: Runtime,
): Unconstructed<SharedMemory> & SharedMemoryStatics {
  const bound = bindClass(runtime, 'SharedMemory', 'REGION', SharedMemory, 'SharedMemory.open');
  const statics: SharedMemoryStatics = {
    open(name, options) {
      const { id, created } = open(
        runtime,
        'SharedMemory',
        name,
        checkOptions(options, ['size', 'maxObjects', 'mode', 'trustOtherUsers']),
      );
      const region = bound.type.adopt(id);
      if (created) creators.add(region);
      return region;
    },
    unlink: unlinker(runtime, 'SharedMemory'),
  };
  return Object.assign(bound.class, statics);
}
