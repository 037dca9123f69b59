export type { Pthreads } from './api.js';
export type { BackendName } from './backend/backend.js';
export {
  type CycleLink,
  type Holder,
  PthreadError,
  type PthreadErrorDetails,
} from './backend/error.js';
export type { ErrnoName, HostConstant, HostConstants } from './backend/shim.generated.js';
export type { Barrier } from './classes/barrier.js';
export type { Channel, ChannelOptions } from './classes/channel.js';
export type { Claim } from './classes/claim.js';
export type { Classes, Unconstructed } from './classes/classes.js';
export type { Cond, Until } from './classes/cond.js';
export type { Guard } from './classes/guard.js';
export type { Key, KeyOptions } from './classes/key.js';
export type { Mutex, MutexOptions, StandbyOptions } from './classes/mutex.js';
export type { Once } from './classes/once.js';
export type { Permit } from './classes/permit.js';
export type { RwLock, RwLockOptions } from './classes/rwlock.js';
export type { PoisonOptions } from './classes/sections.js';
export type { Semaphore } from './classes/semaphore.js';
export type {
  EntryOptions,
  SharedMap,
  SharedMapOptions,
  SharedMapStats,
} from './classes/shared-map.js';
export type { Cleanup, ResultsOf, Thread, ThreadStatics } from './classes/thread.js';
export type { IsolationOptions, ResourceLimits } from './classes/thread-isolation.js';
export type { Policy, Sched, ThreadSettings } from './classes/thread-settings.js';
export type { ThreadOptions } from './classes/thread-spawn.js';
export type {
  ChannelStatics,
  MutexStatics,
  NamedChannelOptions,
  NameOptions,
  RwLockStatics,
  SemaphoreStatics,
  SharedMapStatics,
  SharedMemoryOptions,
  SharedMemoryStatics,
} from './interprocess/named.js';
export type { PlaceableType } from './interprocess/placeable.js';
export type { SharedMemory } from './interprocess/shared-memory.js';
export type {
  MapOptions,
  ThreadPool,
  ThreadPoolClass,
  ThreadPoolOptions,
  Yielded,
} from './jobs/thread-pool.js';
export { load } from './load.js';
export type { ThreadStats } from './pool/retirement.js';
export type { Capabilities, Support } from './posix/capabilities.js';
export type { Posix } from './posix/index.js';
export type { Sized } from './posix/linux.js';
export type * from './posix/types.js';
export { defineRoutine } from './routine/define.js';
export type {
  CANCELED,
  FunctionRoutine,
  ModuleRoutine,
  Routine,
  RoutineApi,
} from './routine/routine.js';
export type { Handle } from './runtime/handle.js';
export type { Openable } from './runtime/openable.js';
export type { AsyncWaitOptions, TransferOptions, WaitOptions } from './runtime/options.js';
export type { Status } from './runtime/runtime.js';
export type { Token } from './runtime/token.js';
