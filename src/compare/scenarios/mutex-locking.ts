// Locking, unlocking and repairing a mutex.
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import {
  AMPLE_MS,
  BRIEF_MS,
  deadlineIn,
  expiry,
  LASTING_MS,
  THIRTY_DAYS_MS,
  WHEN_DUE,
} from './parts/lock-deadlines.js';
import { NO_PEERS, withPeers } from './parts/mutex-peers.js';
import { NO_PRIORITIES, withOwner } from './parts/mutex-priorities.js';
import {
  abandon,
  ceilingMutex,
  DEATH_UNREPORTED,
  locking,
  mutexWith,
  NO_PROTOCOL,
  requireDeathReports,
  tryElsewhere,
  unlockElsewhere,
} from './parts/mutexes.js';
import { permittedFifoAttr } from './parts/privilege.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import { flag, inThread, join, raise, start } from './parts/threads.js';
import { whileHeld } from './parts/waiters.js';

export const scenarios = scenariosOf({
  pthread_mutex_lock: [
    {
      id: 'waits',
      clause: 'A lock waits for the holder to unlock, and makes the caller the owner.',
      assertions: [1, 2],
      allows: [[0, 'EBUSY', 0]],
      porting: 'A contended lock could return without the mutex.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK });
        const status = whileHeld(
          posix,
          locking(mutex),
          () => posix.pthread_mutex_lock(mutex),
          BRIEF_MS,
        );
        return [status, tryElsewhere(posix, mutex), posix.pthread_mutex_unlock(mutex)];
      },
    },
    {
      id: 'excludes',
      clause: 'Three threads that each add 500 under a mutex lose no update.',
      assertions: [1],
      allows: [1500],
      porting: 'Data under a mutex is not safe from other threads.',
      run({ posix }) {
        const [mutex, total] = [mutexWith(posix), flag()];
        must('lock', posix.pthread_mutex_lock(mutex));
        const adders = [1, 2, 3].map(() =>
          start(
            posix,
            ({ mutex, total }, { posix }) => {
              for (let round = 0; round < 500; round++) {
                posix.pthread_mutex_lock(mutex);
                const before = total[0];
                if (round % 100 === 0) posix.nanosleep({ tv_sec: 0, tv_nsec: 1e6 }, null);
                total[0] = before + 1;
                posix.pthread_mutex_unlock(mutex);
              }
            },
            { mutex, total },
          ),
        );
        must('unlock', posix.pthread_mutex_unlock(mutex));
        for (const adder of adders) join(posix, adder);
        return total[0];
      },
    },
    {
      id: 'recursive',
      clause: 'A recursive mutex that was locked three times is free after the third unlock.',
      assertions: [4],
      allows: [['EBUSY', 'EBUSY', 0]],
      porting: "An inner unlock could end the outer function's critical section.",
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_RECURSIVE });
        for (let depth = 0; depth < 3; depth++) must('lock', posix.pthread_mutex_lock(mutex));
        return [1, 2, 3].map(() => posix.pthread_mutex_unlock(mutex) || tryElsewhere(posix, mutex));
      },
    },
    {
      id: 'above-ceiling',
      clause: 'A thread at priority 10 cannot lock a mutex whose ceiling is 5.',
      assertions: [3],
      allows: ['EINVAL'],
      unsupported: [NO_PROTOCOL],
      porting: 'A ceiling that is too low is an error only on a host that has ceilings.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 5);
        return inThread(
          posix,
          (mutex, { posix }) =>
            posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_unlock(mutex),
          mutex,
          permittedFifoAttr(posix, 10),
        );
      },
    },
    {
      id: 'ceiling-without-policy',
      clause: 'Locking a mutex that has a ceiling, from a SCHED_OTHER thread.',
      allows: 'implementation-defined',
      unsupported: [NO_PROTOCOL],
      porting: 'Even a host that has ceilings may let only real-time threads lock such a mutex.',
      run: ({ posix }) =>
        inThread(
          posix,
          (mutex, { posix }) =>
            posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_unlock(mutex),
          ceilingMutex(posix, 20),
        ),
    },
    {
      id: 'no-eintr',
      clause: 'A thread that handles signals while it waits for a mutex goes on waiting.',
      assertions: [5],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts a lock.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK });
        const lockAndUnlock = () =>
          posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_unlock(mutex);
        return underSignals(posix, () => whileHeld(posix, locking(mutex), lockAndUnlock, BRIEF_MS));
      },
    },
    {
      id: 'no-cancellation',
      clause: 'A pending cancel request does not end a wait for a mutex.',
      allows: [['locked', 'CANCELED']],
      porting: 'A thread could be cancelled at a lock, where it has no handler ready.',
      run({ posix }) {
        const [mutex, locked] = [mutexWith(posix), flag()];
        const outcome = whileHeld(
          posix,
          locking(mutex),
          () =>
            inThread(
              posix,
              ({ mutex, locked }, { posix }) => {
                posix.pthread_cancel(posix.pthread_self());
                if (posix.pthread_mutex_lock(mutex) === 0) Atomics.store(locked, 0, 1);
                posix.pthread_mutex_unlock(mutex);
                posix.pthread_testcancel();
                return 'returned';
              },
              { mutex, locked },
            ),
          BRIEF_MS,
        );
        return [locked[0] ? 'locked' : 'not locked', outcome];
      },
    },
    {
      id: 'owner-killed',
      clause: 'When the process that owns a robust mutex is killed, the next lock is told.',
      allows: [[0, 'EOWNERDEAD', 0, 0]],
      unsupported: NO_PEERS,
      porting: 'Recovery from the crash of another process applies only where there are processes.',
      run: (pt) =>
        withPeers(
          pt,
          { robust: pt.posix.PTHREAD_MUTEX_ROBUST },
          [({ mutex, say }, { posix }) => say(posix.pthread_mutex_lock(mutex))],
          async ({ mutex }, owner) => {
            const locked = await owner.begin();
            await owner.kill();
            return [
              locked,
              pt.posix.pthread_mutex_lock(mutex),
              pt.posix.pthread_mutex_consistent(mutex),
              pt.posix.pthread_mutex_unlock(mutex),
            ];
          },
        ),
    },
    {
      id: 'second-death',
      clause: 'If the thread that was told of a death ends too, the next locker is told again.',
      allows: [['EOWNERDEAD', 'EOWNERDEAD']],
      unsupported: [DEATH_UNREPORTED],
      porting: 'A crash during recovery is noticed only where dead owners are reported.',
      run({ posix }) {
        requireDeathReports(posix);
        const mutex = abandon(posix, mutexWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST }));
        return [1, 2].map(() =>
          inThread(posix, (mutex, { posix }) => posix.pthread_mutex_lock(mutex), mutex),
        );
      },
    },
  ],
  pthread_mutex_trylock: [
    {
      id: 'held',
      clause: 'Trylock gives up on a mutex that another thread holds, and takes a free one.',
      assertions: [1, 3, 4],
      allows: [['EBUSY', 0, 'EBUSY']],
      porting: 'A thread that must not block could block, or go on without the mutex.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        const whileTaken = whileHeld(posix, locking(mutex), () =>
          posix.pthread_mutex_trylock(mutex),
        );
        return [whileTaken, posix.pthread_mutex_trylock(mutex), tryElsewhere(posix, mutex)];
      },
    },
    {
      id: 'own',
      clause: 'The owner of a normal or error-checking mutex gets EBUSY from trylock.',
      assertions: [1, 4],
      allows: [['EBUSY', 'EBUSY']],
      porting: 'Code that tests for EBUSY alone would take another error for success.',
      run: ({ posix }) =>
        [posix.PTHREAD_MUTEX_NORMAL, posix.PTHREAD_MUTEX_ERRORCHECK]
          .map((type) => mutexWith(posix, { type }))
          .map((mutex) => posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_trylock(mutex)),
    },
    {
      id: 'recursive',
      clause: 'Trylock by the owner of a recursive mutex succeeds, and needs its own unlock.',
      assertions: [2],
      allows: [[0, 'EBUSY', 0]],
      porting: 'Locks and unlocks that balance on one side do not on the other.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_RECURSIVE });
        must('lock', posix.pthread_mutex_lock(mutex));
        const unlockAndLook = () => posix.pthread_mutex_unlock(mutex) || tryElsewhere(posix, mutex);
        return [posix.pthread_mutex_trylock(mutex), unlockAndLook(), unlockAndLook()];
      },
    },
  ],
  pthread_mutex_timedlock: [
    {
      id: 'expires',
      clause: 'A timed lock gives up when the wall clock reaches its deadline, and not before.',
      assertions: [1, 2, 5],
      allows: [WHEN_DUE],
      porting: 'Check the clock after a timeout before treating the deadline as passed.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        return whileHeld(posix, locking(mutex), () =>
          expiry(posix, posix.CLOCK_REALTIME, (deadline) =>
            posix.pthread_mutex_timedlock(mutex, deadline),
          ),
        );
      },
    },
    {
      id: 'acquires',
      clause: 'A timed lock gets a mutex that is unlocked before the deadline.',
      assertions: [1, 4],
      allows: [[0, 0]],
      porting: 'A timed lock could sleep through an unlock.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK });
        const lock = () => posix.pthread_mutex_timedlock(mutex, deadlineIn(posix, AMPLE_MS));
        return [
          whileHeld(posix, locking(mutex), lock, BRIEF_MS),
          posix.pthread_mutex_unlock(mutex),
        ];
      },
    },
    {
      id: 'past-deadline',
      clause: 'With a deadline in the past, a held mutex times out and a free one is taken.',
      assertions: [1, 4],
      allows: [['ETIMEDOUT', 0]],
      porting: 'A late caller could be refused a mutex that nobody holds.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        const lock = () => posix.pthread_mutex_timedlock(mutex, deadlineIn(posix, -1000));
        return [whileHeld(posix, locking(mutex), lock), lock()];
      },
    },
    {
      id: 'before-epoch',
      clause: 'A lock whose deadline has negative seconds times out like any that has passed.',
      assertions: [5],
      allows: ['ETIMEDOUT'],
      porting: 'Keep a computed deadline from going below zero.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        return whileHeld(posix, locking(mutex), () =>
          posix.pthread_mutex_timedlock(mutex, { tv_sec: -1, tv_nsec: 0 }),
        );
      },
    },
    {
      id: 'invalid-deadline',
      clause: 'A lock that has to wait refuses nanoseconds below zero or of a whole second.',
      assertions: [5],
      allows: [['EINVAL', 'EINVAL']],
      porting: 'Carry nanoseconds into seconds when adding to a deadline.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        const { tv_sec } = deadlineIn(posix, 0);
        return whileHeld(posix, locking(mutex), () =>
          [-1, 1e9].map((tv_nsec) => posix.pthread_mutex_timedlock(mutex, { tv_sec, tv_nsec })),
        );
      },
    },
    {
      id: 'far-deadline',
      clause: 'A lock whose deadline is 30 days ahead waits for the holder.',
      assertions: [1],
      allows: [0],
      porting:
        'A distant deadline that stands for "never" can expire at once. Use pthread_mutex_lock, or wait in steps of less than 24 days.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        const lock = () => posix.pthread_mutex_timedlock(mutex, deadlineIn(posix, THIRTY_DAYS_MS));
        return whileHeld(posix, locking(mutex), lock, LASTING_MS);
      },
    },
    {
      id: 'inheritance-ends',
      clause: 'The owner loses an inherited priority when the waiter times out.',
      assertions: [3],
      allows: [[30, 'ETIMEDOUT', 10]],
      unsupported: [NO_PROTOCOL, NO_PRIORITIES],
      porting: 'A timed lock lends its priority only on a host that has inheritance.',
      run({ posix }) {
        const [mutex, seen] = [mutexWith(posix, { protocol: posix.PTHREAD_PRIO_INHERIT }), flag()];
        return withOwner(posix, [{ priority: 10, holds: [mutex] }], (owner) => {
          const waiter = start(
            posix,
            ({ mutex, seen }, { posix }) => {
              for (;;) {
                const soon = Date.now() + 20;
                const status = posix.pthread_mutex_timedlock(mutex, {
                  tv_sec: Math.floor(soon / 1000),
                  tv_nsec: (soon % 1000) * 1e6,
                });
                if (status !== 'ETIMEDOUT' || Atomics.load(seen, 0)) return status;
              }
            },
            { mutex, seen },
            permittedFifoAttr(posix, 30),
          );
          const inherited = owner.priority(30);
          raise(seen);
          return [inherited, join(posix, waiter), owner.priority(10)];
        });
      },
    },
  ],
  pthread_mutex_clocklock: [
    {
      id: 'expires',
      clause: 'A lock with a deadline on the monotonic clock gives up when that clock says so.',
      allows: [WHEN_DUE],
      unsupported: ['ENOSYS'],
      porting:
        'Without this call a timed lock follows the wall clock, which can be set. Fall back to pthread_mutex_timedlock.',
      run({ posix }) {
        const [mutex, clock] = [mutexWith(posix), posix.CLOCK_MONOTONIC];
        return whileHeld(posix, locking(mutex), () =>
          expiry(posix, clock, (deadline) => posix.pthread_mutex_clocklock(mutex, clock, deadline)),
        );
      },
    },
    {
      id: 'acquires',
      clause: 'A lock on the monotonic clock gets a mutex that is unlocked in time.',
      allows: [0],
      unsupported: ['ENOSYS'],
      porting: 'Where the function is missing, C code that calls it does not link.',
      run({ posix }) {
        const [mutex, clock] = [
          mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK }),
          posix.CLOCK_MONOTONIC,
        ];
        const lock = () =>
          posix.pthread_mutex_clocklock(mutex, clock, deadlineIn(posix, AMPLE_MS, clock));
        return (
          whileHeld(posix, locking(mutex), lock, BRIEF_MS) || posix.pthread_mutex_unlock(mutex)
        );
      },
    },
    {
      id: 'cpu-clock',
      clause: 'A lock that has to wait refuses a deadline on a CPU-time clock.',
      allows: ['EINVAL'],
      unsupported: ['ENOSYS'],
      porting: 'Only the wall clock and the monotonic clock are portable in a timed lock.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        return whileHeld(posix, locking(mutex), () =>
          posix.pthread_mutex_clocklock(mutex, posix.CLOCK_PROCESS_CPUTIME_ID, {
            tv_sec: 0,
            tv_nsec: 0,
          }),
        );
      },
    },
  ],
  pthread_mutex_unlock: [
    {
      id: 'any-order',
      clause: 'Unlocking the first of two mutexes frees that one, and leaves the second held.',
      assertions: [1, 3],
      allows: [[0, 0, 'EBUSY']],
      porting: 'Hand-over-hand locking of a list is not safe.',
      run({ posix }) {
        const [first, second] = [mutexWith(posix), mutexWith(posix)];
        must('lock', posix.pthread_mutex_lock(first) || posix.pthread_mutex_lock(second));
        return [
          posix.pthread_mutex_unlock(first),
          tryElsewhere(posix, first),
          tryElsewhere(posix, second),
        ];
      },
    },
    {
      id: 'recursive-not-owner',
      clause: 'A recursive mutex refuses an unlock by a stranger, and one too many.',
      assertions: [4, 5],
      allows: [['EPERM', 0, 'EPERM']],
      porting: "A stray unlock could spoil the owner's count.",
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_RECURSIVE });
        must('lock', posix.pthread_mutex_lock(mutex));
        return [
          unlockElsewhere(posix, mutex),
          posix.pthread_mutex_unlock(mutex),
          posix.pthread_mutex_unlock(mutex),
        ];
      },
    },
    {
      id: 'default-not-owner',
      clause: 'Unlocking a default mutex that another thread holds.',
      assertions: [4],
      allows: 'undefined',
      porting: 'Use a semaphore where one thread takes and another gives back.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        return posix.pthread_mutex_lock(mutex) || unlockElsewhere(posix, mutex);
      },
    },
  ],
  pthread_mutex_consistent: [
    {
      id: 'not-robust',
      clause: 'A mutex that is not robust cannot be marked consistent.',
      allows: ['EINVAL'],
      porting: 'Success does not show that there was anything to repair.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        return posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_consistent(mutex);
      },
    },
    {
      id: 'no-death',
      clause: 'A robust mutex whose owner has not died cannot be marked consistent.',
      allows: [['EINVAL', 0]],
      porting: 'Call pthread_mutex_consistent only after EOWNERDEAD.',
      run({ posix }) {
        const mutex = mutexWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST });
        must('lock', posix.pthread_mutex_lock(mutex));
        return [posix.pthread_mutex_consistent(mutex), posix.pthread_mutex_unlock(mutex)];
      },
    },
    {
      id: 'recursive',
      clause: "A repaired recursive mutex has lost the dead owner's count: one unlock frees it.",
      allows: [['EOWNERDEAD', 0, 0, 0]],
      unsupported: [DEATH_UNREPORTED],
      porting: 'A recursive mutex stays locked for good where its dead owner is not reported.',
      run({ posix }) {
        requireDeathReports(posix);
        const mutex = mutexWith(posix, {
          robust: posix.PTHREAD_MUTEX_ROBUST,
          type: posix.PTHREAD_MUTEX_RECURSIVE,
        });
        must(
          'lock',
          inThread(
            posix,
            (mutex, { posix }) =>
              posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_lock(mutex),
            mutex,
          ),
        );
        return [
          posix.pthread_mutex_lock(mutex),
          posix.pthread_mutex_consistent(mutex),
          posix.pthread_mutex_unlock(mutex),
          tryElsewhere(posix, mutex),
        ];
      },
    },
  ],
});
