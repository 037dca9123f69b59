// Initialising and destroying a mutex.
import type { Posix } from '../../posix/index.js';
import type { pthread_mutex_t } from '../../posix/types.js';
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import { lockBriefly, mutexattrWith, mutexWith, tryElsewhere } from './parts/mutexes.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import { attrWith, flag, join, start, waitFor } from './parts/threads.js';

/** A line of answers that tells the mutex types apart. */
const behaviourOf = (posix: Posix, mutex: pthread_mutex_t): string =>
  [
    posix.pthread_mutex_trylock(mutex),
    lockBriefly(posix, mutex),
    tryElsewhere(posix, mutex),
    posix.pthread_mutex_unlock(mutex),
    tryElsewhere(posix, mutex),
  ].join(', ');

const likeness = (first: string, second: string) =>
  first === second ? 'alike' : `${first} against ${second}`;

export const scenarios = scenariosOf({
  pthread_mutex_init: [
    {
      id: 'unlocked',
      clause: 'A new mutex is free, and once locked keeps another thread out.',
      assertions: [2, 4],
      allows: [[0, 'EBUSY', 0]],
      porting: 'Mutual exclusion itself cannot be relied on.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        const locked = posix.pthread_mutex_trylock(mutex);
        return [locked, tryElsewhere(posix, mutex), posix.pthread_mutex_unlock(mutex)];
      },
    },
    {
      id: 'null-attr',
      clause: 'No attributes and default attributes give mutexes that behave alike.',
      assertions: [1],
      allows: ['alike'],
      porting: 'Choose the mutex type explicitly.',
      run: ({ posix }) =>
        likeness(behaviourOf(posix, mutexWith(posix)), behaviourOf(posix, mutexWith(posix, {}))),
    },
    {
      id: 'static',
      clause: 'The static initialiser gives the same mutex as a call with no attributes.',
      assertions: [3],
      allows: ['alike'],
      porting: 'Initialise global mutexes with a call.',
      run: ({ posix }) =>
        likeness(
          behaviourOf(posix, posix.PTHREAD_MUTEX_INITIALIZER()),
          behaviourOf(posix, mutexWith(posix)),
        ),
    },
    {
      id: 'attributes',
      clause: 'Attributes apply: relocking a normal, error-checking and recursive mutex.',
      assertions: [1],
      allows: [['ETIMEDOUT', 'EDEADLK', 0]],
      porting: 'A thread that locks a mutex twice is treated differently.',
      run: ({ posix }) =>
        [posix.PTHREAD_MUTEX_NORMAL, posix.PTHREAD_MUTEX_ERRORCHECK, posix.PTHREAD_MUTEX_RECURSIVE]
          .map((type) => mutexWith(posix, { type }))
          .map((mutex) => posix.pthread_mutex_lock(mutex) || lockBriefly(posix, mutex)),
    },
    {
      id: 'robust-private',
      clause: 'A robust mutex that is private to the process may be refused.',
      allows: [0, 'EINVAL'],
      porting: 'Make robust mutexes process-shared as well.',
      run: ({ posix }) =>
        posix.pthread_mutex_init(
          posix.pthread_mutex_t(),
          mutexattrWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST }),
        ),
    },
    {
      id: 'robust-shared',
      clause: 'A robust mutex that is process-shared must be accepted.',
      allows: [0],
      unsupported: ['setpshared: ENOTSUP'],
      porting: 'Locks cannot be shared with another process.',
      run({ posix }) {
        const choices = {
          robust: posix.PTHREAD_MUTEX_ROBUST,
          pshared: posix.PTHREAD_PROCESS_SHARED,
        };
        return posix.pthread_mutex_init(posix.pthread_mutex_t(), mutexattrWith(posix, choices));
      },
    },
    {
      id: 'twice',
      clause: 'Initialising a mutex again, while it is free and while it is locked.',
      assertions: [5],
      allows: 'undefined',
      recommends: ['EBUSY', 'EBUSY'],
      porting: 'A second initialisation may silently unlock the mutex on one side.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        const whileFree = posix.pthread_mutex_init(mutex, null);
        must('lock', posix.pthread_mutex_lock(mutex));
        return [whileFree, posix.pthread_mutex_init(mutex, null)];
      },
    },
    {
      id: 'uninitialised-attr',
      clause: 'Initialising a mutex from attributes that were never initialised.',
      assertions: [5],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A missing pthread_mutexattr_init may go unnoticed on one side.',
      run: ({ posix }) =>
        posix.pthread_mutex_init(posix.pthread_mutex_t(), posix.pthread_mutexattr_t()),
    },
    {
      id: 'no-eintr',
      clause: 'Signals do not make init, destroy or the robust and scope accessors fail.',
      assertions: [5],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts these calls.',
      run({ posix }) {
        const [mutex, mutexattr] = [posix.pthread_mutex_t(), mutexattrWith(posix)];
        const attr = attrWith(posix);
        const out = { value: 0 };
        return underSignals(
          posix,
          () =>
            posix.pthread_attr_getscope(attr, out) ||
            posix.pthread_attr_setscope(attr, out.value) ||
            posix.pthread_mutexattr_getrobust(mutexattr, out) ||
            posix.pthread_mutexattr_setrobust(mutexattr, out.value) ||
            posix.pthread_mutex_init(mutex, mutexattr) ||
            posix.pthread_mutex_destroy(mutex),
        );
      },
    },
  ],
  pthread_mutex_destroy: [
    {
      id: 'after-unlock',
      clause: 'A mutex can be destroyed the moment that its last user has unlocked it.',
      assertions: [3, 5],
      allows: [0],
      porting: 'An object cannot free the mutex that guards its own reference count.',
      run({ posix }) {
        const [mutex, held] = [mutexWith(posix), flag()];
        const thread = start(
          posix,
          ({ mutex, held }, { posix }) => {
            posix.pthread_mutex_lock(mutex);
            Atomics.store(held, 0, 1);
            Atomics.notify(held, 0);
            posix.pthread_mutex_unlock(mutex);
          },
          { mutex, held },
        );
        waitFor(held);
        const status =
          posix.pthread_mutex_lock(mutex) ||
          posix.pthread_mutex_unlock(mutex) ||
          posix.pthread_mutex_destroy(mutex);
        join(posix, thread);
        return status;
      },
    },
    {
      id: 'reinitialise',
      clause: 'A destroyed mutex can be initialised again, as a recursive one this time.',
      assertions: [2],
      allows: [[0, 0, 0]],
      porting: 'The storage of a mutex cannot be reused.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        must('mutex_destroy', posix.pthread_mutex_destroy(mutex));
        const attr = mutexattrWith(posix, { type: posix.PTHREAD_MUTEX_RECURSIVE });
        const status = posix.pthread_mutex_init(mutex, attr);
        return [status, posix.pthread_mutex_trylock(mutex), posix.pthread_mutex_trylock(mutex)];
      },
    },
    {
      id: 'locked',
      clause: 'Destroying a mutex that is locked.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'The result of destroy does not show whether a mutex is in use.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        must('lock', posix.pthread_mutex_lock(mutex));
        return posix.pthread_mutex_destroy(mutex);
      },
    },
    {
      id: 'uninitialised',
      clause: 'Destroying a mutex that was never initialised.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Clean-up after a failed set-up may go wrong on one side only.',
      run: ({ posix }) => posix.pthread_mutex_destroy(posix.pthread_mutex_t()),
    },
    {
      id: 'use-after',
      clause: 'Locking a mutex after it has been destroyed.',
      assertions: [1],
      allows: 'undefined',
      porting: 'Use after destruction may go unnoticed on one side.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        must('mutex_destroy', posix.pthread_mutex_destroy(mutex));
        return posix.pthread_mutex_trylock(mutex);
      },
    },
  ],
});
