import { type Barrier, checkParties } from '../classes/barrier.js';
import type { Cond } from '../classes/cond.js';
import type { Mutex } from '../classes/mutex.js';
import type { RwLock } from '../classes/rwlock.js';
import { checkGivenPermits, type Semaphore } from '../classes/semaphore.js';
import { unsharedRegions } from '../marshal/unshared-regions.js';
import type { CObject } from '../posix/types.js';
import { type Handle, idOf, typeOf } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import { oneOf } from '../runtime/options.js';
import type { Header } from './format.js';
import { type PlaceableType, POSIX_TYPES } from './placeable.js';

// These load on first use, because they need node:crypto, which is slow to load.
/** @internal */
export const files = (): typeof import('./files.js') => require('./files.js');
/** @internal */
export const objects = (): typeof import('./objects.js') => require('./objects.js');
const format = (): typeof import('./format.js') => require('./format.js');

const TOO_LARGE = 'this runtime cannot make a buffer of that size; use a smaller region';

/**
 * Memory and named objects that processes share. Disposing of it closes this handle only: its
 * buffer, its objects and their locks stay good for as long as they are used.
 */
export class SharedMemory extends Openable {
  #buffer: SharedArrayBuffer | undefined;

  #header(): Header {
    const { runtime } = typeOf(this);
    runtime.check(runtime.enter().region_header(idOf(this)), 'shm_open');
    const header = format().decodeHeader(runtime, Buffer.from(runtime.backend.bytes));
    if (typeof header === 'string')
      throw runtime.error('EINVAL', 'shm_open', `the region cannot be used: ${header}`);
    return header;
  }

  /** The name that it was opened by. */
  get name(): string {
    return this.#header().name;
  }

  /** The file that its name leads to, for programs in other languages. */
  get path(): string {
    return files().pathOf(this.name);
  }

  /**
   * The shared bytes, zeroed at creation. `Atomics.wait` and `notify` do not cross processes. Where
   * `capabilities.sharedMemory` is `'emulated'` it is an ArrayBuffer, which cannot go to a thread.
   */
  get buffer(): SharedArrayBuffer {
    const { runtime } = typeOf(this);
    if (idOf(this) === 0) throw runtime.error('EINVAL', 'mmap');
    if (this.#buffer) return this.#buffer;
    this.#buffer = runtime.backend.regionBuffer?.(idOf(this));
    if (!this.#buffer) throw runtime.error('ENOMEM', 'mmap', TOO_LARGE);
    if (!runtime.backend.canShareRegions?.()) unsharedRegions.add(this.#buffer);
    return this.#buffer;
  }

  override dispose(): void {
    super.dispose();
    this.#buffer = undefined;
  }

  #object<H extends Handle>(type: string, name: string, parameter?: number): H {
    return objects().placeObject(
      typeOf(this).runtime,
      idOf(this),
      type,
      files().checkName(name),
      parameter,
      () => ({ name, region: this.name }),
    ) as H;
  }

  /** Creates or opens a robust mutex. */
  mutex(name: string): Mutex {
    return this.#object('Mutex', name);
  }

  /** Creates or opens a condition variable. A waiter that is killed does no harm. */
  cond(name: string): Cond {
    return this.#object('Cond', name);
  }

  /**
   * Creates or opens a semaphore. `value` counts only at creation, and one that is not the present
   * limit gives a warning. A killed process gives back its permits, but not what it took with `wait`.
   */
  semaphore(name: string, value?: number): Semaphore {
    return this.#object('Semaphore', name, checkGivenPermits(typeOf(this).runtime, value));
  }

  /** Creates or opens a read-write lock. A killed reader's read is released. */
  rwlock(name: string): RwLock {
    return this.#object('RwLock', name);
  }

  /** Creates or opens a barrier. A waiter that is killed still counts for its round. */
  barrier(name: string, count: number): Barrier {
    return this.#object('Barrier', name, checkParties(count));
  }

  /**
   * Creates or opens storage for a `posix` object. Initialise it with the process-shared attribute:
   * the first process to try gets 0, and the others `EBUSY`.
   */
  place<Type extends PlaceableType>(type: Type, name: string): CObject<Type> {
    return this.#object(oneOf(type, 'type', POSIX_TYPES), name);
  }
}
