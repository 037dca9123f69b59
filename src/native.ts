import type * as types from './index.js';
import { loadNow } from './load.js';

export { PthreadError } from './backend/error.js';

/** The members of the native backend, loaded at once. */
export const {
  backend,
  capabilities,
  posix,
  attach,
  Thread,
  Mutex,
  Guard,
  Cond,
  RwLock,
  Barrier,
  Semaphore,
  Once,
  Key,
  SharedMemory,
}: types.Pthreads = loadNow('native');

// Each class is a type too.
export type Thread<Result = unknown> = types.Thread<Result>;
export type Key<Value = unknown> = types.Key<Value>;
export type Mutex = types.Mutex;
export type Guard = types.Guard;
export type Cond = types.Cond;
export type RwLock = types.RwLock;
export type Barrier = types.Barrier;
export type Semaphore = types.Semaphore;
export type Once = types.Once;
export type SharedMemory = types.SharedMemory;
