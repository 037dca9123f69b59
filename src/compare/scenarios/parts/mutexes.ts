// Mutexes in the states that scenarios start from.
import type { Posix } from '../../../posix/index.js';
import type { pthread_mutex_t, pthread_mutexattr_t } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import { Unreachable } from '../../model/scenario.js';
import { must, named, read, refused, sharingBy } from './calls.js';
import { BRIEF_MS, deadlineIn } from './lock-deadlines.js';
import { inThread } from './threads.js';
import type { Hold } from './waiters.js';

export type Choices = Partial<
  Record<'type' | 'robust' | 'pshared' | 'protocol' | 'prioceiling', number>
>;

export const NO_PROTOCOL = refused('setprotocol', 'ENOTSUP');
export const NO_PSHARED = refused('setpshared', 'ENOTSUP');
export const DEATH_UNREPORTED = 'dead owner not reported';

export function mutexattrWith(posix: Posix, choices: Choices = {}): pthread_mutexattr_t {
  const attr = posix.pthread_mutexattr_t();
  must('mutexattr_init', posix.pthread_mutexattr_init(attr));
  for (const [name, value] of Object.entries(choices) as [keyof Choices, number][])
    must(`set${name}`, posix[`pthread_mutexattr_set${name}`](attr, value));
  return attr;
}

/** With no choices, the attribute argument is NULL. */
export function mutexWith(posix: Posix, choices?: Choices): pthread_mutex_t {
  const mutex = posix.pthread_mutex_t();
  must('mutex_init', posix.pthread_mutex_init(mutex, choices && mutexattrWith(posix, choices)));
  return mutex;
}

export const ceilingMutex = (posix: Posix, prioceiling: number, choices?: Choices) =>
  mutexWith(posix, { protocol: posix.PTHREAD_PRIO_PROTECT, prioceiling, ...choices });

export const ceilingOf = (posix: Posix, mutex: pthread_mutex_t) =>
  read((out) => posix.pthread_mutex_getprioceiling(mutex, out));

export function robustnessOf(posix: Posix, attr: pthread_mutexattr_t) {
  const robust = read((out) => posix.pthread_mutexattr_getrobust(attr, out));
  return named(posix, ['PTHREAD_MUTEX_STALLED', 'PTHREAD_MUTEX_ROBUST'], robust);
}

export function typeOf(posix: Posix, attr: pthread_mutexattr_t) {
  const type = read((out) => posix.pthread_mutexattr_gettype(attr, out));
  // The default is usually another name for one of the others, so it has no name of its own here.
  return named(
    posix,
    ['PTHREAD_MUTEX_NORMAL', 'PTHREAD_MUTEX_ERRORCHECK', 'PTHREAD_MUTEX_RECURSIVE'],
    type,
  );
}

export function protocolOf(posix: Posix, attr: pthread_mutexattr_t) {
  const protocol = read((out) => posix.pthread_mutexattr_getprotocol(attr, out));
  return named(
    posix,
    ['PTHREAD_PRIO_NONE', 'PTHREAD_PRIO_INHERIT', 'PTHREAD_PRIO_PROTECT'],
    protocol,
  );
}

export const mutexSharingOf = (posix: Posix, attr: pthread_mutexattr_t) =>
  sharingBy(posix, (out) => posix.pthread_mutexattr_getpshared(attr, out));

/** Shows a lock that would never return as ETIMEDOUT. */
export const lockBriefly = (posix: Posix, mutex: pthread_mutex_t): Status =>
  posix.pthread_mutex_timedlock(mutex, deadlineIn(posix, BRIEF_MS));

/** What another thread's unlock gives. */
export const unlockElsewhere = (posix: Posix, mutex: pthread_mutex_t): Status =>
  inThread(posix, (mutex, { posix }) => posix.pthread_mutex_unlock(mutex), mutex);

export const locking = (mutex: pthread_mutex_t): Hold => [
  ['pthread_mutex_lock', mutex],
  ['pthread_mutex_unlock', mutex],
];

/** What another thread's trylock gives. It leaves the mutex as it was. */
export const tryElsewhere = (posix: Posix, mutex: pthread_mutex_t): Status =>
  inThread(
    posix,
    (mutex, { posix }) => posix.pthread_mutex_trylock(mutex) || posix.pthread_mutex_unlock(mutex),
    mutex,
  );

/** Has a thread lock the mutex and exit. */
export function abandon(posix: Posix, mutex: pthread_mutex_t): pthread_mutex_t {
  const status = inThread(posix, (mutex, { posix }) => posix.pthread_mutex_lock(mutex), mutex);
  must('lock', status);
  return mutex;
}

/** A robust mutex that the caller holds, having been told that its owner died. */
export function inheritedMutex(posix: Posix): pthread_mutex_t {
  const mutex = abandon(posix, mutexWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST }));
  if (posix.pthread_mutex_trylock(mutex) !== 'EOWNERDEAD') throw new Unreachable(DEATH_UNREPORTED);
  return mutex;
}

export function unrecoverableMutex(posix: Posix): pthread_mutex_t {
  const mutex = inheritedMutex(posix);
  must('unlock', posix.pthread_mutex_unlock(mutex));
  return mutex;
}

/** Stops a scenario that would wait for ever on a host that does not report a dead thread. */
export function requireDeathReports(posix: Posix): void {
  unrecoverableMutex(posix);
}
