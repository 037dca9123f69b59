import type { BackendName } from './backend.js';
import type { ErrnoName } from './shim.generated.js';

/** The thread that holds a lock. */
export interface Holder {
  /** Its process. */
  pid: number;
  /** The kernel's id for it, where the backend has one. */
  kernelId?: number;
  /** Its name, where the backend has one. */
  name?: string;
}

/** One thread of a deadlock. It waits for something that the next one has. */
export interface CycleLink extends Holder {
  /** The name of that lock, or else a description of it. */
  waitsFor: string;
}

/** What a {@link PthreadError} says besides its message. */
export type PthreadErrorDetails = Pick<PthreadError, 'code' | 'errno' | 'syscall' | 'backend'>;

/** A failed call. Match on `code`: the backends number their errors differently. */
export class PthreadError extends Error {
  /** The errno's name, such as `'EBUSY'`. */
  readonly code: ErrnoName;
  /** The backend's own number for it. */
  readonly errno: number;
  /** The C function that the call stands for. */
  readonly syscall: string;
  /** The backend that failed. */
  readonly backend: BackendName;
  /** On a lock's `ETIMEDOUT`: who had it, unless it has just been released. */
  declare readonly holder?: Holder;
  /** On an `EDEADLK` or `ETIMEDOUT` of a wait that was in a cycle: its threads, from this one on. */
  declare readonly cycle?: CycleLink[];

  constructor(message: string, details: PthreadErrorDetails) {
    super(message);
    this.code = details.code;
    this.errno = details.errno;
    this.syscall = details.syscall;
    this.backend = details.backend;
  }
}

Object.defineProperty(PthreadError.prototype, 'name', {
  value: 'PthreadError',
  writable: true,
  configurable: true,
});

/** Gives the error a `cause`, as the constructor of `Error` would. */
export const withCause = <E extends Error>(error: E, cause: unknown): E =>
  Object.defineProperty(error, 'cause', { value: cause, writable: true, configurable: true });
