// Condition variables, and threads that wait on them or wake them.
import type { Posix } from '../../../posix/index.js';
import type { pthread_cond_t, pthread_condattr_t, pthread_mutex_t } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import { must, named, read, sharingBy } from './calls.js';
import { AMPLE_MS, BRIEF_MS, deadlineIn, expiry } from './lock-deadlines.js';
import { mutexWith } from './mutexes.js';
import { flag, join, raise, start } from './threads.js';

type Choices = Partial<Record<'clock' | 'pshared', number>>;

export interface Monitor {
  readonly cond: pthread_cond_t;
  readonly mutex: pthread_mutex_t;
}

export function condattrWith(posix: Posix, choices: Choices = {}): pthread_condattr_t {
  const attr = posix.pthread_condattr_t();
  must('condattr_init', posix.pthread_condattr_init(attr));
  for (const [name, value] of Object.entries(choices) as [keyof Choices, number][])
    must(`set${name}`, posix[`pthread_condattr_set${name}`](attr, value));
  return attr;
}

export function condFrom(posix: Posix, attr: pthread_condattr_t | null): pthread_cond_t {
  const cond = posix.pthread_cond_t();
  must('cond_init', posix.pthread_cond_init(cond, attr));
  return cond;
}

export function clockOf(posix: Posix, attr: pthread_condattr_t) {
  const clock = read((out) => posix.pthread_condattr_getclock(attr, out));
  return named(posix, ['CLOCK_REALTIME', 'CLOCK_MONOTONIC'], clock);
}

export const condSharingOf = (posix: Posix, attr: pthread_condattr_t) =>
  sharingBy(posix, (out) => posix.pthread_condattr_getpshared(attr, out));

/** The mutex checks for errors, so an unlock that succeeds shows that the caller held it. */
export const monitorOf = (posix: Posix, cond = condFrom(posix, null)): Monitor => ({
  cond,
  mutex: mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK }),
});

/** Waits with nobody to signal, through any spurious wake-up. The mutex must be held afterwards. */
export function unsignalled(posix: Posix, mutex: pthread_mutex_t, wait: () => Status): Status {
  must('lock', posix.pthread_mutex_lock(mutex));
  let status = wait();
  while (status === 0) status = wait();
  must('unlock', posix.pthread_mutex_unlock(mutex));
  return status;
}

/** How a timed wait ends when its deadline is taken from this clock. */
export function expiryOn(posix: Posix, cond: pthread_cond_t, clock: number) {
  const { mutex } = monitorOf(posix, cond);
  return expiry(posix, clock, (deadline) =>
    unsignalled(posix, mutex, () => posix.pthread_cond_timedwait(cond, mutex, deadline)),
  );
}

/** Waits for a thread that signals `ms` after it could take the mutex. Ends with an unlock. */
export function signalled(
  posix: Posix,
  { cond, mutex }: Monitor,
  wait: () => Status,
  ms = 0,
): Status {
  const [ready, returned] = [flag(), flag()];
  must('lock', posix.pthread_mutex_lock(mutex));
  const signaller = start(
    posix,
    ({ cond, mutex, ready, returned, ms }, { posix }) => {
      posix.pthread_mutex_lock(mutex);
      posix.pthread_mutex_unlock(mutex);
      Atomics.wait(returned, 0, 0, ms);
      posix.pthread_mutex_lock(mutex);
      Atomics.store(ready, 0, 1);
      posix.pthread_cond_signal(cond);
      posix.pthread_mutex_unlock(mutex);
    },
    { cond, mutex, ready, returned, ms },
  );
  let status: Status = 0;
  while (status === 0 && !Atomics.load(ready, 0)) status = wait();
  const unlocked = posix.pthread_mutex_unlock(mutex);
  raise(returned);
  join(posix, signaller);
  must('unlock', unlocked);
  return status;
}

/** Wakes nobody, then waits briefly. It tries again because one wake-up could be spurious. */
export function waitAfter(posix: Posix, wake: (cond: pthread_cond_t) => Status): Status {
  const { cond, mutex } = monitorOf(posix);
  let status: Status = 0;
  must('lock', posix.pthread_mutex_lock(mutex));
  for (let attempt = 0; attempt < 3 && status === 0; attempt++)
    status = wake(cond) || posix.pthread_cond_timedwait(cond, mutex, deadlineIn(posix, BRIEF_MS));
  must('unlock', posix.pthread_mutex_unlock(mutex));
  return status;
}

function countReaches(counter: Int32Array, goal: number, ms: number): number {
  for (;;) {
    const count = Atomics.load(counter, 0);
    if (count >= goal || Atomics.wait(counter, 0, count, ms) === 'timed-out') return count;
  }
}

/** Lets `permits` waiters go, makes the call, and gives how many have left, owning the mutex. */
type Release = (permits: number, wake: () => Status) => Status | number;

/** Acts while `count` threads are blocked on the condition variable. Nobody holds the mutex. */
export function withWaiters<Result>(
  posix: Posix,
  { cond, mutex }: Monitor,
  count: number,
  act: (release: Release) => Result,
): Result {
  const [arrived, permitted, left] = [flag(), flag(), flag()];
  const waiters = Array.from({ length: count }, () =>
    start(
      posix,
      ({ cond, mutex, arrived, permitted, left }, { posix }) => {
        let status = posix.pthread_mutex_lock(mutex);
        Atomics.add(arrived, 0, 1);
        Atomics.notify(arrived, 0);
        while (status === 0 && permitted[0] === 0) status = posix.pthread_cond_wait(cond, mutex);
        permitted[0]--;
        if (posix.pthread_mutex_unlock(mutex) === 0 && status === 0) Atomics.add(left, 0, 1);
        Atomics.notify(left, 0);
      },
      { cond, mutex, arrived, permitted, left },
    ),
  );
  const permit = (permits: number) => {
    must('lock', posix.pthread_mutex_lock(mutex));
    permitted[0] += permits;
    must('unlock', posix.pthread_mutex_unlock(mutex));
  };
  countReaches(arrived, count, Infinity);
  // The last to arrive gives up the mutex only by waiting.
  permit(0);
  let released = 0;
  try {
    return act((permits, wake) => {
      permit(permits);
      released += permits;
      return wake() || countReaches(left, released, AMPLE_MS);
    });
  } finally {
    permit(count);
    if (Atomics.load(left, 0) < count) posix.pthread_cond_broadcast(cond);
    for (const waiter of waiters) join(posix, waiter);
  }
}
