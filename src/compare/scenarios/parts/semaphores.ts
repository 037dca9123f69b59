// Semaphores, with and without names.
import type { Posix } from '../../../posix/index.js';
import type { sem_t } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import { Skip, Unreachable } from '../../model/scenario.js';
import { must, read, refused } from './calls.js';
import { NOBODY } from './privilege.js';
import type { Hold } from './waiters.js';

export const NEEDS_NAMES = {
  unsupported: [refused('sem_open', 'ENOSYS')],
  porting:
    'Without named semaphores, use sem_init and give each thread a pointer to the semaphore.',
};

export function semaphoreAt(posix: Posix, value: number, pshared = 0): sem_t {
  const sem = posix.sem_t();
  must('sem_init', posix.sem_init(sem, pshared, value));
  return sem;
}

export const countOf = (posix: Posix, sem: sem_t) => read((out) => posix.sem_getvalue(sem, out));

export const taking = (sem: sem_t): Hold => [
  ['sem_wait', sem],
  ['sem_post', sem],
];

/** Lends a name, and unlinks it afterwards. The runner sweeps this prefix if the process is killed. */
export function withName<Result>(
  posix: Posix,
  use: (name: string) => Result,
  tail = 'sem',
): Result {
  const name = `/posix-threads-compare-${process.pid}-${tail}`;
  try {
    return use(name);
  } finally {
    posix.sem_unlink(name);
  }
}

/** Opens the name, which it creates at `value` unless it exists. */
export function openNamed(posix: Posix, name: string, value: number, mode = 0o600): sem_t {
  const sem = posix.sem_open(name, posix.O_CREAT, mode, value);
  if (typeof sem === 'string') throw new Unreachable(refused('sem_open', sem));
  return sem;
}

/** The errno of a `sem_open`, or 0 once its semaphore is closed again. */
export const opening = (posix: Posix, opened: ReturnType<Posix['sem_open']>): Status =>
  typeof opened === 'string' ? opened : posix.sem_close(opened);

/** Only the effective user changes, so that root can come back and remove the name. */
export function asAnotherUser<Result>(act: () => Result): Result {
  if (process.geteuid?.() !== 0) throw new Skip('needs root, to act as a second user');
  try {
    process.seteuid?.(NOBODY);
  } catch (error) {
    throw new Skip(`cannot act as a second user (${(error as Error).message})`);
  }
  try {
    return act();
  } finally {
    process.seteuid?.(0);
  }
}
