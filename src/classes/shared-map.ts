// The table and its protocol are in native/classes/map.c.
import { MapAction } from '../backend/shim.generated.js';
import type { Messages } from '../marshal/message.js';
import type { Threads } from '../pool/threads.js';
import {
  checkFunction,
  checkString,
  checkSynchronous,
  describe,
  isThenable,
  milliseconds,
  numberIn,
} from '../runtime/arguments.js';
import { type HandleType, handleTypesOf, idOf, release } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import { type AsyncWaitOptions, checkOptions, flag, type WaitOptions } from '../runtime/options.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';
import type { Guard } from './guard.js';
import { initMutex, type Mutex } from './mutex.js';

/** How a map is made. */
export interface SharedMapOptions {
  /** Its memory in bytes, from 4 KiB to 4 GiB. Default 16 MiB. */
  size?: number;
  /** When it is full, drops the least recently used entries and does not throw. Default false. */
  evict?: boolean;
}

/** The options of a call that stores a value. The timeout is for the map's lock. */
export interface EntryOptions extends WaitOptions {
  /** Milliseconds after which the entry is gone. */
  ttl?: number;
}

/** How a map's memory is used. */
export interface SharedMapStats {
  /** What its entries take. */
  bytes: number;
  /** What is left for more. */
  freeBytes: number;
  /** How many entries have been dropped for room before they had expired. */
  evictions: number;
}

/** @internal */
export const DEFAULT_STORE_SIZE = 16 * 2 ** 20;
/** @internal */
export const checkStoreSize = (size: unknown): number => numberIn(size, 'size', 4096, 2 ** 32);

const MOST_KEY_LENGTH = 4096;
const MAP = 'map';
const IS_LOCKED = 'the map is locked while it runs';
const STORED = { root: 'value', isStored: true };
const EXPLANATIONS: Explanations = {
  ENOSPC:
    'the map is full, counting the room that a replaced value keeps until the new one is stored; delete entries, or create it with a larger size or with evict',
  EIO: "the map's memory is damaged; clear() empties and repairs it",
};

/** @internal Gives a status. In a region, all but the first opener get EBUSY. */
export function formatMap(
  runtime: Runtime,
  id: number,
  lock: number,
  size: number,
  evict: boolean,
): number {
  runtime.backend.bytes.set(crypto.getRandomValues(new Uint8Array(16)));
  return runtime.shim.map_init(id, lock, size, evict);
}

/** @internal */
export function initMap(runtime: Runtime, id: number, options?: SharedMapOptions): void {
  if (typeof options === 'string')
    throw new TypeError(
      'options must be an object, not a string; a named map comes from SharedMap.open(name)',
    );
  const { size = DEFAULT_STORE_SIZE, evict = false } = checkOptions(options, ['size', 'evict']);
  const lock = runtime.allocated(runtime.shim.object_new(runtime.constants.kind.LOCK));
  try {
    initMutex(runtime, lock, { name: `SharedMap #${id}` });
    const status = formatMap(runtime, id, lock, checkStoreSize(size), flag(evict, 'evict'));
    runtime.check(status, 'malloc', { ENOMEM: `there is no room for a map of ${size} bytes` });
  } finally {
    runtime.shim.object_release(lock);
  }
}

function checkKey(key: unknown): string {
  const text = checkString(key, 'key');
  if (text.length <= MOST_KEY_LENGTH) return text;
  throw new RangeError(`key may have at most ${MOST_KEY_LENGTH} characters, not ${text.length}`);
}

function ttlIn(options: EntryOptions | undefined): number | undefined {
  if (options === undefined) return undefined;
  const { ttl, timeout = 0 } = checkOptions(options, ['ttl', 'timeout']);
  milliseconds(timeout, 'timeout');
  return ttl === undefined ? ttl : milliseconds(ttl, 'ttl');
}

function checkWait(options: WaitOptions | undefined): WaitOptions | undefined {
  if (options !== undefined)
    milliseconds(checkOptions(options, ['timeout']).timeout ?? 0, 'timeout');
  return options;
}

// The serials of the maps whose `update` is calling the program's function, on this thread.
const updating = new Set<number>();

/**
 * A map from strings to values, in memory that threads or processes share. Each call is atomic, even
 * if its caller is killed. Values are copied in and out.
 */
export class SharedMap<Value = unknown> extends Openable {
  readonly #runtime: Runtime;
  readonly #threads: Threads;
  #mutex: Mutex | undefined;
  /** How many of this handle's updates hold the lock, or await it. */
  #updates = 0;

  /** @internal */
  constructor(type: HandleType, id: number, threads: Threads) {
    super(type, id);
    this.#runtime = type.runtime;
    this.#threads = threads;
  }

