// Spin locks.
import type { Posix } from '../../posix/index.js';
import type { pthread_spinlock_t } from '../../posix/types.js';
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import { elsewhere, type Hold, lostUpdates, startWaiter } from './parts/waiters.js';

function spinLockWith(posix: Posix, pshared = posix.PTHREAD_PROCESS_PRIVATE) {
  const lock = posix.pthread_spinlock_t();
  must('spin_init', posix.pthread_spin_init(lock, pshared));
  return lock;
}

/** A lock that the caller holds. */
function heldSpinLock(posix: Posix): pthread_spinlock_t {
  const lock = spinLockWith(posix);
  must('spin_lock', posix.pthread_spin_lock(lock));
  return lock;
}

const spinning = (lock: pthread_spinlock_t): Hold => [
  ['pthread_spin_lock', lock],
  ['pthread_spin_unlock', lock],
];

/** What another thread's trylock gives. It leaves the lock as it was. */
const trySpinElsewhere = (posix: Posix, lock: pthread_spinlock_t) =>
  elsewhere(posix, [
    ['pthread_spin_trylock', lock],
    ['pthread_spin_unlock', lock],
  ]);

export const scenarios = scenariosOf({
  pthread_spin_init: [
    {
      id: 'unlocked',
      clause: 'A new spin lock is free to any thread, be it private or process-shared.',
      assertions: [1, 3],
      allows: [[0, 0]],
      porting: 'Ask for process sharing only where there is another process.',
      run: ({ posix }) =>
        [posix.PTHREAD_PROCESS_PRIVATE, posix.PTHREAD_PROCESS_SHARED].map((pshared) =>
          trySpinElsewhere(posix, spinLockWith(posix, pshared)),
        ),
    },
    {
      id: 'twice',
      clause: 'Initialising a spin lock again while it is held.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'A second initialisation may silently release the lock on one side.',
      run: ({ posix }) =>
        posix.pthread_spin_init(heldSpinLock(posix), posix.PTHREAD_PROCESS_PRIVATE),
    },
  ],
  pthread_spin_destroy: [
    {
      id: 'reinitialise',
      clause: 'A spin lock can be destroyed, and its storage initialised again.',
      assertions: [1, 2],
      allows: [[0, 0, 0]],
      porting: 'The storage of a spin lock cannot be reused.',
      run({ posix }) {
        const lock = spinLockWith(posix);
        return [
          posix.pthread_spin_destroy(lock),
          posix.pthread_spin_init(lock, posix.PTHREAD_PROCESS_PRIVATE),
          trySpinElsewhere(posix, lock),
        ];
      },
    },
    {
      id: 'locked',
      clause: 'Destroying a spin lock that is held.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'The result of destroy does not show whether a spin lock is in use.',
      run: ({ posix }) => posix.pthread_spin_destroy(heldSpinLock(posix)),
    },
  ],
  pthread_spin_lock: [
    {
      id: 'waits',
      clause: 'The call does not return until the holder unlocks.',
      assertions: [1, 2],
      allows: [['waits', 0, 0]],
      porting: 'A spin lock does not keep a second thread out.',
      run({ posix }) {
        const lock = heldSpinLock(posix);
        const spinner = startWaiter(posix, spinning(lock));
        return [spinner.state(), posix.pthread_spin_unlock(lock), spinner.result()];
      },
    },
    {
      id: 'exclusive',
      clause: 'Two threads that compete to add to a counter lose no update.',
      assertions: [1],
      allows: [0],
      porting: 'Writes under a spin lock may not be seen by its next holder.',
      run: ({ posix }) => lostUpdates(posix, spinning(spinLockWith(posix))),
    },
    {
      id: 'relock',
      clause: 'Locking a spin lock that the caller already holds.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'EDEADLK',
      porting: 'In C this may spin for ever.',
      run: ({ posix }) => posix.pthread_spin_lock(heldSpinLock(posix)),
    },
  ],
  pthread_spin_trylock: [
    {
      id: 'free',
      clause: 'It takes a free lock, and another thread then fails to.',
      assertions: [1, 2],
      allows: [[0, 'EBUSY']],
      porting: 'A try that succeeds does not keep other threads out.',
      run({ posix }) {
        const lock = spinLockWith(posix);
        return [posix.pthread_spin_trylock(lock), trySpinElsewhere(posix, lock)];
      },
    },
    {
      id: 'own',
      clause: 'It fails whichever thread holds the lock, the caller included.',
      assertions: [3],
      allows: ['EBUSY'],
      porting: 'A spin lock behaves as a recursive one on one side.',
      run: ({ posix }) => posix.pthread_spin_trylock(heldSpinLock(posix)),
    },
    {
      id: 'uninitialised',
      clause: 'Trying a spin lock that was never initialised.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Always call pthread_spin_init: zeroed storage is not a free lock on every host.',
      run: ({ posix }) => posix.pthread_spin_trylock(posix.pthread_spinlock_t()),
    },
  ],
  pthread_spin_unlock: [
    {
      id: 'releases',
      clause: 'It frees a lock that was taken by lock, and one taken by trylock.',
      assertions: [1, 2],
      allows: [[0, 0]],
      porting: 'A spin lock stays held after its unlock.',
      run({ posix }) {
        const lock = spinLockWith(posix);
        return [posix.pthread_spin_lock, posix.pthread_spin_trylock].map(
          (take) => take(lock) || posix.pthread_spin_unlock(lock) || trySpinElsewhere(posix, lock),
        );
      },
    },
    {
      id: 'not-held',
      clause: 'Unlocking a spin lock that another thread holds.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'EPERM',
      porting: 'Use a semaphore where one thread takes and another gives back.',
      run: ({ posix }) => elsewhere(posix, [['pthread_spin_unlock', heldSpinLock(posix)]]),
    },
  ],
});
