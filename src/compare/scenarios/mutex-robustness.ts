// The robust attribute, and what an owner's death then does.
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import {
  abandon,
  DEATH_UNREPORTED,
  inheritedMutex,
  lockBriefly,
  mutexattrWith,
  mutexWith,
  robustnessOf,
  tryElsewhere,
  unrecoverableMutex,
} from './parts/mutexes.js';

export const scenarios = scenariosOf({
  pthread_mutexattr_getrobust: [
    {
      id: 'default',
      clause: 'Mutexes are not robust unless that is asked for.',
      allows: ['MUTEX_STALLED'],
      porting: 'Code that never asked for a robust mutex could meet EOWNERDEAD.',
      run: ({ posix }) => robustnessOf(posix, mutexattrWith(posix)),
    },
    {
      id: 'uninitialised',
      clause: 'Reading robustness from an object that was never initialised.',
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A missing pthread_mutexattr_init may go unnoticed on one side.',
      run: ({ posix }) => robustnessOf(posix, posix.pthread_mutexattr_t()),
    },
  ],
  pthread_mutexattr_setrobust: [
    {
      id: 'stores',
      clause: 'Each of the two values can be set and read back.',
      allows: [['MUTEX_ROBUST', 'MUTEX_STALLED']],
      porting: 'Robust mutexes cannot be asked for.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        return [posix.PTHREAD_MUTEX_ROBUST, posix.PTHREAD_MUTEX_STALLED].map(
          (value) => posix.pthread_mutexattr_setrobust(attr, value) || robustnessOf(posix, attr),
        );
      },
    },
    {
      id: 'invalid',
      clause: 'Any other number is refused, and is not stored.',
      allows: [['EINVAL', 'MUTEX_STALLED']],
      porting: 'A wrong constant may go unnoticed on one side.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        return [posix.pthread_mutexattr_setrobust(attr, 99), robustnessOf(posix, attr)];
      },
    },
    {
      id: 'destroyed',
      clause: 'Setting robustness on an object that has been destroyed.',
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Use after pthread_mutexattr_destroy may go unnoticed on one side.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        must('mutexattr_destroy', posix.pthread_mutexattr_destroy(attr));
        return posix.pthread_mutexattr_setrobust(attr, posix.PTHREAD_MUTEX_ROBUST);
      },
    },
    {
      id: 'stalled',
      clause: 'When the owner of a stalled mutex ends, the next locker waits in vain.',
      allows: ['ETIMEDOUT'],
      porting: 'A thread could get a lock whose data was left half-updated, with no warning.',
      run: ({ posix }) =>
        lockBriefly(
          posix,
          abandon(posix, mutexWith(posix, { robust: posix.PTHREAD_MUTEX_STALLED })),
        ),
    },
    {
      id: 'owner-ends',
      clause: 'When the thread that owns a robust mutex ends, the next locker may be told.',
      allows: ['EOWNERDEAD', 'ETIMEDOUT'],
      porting:
        'A host can accept the robust attribute and never report a dead thread. The next plain lock then waits for ever.',
      run: ({ posix }) =>
        lockBriefly(
          posix,
          abandon(posix, mutexWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST })),
        ),
    },
    {
      id: 'recovers',
      clause: 'The thread that is told holds the mutex; consistent and unlock restore it.',
      allows: [['EBUSY', 0, 0, 0]],
      unsupported: [DEATH_UNREPORTED],
      porting: 'Recovery code never runs where a dead owner is not reported.',
      run({ posix }) {
        const mutex = inheritedMutex(posix);
        return [
          tryElsewhere(posix, mutex),
          posix.pthread_mutex_consistent(mutex),
          posix.pthread_mutex_unlock(mutex),
          tryElsewhere(posix, mutex),
        ];
      },
    },
    {
      id: 'unrecoverable',
      clause: 'Unlocked without being made consistent, it refuses lock and timedlock.',
      allows: [['ENOTRECOVERABLE', 'ENOTRECOVERABLE']],
      unsupported: [DEATH_UNREPORTED],
      porting: 'Other threads cannot be told through the mutex that its data is lost.',
      run({ posix }) {
        const mutex = unrecoverableMutex(posix);
        return [posix.pthread_mutex_lock(mutex), lockBriefly(posix, mutex)];
      },
    },
    {
      id: 'unrecoverable-trylock',
      clause: 'An unrecoverable mutex stays so: trylock, trylock again, then timedlock.',
      allows: [['ENOTRECOVERABLE', 'ENOTRECOVERABLE', 'ENOTRECOVERABLE']],
      unsupported: [DEATH_UNREPORTED],
      porting:
        'Where the later answers change, one trylock has left the mutex locked and other lockers hang. Avoid trylock on robust mutexes.',
      run({ posix }) {
        const mutex = unrecoverableMutex(posix);
        const tries = [posix.pthread_mutex_trylock(mutex), posix.pthread_mutex_trylock(mutex)];
        return [...tries, lockBriefly(posix, mutex)];
      },
    },
    {
      id: 'unrecoverable-destroy',
      clause: 'An unrecoverable mutex can be destroyed, initialised again and locked.',
      allows: [[0, 0, 0]],
      unsupported: [DEATH_UNREPORTED],
      porting: 'A mutex whose owner died unreported stays locked, so it cannot be replaced safely.',
      run({ posix }) {
        const mutex = unrecoverableMutex(posix);
        return [
          posix.pthread_mutex_destroy(mutex),
          posix.pthread_mutex_init(mutex, null),
          tryElsewhere(posix, mutex),
        ];
      },
    },
  ],
});
