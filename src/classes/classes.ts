// Each backend gets subclasses of its own, so that `new Mutex()` knows where to make one.

import type { KindName } from '../backend/shim.generated.js';
import type { Threads } from '../pool/threads.js';
import { defineHandleType, type Handle, type HandleType } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import { Barrier, initBarrier } from './barrier.js';
import { Channel, type ChannelOptions, initChannel } from './channel.js';
import { Claim } from './claim.js';
import { Cond, initCond } from './cond.js';
import { Guard } from './guard.js';
import { initKey, Key, type KeyOptions } from './key.js';
import { initMutex, Mutex, type MutexOptions } from './mutex.js';
import { initOnce, Once } from './once.js';
import { Permit } from './permit.js';
import { initRwLock, RwLock, type RwLockOptions } from './rwlock.js';
import { initSemaphore, Semaphore } from './semaphore.js';
import { initMap, SharedMap, type SharedMapOptions } from './shared-map.js';
import { Thread, type ThreadStatics, threadStatics } from './thread.js';

/** A class that serves `instanceof`, and whose instances come from elsewhere. */
export type Unconstructed<Instance> = abstract new (...never: never[]) => Instance;

/** The classes of one backend. They behave the same on both, or throw `ENOTSUP`. */
export interface Classes {
  /** Spawns threads, and acts on the calling one. */
  readonly Thread: Unconstructed<Thread> & ThreadStatics;
  /** The Mutex class. */
  readonly Mutex: {
    /** Makes a mutex. */
    new (options?: MutexOptions): Mutex;
  };
  /** What locking returns. */
  readonly Guard: Unconstructed<Guard>;
  /** What acquiring a semaphore returns. */
  readonly Permit: Unconstructed<Permit>;
  /** The Cond class. */
  readonly Cond: {
    /** Makes a condition variable. */
    new (): Cond;
  };
  /** The RwLock class. */
  readonly RwLock: {
    /** Makes a read-write lock. */
    new (options?: RwLockOptions): RwLock;
  };
  /** The Barrier class. */
  readonly Barrier: {
    /** Makes a barrier for `count` waiters. */
    new (count: number): Barrier;
  };
  /** The Semaphore class. */
  readonly Semaphore: {
    /** Makes a semaphore that starts at `value`, by default 0. */
    new (value?: number): Semaphore;
  };
  /** The Channel class. */
  readonly Channel: {
    /** Makes a channel. */
    new <Value = unknown>(options?: ChannelOptions): Channel<Value>;
  };
  /** What claiming a channel's value returns. */
  readonly Claim: Unconstructed<Claim>;
  /** The SharedMap class. */
  readonly SharedMap: {
    /** Makes a map for the threads of this process. */
    new <Value = unknown>(options?: SharedMapOptions): SharedMap<Value>;
  };
  /** The Once class. */
  readonly Once: {
    /** Makes a control that runs something once. */
    new (): Once;
  };
  /** The Key class. */
  readonly Key: {
    /** Makes a key for per-thread values. */
    new <Value = unknown>(options?: KeyOptions<Value>): Key<Value>;
  };
}

type Base<H extends Handle> = new (type: HandleType, id: number, threads: Threads) => H;
type Init<Argument> = (runtime: Runtime, id: number, argument: Argument) => void;

/** In place of a constructor's argument, asks for a handle to an object that exists. */
const EXISTING = Symbol('existing');

export function bindClass<H extends Handle, Argument>(
  threads: Threads,
  name: string,
  kind: KindName,
  base: Base<H>,
  /**
   * Initialises a new object. For a class that `new` cannot make, it names the function that does.
   */
  init: Init<Argument> | string,
) {
  const { runtime } = threads;
  function create(argument: Argument): number {
    if (typeof init === 'string') throw new TypeError(`A ${name} comes from ${init}, not from new`);
    const id = runtime.allocated(runtime.enter().object_new(type.kind));
    try {
      init(runtime, id, argument);
      return id;
    } catch (error) {
      runtime.shim.object_release(id);
      throw error;
    }
  }
  class OnRuntime extends (base as Base<Handle>) {
    constructor(argument: Argument | typeof EXISTING, id = 0) {
      super(type, argument === EXISTING ? id : create(argument), threads);
    }
  }
  Object.defineProperty(OnRuntime, 'name', { value: name });
  const type: HandleType<H> = defineHandleType(
    runtime,
    name,
    kind,
    (_, id) => new OnRuntime(EXISTING, id) as H,
  );
  return { type, class: OnRuntime as unknown as new (argument?: Argument) => H };
}

export function createClasses(threads: Threads): Classes {
  const thread = bindClass(threads, 'Thread', 'THREAD', Thread, 'Thread.spawn');
  const statics = Object.getOwnPropertyDescriptors(threadStatics(thread.type, threads));
  return {
    Thread: Object.defineProperties(thread.class, statics) as unknown as Classes['Thread'],
    Mutex: bindClass(threads, 'Mutex', 'LOCK', Mutex, initMutex).class,
    Guard,
    Permit,
    Cond: bindClass(threads, 'Cond', 'CONDITION', Cond, initCond).class,
    RwLock: bindClass(threads, 'RwLock', 'LOCK', RwLock, initRwLock).class,
    Barrier: bindClass(threads, 'Barrier', 'AWAITABLE_BARRIER', Barrier, initBarrier).class,
    Semaphore: bindClass(threads, 'Semaphore', 'SEMAPHORE', Semaphore, initSemaphore).class,
    Channel: bindClass(threads, 'Channel', 'CHANNEL', Channel, initChannel)
      .class as Classes['Channel'],
    Claim,
    SharedMap: bindClass(threads, 'SharedMap', 'MAP', SharedMap, initMap)
      .class as Classes['SharedMap'],
    Once: bindClass(threads, 'Once', 'ONCE', Once, initOnce).class,
    Key: bindClass(threads, 'Key', 'KEY', Key, (_, id, options?: KeyOptions<never>) =>
      initKey(threads, id, options),
    ).class as Classes['Key'],
  };
}
