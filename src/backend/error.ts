import type { BackendName } from './backend.js';
import type { ErrnoName } from './shim.generated.js';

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
