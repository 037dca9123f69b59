// Read-write locks and their attributes.

import type { Posix } from '../../posix/index.js';
import type { pthread_rwlock_t } from '../../posix/types.js';
import { type Scenario, scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import { AMPLE_MS, BRIEF_MS, deadlineIn } from './parts/lock-deadlines.js';
import { permittedFifoAttr, schedulingOf } from './parts/privilege.js';
import {
  reading,
  readLocked,
  rwlockState,
  rwlockWith,
  writeLocked,
  writing,
} from './parts/rwlocks.js';
import { semaphoreAt } from './parts/semaphores.js';
import { attributeScenarios, RWLOCK_ATTR } from './parts/sharing-attrs.js';
import { NO_SIGNALS } from './parts/signals.js';
import { whileRunning } from './parts/threads.js';
import { clockWaitScenarios, type Subject, timedWaitScenarios } from './parts/timed-locks.js';
import {
  type Hold,
  lostUpdates,
  signalThenRelease,
  startWaiter,
  whileHeld,
} from './parts/waiters.js';

function lockToWrite(posix: Posix): Subject {
  const lock = rwlockWith(posix);
  return {
    obstacle: reading(lock),
    wait: (deadline) => posix.pthread_rwlock_timedwrlock(lock, deadline),
    clockWait: (clock, deadline) => posix.pthread_rwlock_clockwrlock(lock, clock, deadline),
    state: () => rwlockState(posix, lock),
  };
}

function lockToRead(posix: Posix): Subject {
  const lock = rwlockWith(posix);
  return {
    obstacle: writing(lock),
    wait: (deadline) => posix.pthread_rwlock_timedrdlock(lock, deadline),
    clockWait: (clock, deadline) => posix.pthread_rwlock_clockrdlock(lock, clock, deadline),
    state: () => rwlockState(posix, lock),
  };
}

const until =
  (call: 'pthread_rwlock_timedrdlock' | 'pthread_rwlock_timedwrlock') =>
  (lock: pthread_rwlock_t, posix: Posix): Hold => [
    [call, lock, deadlineIn(posix, AMPLE_MS)],
    ['pthread_rwlock_unlock', lock],
  ];

const waitsThroughSignal = (
  who: string,
  assertions: number[],
  heldLock: (posix: Posix) => pthread_rwlock_t,
  taking: (lock: pthread_rwlock_t, posix: Posix) => Hold,
): Omit<Scenario, 'interface'> => ({
  id: 'signal',
  clause: `${who} goes on waiting after it handles a signal.`,
  assertions,
  allows: [['waits', 0]],
  unsupported: [NO_SIGNALS],
  porting: 'Where threads get no signals, no handler runs during this wait.',
  run({ posix }) {
    const lock = heldLock(posix);
    const waiter = startWaiter(posix, taking(lock, posix));
    return signalThenRelease(posix, waiter, () => posix.pthread_rwlock_unlock(lock));
  },
});

export const scenarios = scenariosOf({
  ...attributeScenarios(RWLOCK_ATTR, {
    default: [1, 3],
    independent: [2],
    reinitialise: [1, 2, 3],
    twice: [4],
    reads: [1, 5],
    uninitialised: [6],
    shared: [1, 2],
    invalid: [],
  }),
  pthread_rwlock_init: [
    {
      id: 'unlocked',
      clause: 'A new lock is free: with no attributes, default ones or the static initialiser.',
      assertions: [1, 2, 4],
      allows: [['free', 'free', 'free']],
      porting: 'Initialise every read-write lock with a call and explicit attributes.',
      run({ posix }) {
        const attr = posix.pthread_rwlockattr_t();
        must('attr_init', posix.pthread_rwlockattr_init(attr));
        const locks = [
          rwlockWith(posix),
          rwlockWith(posix, attr),
          posix.PTHREAD_RWLOCK_INITIALIZER(),
        ];
        return locks.map((lock) => rwlockState(posix, lock));
      },
    },
    {
      id: 'reuse',
      clause: 'One initialisation serves for any number of reads and writes.',
      assertions: [3],
      allows: [[0, 'free']],
      porting: 'A lock that alternates between readers and writers loses count.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        const use = () =>
          posix.pthread_rwlock_tryrdlock(lock) ||
          posix.pthread_rwlock_unlock(lock) ||
          posix.pthread_rwlock_trywrlock(lock) ||
          posix.pthread_rwlock_unlock(lock);
        return [Array.from({ length: 1000 }, use).find(Boolean) ?? 0, rwlockState(posix, lock)];
      },
    },
    {
      id: 'twice',
      clause: 'Initialising a lock again while it is held for writing.',
      assertions: [6],
      allows: 'undefined',
      recommends: ['EBUSY', 'write-locked'],
      porting: 'A second initialisation may silently release the lock on one side.',
      run({ posix }) {
        const lock = writeLocked(posix);
        return [posix.pthread_rwlock_init(lock, null), rwlockState(posix, lock)];
      },
    },
  ],
  pthread_rwlock_destroy: [
    {
      id: 'reinitialise',
      clause: 'A lock that was used can be destroyed, and its storage initialised again.',
      assertions: [1, 2],
      allows: [[0, 0, 'free']],
      porting: 'The storage of a read-write lock cannot be reused.',
      run({ posix }) {
        const lock = writeLocked(posix);
        must('unlock', posix.pthread_rwlock_unlock(lock));
        return [
          posix.pthread_rwlock_destroy(lock),
          posix.pthread_rwlock_init(lock, null),
          rwlockState(posix, lock),
        ];
      },
    },
    {
      id: 'locked',
      clause: 'Destroying a lock that is held for reading, and one held for writing.',
      assertions: [3],
      allows: 'undefined',
      recommends: ['EBUSY', 'EBUSY'],
      porting: 'The result of destroy does not show whether a lock is in use.',
      run: ({ posix }) =>
        [readLocked(posix), writeLocked(posix)].map((lock) => posix.pthread_rwlock_destroy(lock)),
    },
  ],
  pthread_rwlock_rdlock: [
    {
      id: 'shared',
      clause: 'Two threads can hold read locks at the same time.',
      assertions: [1, 6],
      allows: [[0, 'read-locked']],
      porting: 'Readers that wait for each other will deadlock.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        const status = whileHeld(posix, reading(lock), () => posix.pthread_rwlock_rdlock(lock));
        return [status, rwlockState(posix, lock)];
      },
    },
    {
      id: 'waits-for-writer',
      clause: 'A reader blocks until the writer unlocks.',
      assertions: [1],
      allows: [['waits', 0, 0]],
      porting: 'Readers can see a write that is half done.',
      run({ posix }) {
        const lock = writeLocked(posix);
        const reader = startWaiter(posix, reading(lock));
        return [reader.state(), posix.pthread_rwlock_unlock(lock), reader.result()];
      },
    },
    {
      id: 'nested',
      clause: 'A thread can hold ten read locks, and the lock is free only after the tenth unlock.',
      assertions: [5],
      allows: [['read-locked', 0, 'free']],
      porting: 'A function that reads cannot call another that takes the same lock.',
      run({ posix }) {
        const lock = readLocked(posix);
        for (let extra = 0; extra < 9; extra++) must('rdlock', posix.pthread_rwlock_rdlock(lock));
        for (let extra = 0; extra < 9; extra++) must('unlock', posix.pthread_rwlock_unlock(lock));
        return [
          rwlockState(posix, lock),
          posix.pthread_rwlock_unlock(lock),
          rwlockState(posix, lock),
        ];
      },
    },
    {
      id: 'writer-waiting',
      clause: 'Whether a new reader gets in ahead of a writer that is already waiting.',
      allows: 'implementation-defined',
      porting: 'Where readers go first, a steady stream of them starves writers.',
      run({ posix }) {
        const lock = readLocked(posix);
        const writer = startWaiter(posix, writing(lock));
        writer.state();
        const seen = rwlockState(posix, lock) === 'read-locked' ? 'reader first' : 'writer first';
        must('unlock', posix.pthread_rwlock_unlock(lock));
        return writer.result() || seen;
      },
    },
    {
      id: 'real-time-writer',
      clause: 'Under SCHED_FIFO, a new reader stays behind a waiting writer of higher priority.',
      assertions: [2],
      allows: ['writer first'],
      unsupported: ['created, with no policy'],
      porting: 'Priority does not get a writer past readers. Use a mutex where that matters.',
      run({ posix }) {
        const at = (priority: number) => permittedFifoAttr(posix, priority);
        const [low, middle, high] = [at(1), at(2), at(3)];
        const policy = whileRunning(posix, high, (thread) => schedulingOf(posix, thread));
        if (typeof policy === 'string') return policy;
        const [lock, gate] = [rwlockWith(posix), semaphoreAt(posix, 0)];
        const [read, unlock] = reading(lock);
        const holder = startWaiter(posix, [read, ['sem_wait', gate], unlock], low);
        while (rwlockState(posix, lock) === 'free') holder.state();
        const writer = startWaiter(posix, writing(lock), high);
        writer.state();
        const tried = startWaiter(
          posix,
          [['pthread_rwlock_tryrdlock', lock], unlock],
          middle,
        ).result();
        must('sem_post', posix.sem_post(gate));
        const failure = [holder.result(), writer.result()].find(Boolean);
        return failure ?? (tried === 0 ? 'reader first' : 'writer first');
      },
    },
    waitsThroughSignal('A blocked reader', [4], writeLocked, reading),
  ],
  pthread_rwlock_tryrdlock: [
    {
      id: 'beside-reader',
      clause: 'It takes a read lock while another thread reads.',
      assertions: [1, 2],
      allows: [[0, 'read-locked']],
      porting: 'A failed try does not mean that there is a writer.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        const status = whileHeld(posix, reading(lock), () => posix.pthread_rwlock_tryrdlock(lock));
        return [status, rwlockState(posix, lock)];
      },
    },
    {
      id: 'busy',
      clause: 'It fails while another thread writes, and leaves no read lock behind.',
      assertions: [1, 3],
      allows: [['EBUSY', 'free']],
      porting: 'A try can block, or let a reader in during a write.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        const status = whileHeld(posix, writing(lock), () => posix.pthread_rwlock_tryrdlock(lock));
        return [status, rwlockState(posix, lock)];
      },
    },
  ],
  pthread_rwlock_timedrdlock: [
    ...timedWaitScenarios(lockToRead, 'read-locked', {
      expires: [1, 3, 7],
      past: [2],
      free: [5],
      released: [1, 7],
      invalid: [],
    }),
    {
      id: 'own-write-lock',
      clause: 'A writer that asks to read as well is told of the deadlock, or waits.',
      allows: ['EDEADLK', 'ETIMEDOUT'],
      porting:
        'Reading under your own write lock is an error on one side, and with rdlock a hang on the other.',
      run: ({ posix }) =>
        posix.pthread_rwlock_timedrdlock(writeLocked(posix), deadlineIn(posix, BRIEF_MS)),
    },
    waitsThroughSignal(
      'A reader with a deadline',
      [6],
      writeLocked,
      until('pthread_rwlock_timedrdlock'),
    ),
  ],
  pthread_rwlock_clockrdlock: clockWaitScenarios(lockToRead, 'read-locked'),
  pthread_rwlock_wrlock: [
    {
      id: 'waits-for-reader',
      clause: 'A writer blocks until the reader unlocks.',
      assertions: [1, 3],
      allows: [['waits', 0, 0]],
      porting: 'Data can change under a reader.',
      run({ posix }) {
        const lock = readLocked(posix);
        const writer = startWaiter(posix, writing(lock));
        return [writer.state(), posix.pthread_rwlock_unlock(lock), writer.result()];
      },
    },
    {
      id: 'exclusive',
      clause: 'Two writers that compete to add to a counter lose no update.',
      assertions: [1],
      allows: [0],
      porting: 'Writers do not exclude each other.',
      run: ({ posix }) => lostUpdates(posix, writing(rwlockWith(posix))),
    },
    waitsThroughSignal('A blocked writer', [2], writeLocked, writing),
  ],
  pthread_rwlock_trywrlock: [
    {
      id: 'free',
      clause: 'It takes a free lock for writing.',
      assertions: [1, 2],
      allows: [[0, 'write-locked']],
      porting: 'A try that succeeds does not keep readers out.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        return [posix.pthread_rwlock_trywrlock(lock), rwlockState(posix, lock)];
      },
    },
    {
      id: 'busy',
      clause: 'It fails while another thread reads, and while another writes.',
      assertions: [1, 3],
      allows: [['EBUSY', 'EBUSY']],
      porting: 'A try can block, or let a writer in beside another thread.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        return [reading(lock), writing(lock)].map((hold) =>
          whileHeld(posix, hold, () => posix.pthread_rwlock_trywrlock(lock)),
        );
      },
    },
    {
      id: 'no-upgrade',
      clause: 'Even the only reader cannot turn its lock into a write lock.',
      assertions: [1],
      allows: [['EBUSY', 'read-locked']],
      porting: 'Unlock before asking to write, and check the data again afterwards.',
      run({ posix }) {
        const lock = readLocked(posix);
        return [posix.pthread_rwlock_trywrlock(lock), rwlockState(posix, lock)];
      },
    },
  ],
  pthread_rwlock_timedwrlock: [
    ...timedWaitScenarios(lockToWrite, 'write-locked', {
      expires: [1, 3, 7],
      past: [2],
      free: [5],
      released: [1, 7],
      invalid: [],
    }),
    {
      id: 'own-lock',
      clause: 'Asking to write under your own write lock, then read lock, is an error or a wait.',
      allows: [
        ['EDEADLK', 'EDEADLK'],
        ['EDEADLK', 'ETIMEDOUT'],
        ['ETIMEDOUT', 'EDEADLK'],
        ['ETIMEDOUT', 'ETIMEDOUT'],
      ],
      porting: 'A deadlock that one side reports can be a hang on the other.',
      run: ({ posix }) =>
        [writeLocked(posix), readLocked(posix)].map((lock) =>
          posix.pthread_rwlock_timedwrlock(lock, deadlineIn(posix, BRIEF_MS)),
        ),
    },
    {
      id: 'leaves-no-trace',
      clause: 'A writer that has timed out no longer keeps readers out.',
      allows: [['ETIMEDOUT', 'read-locked']],
      porting: 'One timeout can block every later reader.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        return whileHeld(posix, reading(lock), () => [
          posix.pthread_rwlock_timedwrlock(lock, deadlineIn(posix, BRIEF_MS)),
          rwlockState(posix, lock),
        ]);
      },
    },
    waitsThroughSignal(
      'A writer with a deadline',
      [6],
      readLocked,
      until('pthread_rwlock_timedwrlock'),
    ),
  ],
  pthread_rwlock_clockwrlock: clockWaitScenarios(lockToWrite, 'write-locked'),
  pthread_rwlock_unlock: [
    {
      id: 'last-reader',
      clause: 'The lock stays read-locked until the last of two readers has unlocked.',
      assertions: [1],
      allows: [[0, 'read-locked', 'free']],
      porting: 'A writer can get in while a reader remains.',
      run({ posix }) {
        const lock = readLocked(posix);
        const first = whileHeld(posix, reading(lock), () => [
          posix.pthread_rwlock_unlock(lock),
          rwlockState(posix, lock),
        ]);
        return [...first, rwlockState(posix, lock)];
      },
    },
    {
      id: 'wakes-all-readers',
      clause: 'When the writer unlocks, two blocked readers get the lock together.',
      assertions: [2],
      allows: [[0, 0, 0]],
      porting: 'Readers that queued behind a writer run one at a time, or not at all.',
      run({ posix }) {
        const lock = writeLocked(posix);
        const [read, unlock] = reading(lock);
        const [one, other] = [semaphoreAt(posix, 0), semaphoreAt(posix, 0)];
        const deadline = deadlineIn(posix, AMPLE_MS);
        const readers = [
          [one, other],
          [other, one],
        ].map(([mine, theirs]) =>
          startWaiter(posix, [
            read,
            ['sem_post', mine],
            ['sem_timedwait', theirs, deadline],
            unlock,
          ]),
        );
        readers[1].state();
        return [posix.pthread_rwlock_unlock(lock), ...readers.map((reader) => reader.result())];
      },
    },
    {
      id: 'not-held',
      clause: 'Unlocking a lock that is free, and one that another thread holds for writing.',
      assertions: [4],
      allows: 'undefined',
      recommends: ['EPERM', 'EPERM'],
      porting: 'An unlock too many may corrupt the lock without any error.',
      run({ posix }) {
        const lock = rwlockWith(posix);
        const unlock = () => posix.pthread_rwlock_unlock(lock);
        return [unlock(), whileHeld(posix, writing(lock), unlock)];
      },
    },
  ],
});