  // This is no getter, because Node 20 calls into its runtime for each read of a private one.
  #messages(): Messages {
    return this.#threads.pool.messages;
  }

  /** The map's lock, to be waited for as any mutex is, with deadlock detection. */
  #lock(): Mutex {
    const runtime = this.#runtime;
    runtime.check(runtime.enter().map_lock(idOf(this)), MAP);
    const type = handleTypesOf(runtime).get('Mutex') as HandleType<Mutex>;
    this.#mutex ??= type.adopt(
      runtime.allocated(runtime.shim.object_retain(runtime.results.value)),
    );
    return this.#mutex;
  }

  #hold(options: WaitOptions | undefined): Guard {
    try {
      return this.#lock().lock(options && { timeout: options.timeout });
    } catch (error) {
      if ((error as { code?: string }).code === 'ENOTSUP') this.#runtime.checkCanBlock(MAP);
      throw error;
    }
  }

  /** Makes a call of the shim, which leaves a long wait for the lock to this. Gives its status. */
  #call(call: () => number, options?: WaitOptions): number {
    const runtime = this.#runtime;
    runtime.enter();
    const status = call();
    if (status !== runtime.constants.errno.EBUSY) return status;
    const guard = this.#hold(options);
    try {
      return call();
    } finally {
      guard.unlock();
    }
  }

  #check(status: number): void {
    const runtime = this.#runtime;
    if (status !== 0 && runtime.is(status, 'EFBIG'))
      throw runtime.error(
        'ENOSPC',
        MAP,
        'the entry can never fit; create the map with a larger size',
      );
    runtime.check(status, MAP, EXPLANATIONS);
  }

  #checkNotUpdating(): void {
    if (updating.size === 0 || !updating.has(this.#runtime.shim.object_serial(idOf(this)))) return;
    const reason =
      'the function of update may read the map, but not change it; return the new value';
    throw this.#runtime.error('EDEADLK', MAP, reason);
  }

  /** Says whether the key has an entry. */
  #visit(key: string, action: MapAction, options: WaitOptions | undefined): boolean {
    const { shim, constants } = this.#runtime;
    checkKey(key);
    const visit = () => shim.map_visit(idOf(this), this.#messages().writeKey(key), action);
    const status = this.#call(visit, checkWait(options));
    if (status === constants.errno.ENOENT) return false;
    this.#check(status);
    return true;
  }

  /** A copy of the key's value, or undefined. It counts as a use, for `evict`. */
  get(key: string, options?: WaitOptions): Value | undefined {
    if (!this.#visit(key, MapAction.Get, options)) return undefined;
    return this.#messages().readStored(MAP) as Value;
  }

  /** Whether the key has an entry. */
  has(key: string, options?: WaitOptions): boolean {
    return this.#visit(key, MapAction.Has, options);
  }

  /** Removes the key's entry, and says whether there was one. */
  delete(key: string, options?: WaitOptions): boolean {
    this.#checkNotUpdating();
    return this.#visit(key, MapAction.Delete, options);
  }

  #store(
    key: string,
    value: Value,
    action: MapAction,
    ttl: number,
    options?: WaitOptions,
  ): boolean {
    const { shim, constants } = this.#runtime;
    const messages = this.#messages();
    checkKey(key);
    this.#checkNotUpdating();
    const message = messages.write(value, STORED);
    message.warn();
    const status = this.#call(() => {
      message.stageCopy();
      return shim.map_set(idOf(this), messages.writeKey(key), action, ttl);
    }, options);
    message.discard();
    if (status === constants.errno.EEXIST) return false;
    this.#check(status);
    return true;
  }

  /** Stores a copy of the value. Throws `ENOSPC`, and changes nothing, if there is no room. */
  set(key: string, value: Value, options?: EntryOptions): this {
    this.#store(key, value, MapAction.Set, ttlIn(options) ?? Infinity, options);
    return this;
  }

  /** The same unless the key has an entry. Says whether it stored the value. */
  add(key: string, value: Value, options?: EntryOptions): boolean {
    return this.#store(key, value, MapAction.Add, ttlIn(options) ?? Infinity, options);
  }

  /** Adds to the key's number, which starts at 0, and gives the sum. `ttl` counts only for a new key. */
  increment(key: string, by = 1, options?: EntryOptions): number {
    const runtime = this.#runtime;
    const ttl = ttlIn(options) ?? Infinity;
    checkKey(key);
    if (!Number.isFinite(by)) numberIn(by, 'by', -Number.MAX_VALUE, Number.MAX_VALUE, false);
    this.#checkNotUpdating();
    const status = this.#call(
      () => runtime.shim.map_increment(idOf(this), this.#messages().writeKey(key), by, ttl),
      options,
    );
    if (status !== 0 && runtime.is(status, 'ERANGE'))
      throw new TypeError(
        `The value of ${describe(key)} is no number, so it cannot be incremented`,
      );
    this.#check(status);
    return runtime.results.value;
  }

  /**
   * Replaces the key's value with what `fn` makes of it, and gives that. Undefined stands for no entry.
   * The whole map is locked while `fn` runs, and nothing changes if it throws. Without `ttl`, an
   * entry keeps its expiry.
   */
  update<Next extends Value | undefined>(
    key: string,
    fn: (old: Value | undefined) => Next,
    options?: EntryOptions,
  ): Next {
    const ttl = ttlIn(options);
    this.#checkUpdate(key, fn);
    return this.#updateHolding(this.#hold(options), key, fn, ttl);
  }

  /** The same, waiting for the map's lock with the event loop free. `fn` must still be synchronous. */
  async updateAsync<Next extends Value | undefined>(
    key: string,
    fn: (old: Value | undefined) => Next,
    options?: EntryOptions & AsyncWaitOptions,
  ): Promise<Next> {
    const { ttl, ...wait } = checkOptions(options, ['ttl', 'timeout', 'signal']);
    const lifetime = ttlIn({ ttl });
    this.#checkUpdate(key, fn);
    this.#updates++;
    try {
      const guard = this.#lock().tryLock() ?? (await this.#lock().lockAsync(wait));
      return this.#updateHolding(guard, key, fn, lifetime);
    } finally {
      this.#updates--;
    }
  }

  #checkUpdate(key: string, fn: unknown): void {
    checkKey(key);
    checkSynchronous(fn, 'fn', IS_LOCKED);
    this.#checkNotUpdating();
  }

  #updateHolding<Next>(
    guard: Guard,
    key: string,
    fn: (old: Value | undefined) => Next,
    ttl: number | undefined,
  ): Next {
    const serial = this.#runtime.shim.object_serial(idOf(this));
    this.#updates++;
    try {
      const exists = this.#visit(key, MapAction.Get, undefined);
      // The expiry is read now, since the entry may reach it while `fn` runs.
      const expiry = exists ? this.#runtime.results.message.expiry : 0;
      const old = exists ? (this.#messages().readStored(MAP) as Value) : undefined;
      updating.add(serial);
      const next = fn(old);
      updating.delete(serial);
      if (isThenable(next)) throw new TypeError(`fn must be synchronous: ${IS_LOCKED}`);
      if (next === undefined) this.delete(key);
      else this.#store(key, next as unknown as Value, MapAction.Set, ttl ?? (-expiry || Infinity));
      return next;
    } finally {
      this.#updates--;
      updating.delete(serial);
      guard.unlock();
    }
  }

  override dispose(): void {
    if (this.#updates > 0)
      throw this.#runtime.error('EBUSY', MAP, 'an update is under way; let it end first');
    super.dispose();
    if (this.#mutex) release(this.#mutex);
  }

  /** Removes every entry. */
  clear(options?: WaitOptions): void {
    this.#checkNotUpdating();
    this.#check(this.#call(() => this.#runtime.shim.map_clear(idOf(this)), checkWait(options)));
  }

  #read(): Runtime['results']['map'] {
    const { shim, constants, results } = this.#runtime;
    let status: number;
    do status = this.#call(() => shim.map_read(idOf(this)));
    while (status === constants.errno.EAGAIN);
    this.#check(status);
    return results.map;
  }

  /** How many entries it has, which another thread may already have changed. */
  get size(): number {
    return this.#read().count;
  }

  /** How its memory is used. */
  stats(): SharedMapStats {
    const { bytes, freeBytes, evictions } = this.#read();
    return { bytes, freeBytes, evictions };
  }

  *#scan(withValues: boolean): Generator<[string, () => unknown], void, undefined> {
    let from = 0;
    do {
      this.#check(this.#call(() => this.#runtime.shim.map_scan(idOf(this), from, withValues)));
      const { next, entries } = this.#messages().readScan(MAP);
      yield* entries;
      from = next;
    } while (from !== 0);
  }

  /**
   * Gives the entries in no set order, a few at a time, while others go on writing. A key that is
   * there throughout comes exactly once, and no key comes twice.
   */
  *entries(): Generator<[string, Value], void, undefined> {
    for (const [key, value] of this.#scan(true)) yield [key, value() as Value];
  }

  /** The keys of {@link entries}. */
  *keys(): Generator<string, void, undefined> {
    for (const [key] of this.#scan(false)) yield key;
  }

  /** The values of {@link entries}. */
  *values(): Generator<Value, void, undefined> {
    for (const [, value] of this.entries()) yield value;
  }

  /** Calls `fn` for each of the {@link entries}, as a Map's `forEach` does. */
  forEach(fn: (value: Value, key: string, map: this) => void): void {
    checkFunction(fn, 'fn');
    for (const [key, value] of this.entries()) fn(value, key, this);
  }

  /** The same as {@link entries}. */
  [Symbol.iterator](): Generator<[string, Value], void, undefined> {
    return this.entries();
  }
}
