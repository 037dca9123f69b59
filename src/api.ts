import type { Backend, BackendName } from './backend/backend.js';
import { type Classes, createClasses, type Unconstructed } from './classes/classes.js';
import {
  type ChannelStatics,
  channelStatics,
  type MutexStatics,
  mutexStatics,
  type RwLockStatics,
  rwLockStatics,
  type SemaphoreStatics,
  type SharedMapStatics,
  type SharedMemoryStatics,
  semaphoreStatics,
  sharedMapStatics,
  sharedMemoryClass,
} from './interprocess/named.js';
import type { SharedMemory } from './interprocess/shared-memory.js';
import type { Post } from './jobs/board.js';
import { SERVE } from './jobs/dispatcher.js';
import { Server } from './jobs/server.js';
import { type ThreadPoolClass, threadPoolClass } from './jobs/thread-pool.js';
import type { Pool } from './pool/pool.js';
import { Threads } from './pool/threads.js';
import { type Capabilities, probeCapabilities } from './posix/capabilities.js';
import { createPosix, type Posix } from './posix/index.js';
import { defineRoutine } from './routine/define.js';
import { attach, type Handle } from './runtime/handle.js';
import { Runtime } from './runtime/runtime.js';
import type { Token } from './runtime/token.js';

/** Everything that one backend offers. Routines receive it as their second argument. */
export interface Pthreads extends Classes {
  /** Makes a mutex, or opens one that processes share. */
  readonly Mutex: Classes['Mutex'] & MutexStatics;
  /** Makes a read-write lock, or opens one that processes share. */
  readonly RwLock: Classes['RwLock'] & RwLockStatics;
  /** Makes a semaphore, or opens one that processes share. */
  readonly Semaphore: Classes['Semaphore'] & SemaphoreStatics;
  /** Makes a channel, or opens one that processes share. */
  readonly Channel: Classes['Channel'] & ChannelStatics;
  /** Makes a map, or opens one that processes share. */
  readonly SharedMap: Classes['SharedMap'] & SharedMapStatics;
  /** Makes a pool of long-lived threads. */
  readonly ThreadPool: ThreadPoolClass;
  /** Opens regions that processes share. */
  readonly SharedMemory: Unconstructed<SharedMemory> & SharedMemoryStatics;
  /** Turns a token from `share()` into a handle. Native only: `ENOTSUP` on wasm. */
  attach<H extends Handle>(token: Token<H>): H;
  /** Marks a module's export as a routine, which keeps its imports and its scope. */
  readonly defineRoutine: typeof defineRoutine;
  /** Which backend this is. */
  readonly backend: BackendName;
  /** What it can do. */
  readonly capabilities: Capabilities;
  /** The C-shaped layer, which gives the host's own results. */
  readonly posix: Posix;
}

declare module './routine/routine.js' {
  interface RoutineApi extends Pthreads {}
}

/** One backend in one environment, with all its parts. */
export interface Library {
  readonly runtime: Runtime;
  readonly threads: Threads;
  readonly api: Pthreads;
}

/** `loadPool` is called when the program first uses a thread or a channel. */
export function assemble(backend: Backend, loadPool: () => typeof Pool): Library {
  const runtime: Runtime = new Runtime(backend, () => threads.pool.exitHostThread());
  const threads: Threads = new Threads(runtime, () => new (loadPool())(runtime, api));
  const api = createApi(threads);
  return { runtime, threads, api };
}

function createApi(threads: Threads): Pthreads {
  const { runtime } = threads;
  const posix = createPosix(threads);
  const classes = createClasses(threads);
  const api: Pthreads = {
    backend: runtime.backend.name,
    capabilities: probeCapabilities(runtime, posix),
    posix,
    attach<H extends Handle>(token: Token<H>) {
      const handle = attach(runtime, token);
      if (handle instanceof classes.Channel) threads.beforeSharing();
      return handle;
    },
    defineRoutine,
    ...classes,
    Mutex: Object.assign(classes.Mutex, mutexStatics(runtime)),
    RwLock: Object.assign(classes.RwLock, rwLockStatics(runtime)),
    Semaphore: Object.assign(classes.Semaphore, semaphoreStatics(runtime)),
    Channel: Object.assign(classes.Channel, channelStatics(runtime)),
    SharedMap: Object.assign(classes.SharedMap, sharedMapStatics(runtime)),
    SharedMemory: sharedMemoryClass(threads),
    ThreadPool: threadPoolClass(threads, classes),
  };
  const serve = (post: Post) => new Server(threads.pool, post).serve();
  return Object.freeze(Object.defineProperty(api, Symbol.for(SERVE), { value: serve }));
}
