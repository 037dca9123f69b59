// Condition variables.
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import {
  condattrWith,
  condFrom,
  expiryOn,
  monitorOf,
  signalled,
  unsignalled,
  waitAfter,
  withWaiters,
} from './parts/conditions.js';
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
import { DEATH_UNREPORTED, mutexWith, requireDeathReports } from './parts/mutexes.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import { flag, join, start, waitFor } from './parts/threads.js';

export const scenarios = scenariosOf({
  pthread_cond_init: [
    {
      id: 'null-attr',
      clause: 'With no attributes or default ones, a condition variable uses the wall clock.',
      assertions: [1, 3],
      allows: [[WHEN_DUE, WHEN_DUE]],
      porting: 'Pass attributes that name the clock.',
      run: ({ posix }) =>
        [null, condattrWith(posix)].map((attr) =>
          expiryOn(posix, condFrom(posix, attr), posix.CLOCK_REALTIME),
        ),
    },
    {
      id: 'static',
      clause: 'A statically initialised condition variable carries a signal, and times out.',
      assertions: [2],
      allows: [[0, WHEN_DUE]],
      porting: 'Initialise global condition variables with a call.',
      run({ posix }) {
        const { cond, mutex } = monitorOf(posix, posix.PTHREAD_COND_INITIALIZER());
        return [
          signalled(posix, { cond, mutex }, () => posix.pthread_cond_wait(cond, mutex)),
          expiryOn(posix, cond, posix.CLOCK_REALTIME),
        ];
      },
    },
    {
      id: 'twice',
      clause: 'Initialising a condition variable that is already initialised.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'A second initialisation may strand the waiters on one side.',
      run: ({ posix }) => posix.pthread_cond_init(condFrom(posix, null), null),
    },
  ],
  pthread_cond_destroy: [
    {
      id: 'reinitialise',
      clause: 'A destroyed condition variable can be initialised again, with another clock.',
      assertions: [1, 3],
      allows: [[0, 0, WHEN_DUE]],
      porting: 'The storage of a condition variable cannot be reused.',
      run({ posix }) {
        const [cond, clock] = [condFrom(posix, null), posix.CLOCK_MONOTONIC];
        return [
          posix.pthread_cond_destroy(cond),
          posix.pthread_cond_init(cond, condattrWith(posix, { clock })),
          expiryOn(posix, cond, clock),
        ];
      },
    },
    {
      id: 'after-broadcast',
      clause: 'A condition variable can be destroyed straight after a broadcast to two waiters.',
      assertions: [2],
      allows: [2],
      porting: 'Keep a condition variable until every woken thread has returned.',
      run({ posix }) {
        const { cond, mutex } = monitorOf(posix);
        return withWaiters(posix, { cond, mutex }, 2, (release) =>
          release(2, () => posix.pthread_cond_broadcast(cond) || posix.pthread_cond_destroy(cond)),
        );
      },
    },
    {
      id: 'waited-on',
      clause: 'Destroying a condition variable on which a thread is blocked.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'In C the call may block or succeed. Wake the waiters first.',
      run({ posix }) {
        const monitor = monitorOf(posix);
        return withWaiters(posix, monitor, 1, () => posix.pthread_cond_destroy(monitor.cond));
      },
    },
  ],
  pthread_cond_wait: [
    {
      id: 'releases',
      clause: 'A wait lets another thread take the mutex, and returns owning it again.',
      assertions: [1, 2, 3],
      allows: [0],
      porting: 'The predicate cannot be read safely after a wait.',
      run({ posix }) {
        const { cond, mutex } = monitorOf(posix);
        return signalled(
          posix,
          { cond, mutex },
          () => posix.pthread_cond_wait(cond, mutex),
          BRIEF_MS,
        );
      },
    },
    {
      id: 'no-lost-signal',
      clause: 'Unlocking and waiting are one step: two threads take 25 turns each.',
      assertions: [1],
      allows: [50],
      porting: 'A signal sent just as a thread begins to wait could be lost, and both would hang.',
      run({ posix }) {
        const [monitor, turns] = [monitorOf(posix), flag()];
        const players = [0, 1].map((side) =>
          start(
            posix,
            ({ cond, mutex, turns, side }, { posix }) => {
              posix.pthread_mutex_lock(mutex);
              for (let round = 0; round < 25; round++) {
                while (turns[0] % 2 !== side) posix.pthread_cond_wait(cond, mutex);
                turns[0]++;
                posix.pthread_cond_signal(cond);
              }
              posix.pthread_mutex_unlock(mutex);
            },
            { ...monitor, turns, side },
          ),
        );
        for (const player of players) join(posix, player);
        return turns[0];
      },
    },
    {
      id: 'not-owner',
      clause: 'A wait with an error-checking mutex that the caller does not hold is refused.',
      assertions: [4],
      allows: ['EPERM'],
      porting: 'A forgotten lock is an error on one side and a hang on the other.',
      run({ posix }) {
        const { cond, mutex } = monitorOf(posix);
        return posix.pthread_cond_wait(cond, mutex);
      },
    },
    {
      id: 'cancelled',
      clause: 'A thread that is cancelled in a wait owns the mutex when its handlers run.',
      allows: [['CANCELED', 'owned']],
      porting: 'A cleanup handler that unlocks the mutex would unlock what it does not hold.',
      run({ posix }) {
        const [{ cond, mutex }, locked, owned] = [monitorOf(posix), flag(), flag()];
        const waiter = start(
          posix,
          ({ cond, mutex, locked, owned }, { posix }) => {
            posix.pthread_mutex_lock(mutex);
            posix.pthread_cleanup_push(() => {
              owned[0] = Number(posix.pthread_mutex_unlock(mutex) === 0);
            });
            Atomics.store(locked, 0, 1);
            Atomics.notify(locked, 0);
            for (;;) posix.pthread_cond_wait(cond, mutex);
          },
          { cond, mutex, locked, owned },
        );
        waitFor(locked);
        must('lock', posix.pthread_mutex_lock(mutex) || posix.pthread_mutex_unlock(mutex));
        must('cancel', posix.pthread_cancel(waiter));
        return [join(posix, waiter), owned[0] ? 'owned' : 'not owned'];
      },
    },
    {
      id: 'dead-owner',
      clause: 'A wait reports that the signaller ended while it held the robust mutex.',
      allows: [['EOWNERDEAD', 0]],
      unsupported: [DEATH_UNREPORTED],
      porting:
        'Handle EOWNERDEAD after a wait as after a lock. Where it is not reported, the wait never returns.',
      run({ posix }) {
        requireDeathReports(posix);
        const [cond, mutex] = [
          condFrom(posix, null),
          mutexWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST }),
        ];
        let status = posix.pthread_mutex_lock(mutex);
        const signaller = start(
          posix,
          ({ cond, mutex }, { posix }) =>
            posix.pthread_mutex_lock(mutex) || posix.pthread_cond_signal(cond),
          { cond, mutex },
        );
        while (status === 0) status = posix.pthread_cond_wait(cond, mutex);
        join(posix, signaller);
        return [status, posix.pthread_mutex_consistent(mutex) || posix.pthread_mutex_unlock(mutex)];
      },
    },
    {
      id: 'no-eintr',
      clause: 'Handled signals do not make a condition wait fail.',
      assertions: [4],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts a condition wait.',
      run({ posix }) {
        const { cond, mutex } = monitorOf(posix);
        const wait = () => posix.pthread_cond_wait(cond, mutex);
        return underSignals(posix, () => signalled(posix, { cond, mutex }, wait, BRIEF_MS));
      },
    },
  ],
  pthread_cond_timedwait: [
    {
      id: 'signalled',
      clause: 'A timed wait that is signalled before its deadline succeeds.',
      assertions: [1, 3],
      allows: [0],
      porting: 'A timed wait could sleep through a signal.',
      run({ posix }) {
        const [{ cond, mutex }, deadline] = [monitorOf(posix), deadlineIn(posix, AMPLE_MS)];
        return signalled(
          posix,
          { cond, mutex },
          () => posix.pthread_cond_timedwait(cond, mutex, deadline),
          BRIEF_MS,
        );
      },
    },
    {
      id: 'past-deadline',
      clause: 'A wait whose deadline has passed times out, and the caller keeps the mutex.',
      assertions: [2, 4],
      allows: ['ETIMEDOUT'],
      porting: 'A late caller could block, or lose the mutex.',
      run({ posix }) {
        const { cond, mutex } = monitorOf(posix);
        return unsignalled(posix, mutex, () =>
          posix.pthread_cond_timedwait(cond, mutex, deadlineIn(posix, -1000)),
        );
      },
    },
    {
      id: 'retakes-late',
      clause: 'A wait that times out still waits for the mutex, however long that is held.',
      assertions: [2],
      allows: [['ETIMEDOUT', 0]],
      porting: 'The deadline bounds the wait for a signal, and not the whole call.',
      run({ posix }) {
        const [{ cond, mutex }, finished] = [monitorOf(posix), flag()];
        must('lock', posix.pthread_mutex_lock(mutex));
        const holder = start(
          posix,
          ({ mutex, finished }, { posix }) => {
            posix.pthread_mutex_lock(mutex);
            posix.nanosleep({ tv_sec: 0, tv_nsec: 40e6 }, null);
            finished[0] = 1;
            posix.pthread_mutex_unlock(mutex);
          },
          { mutex, finished },
        );
        const wait = () => posix.pthread_cond_timedwait(cond, mutex, deadlineIn(posix, 5));
        let status = wait();
        while (status === 0 || (status === 'ETIMEDOUT' && !finished[0])) status = wait();
        const unlocked = posix.pthread_mutex_unlock(mutex);
        join(posix, holder);
        return [status, unlocked];
      },
    },
    {
      id: 'invalid-deadline',
      clause: 'A condition wait refuses nanoseconds below zero or of a whole second.',
      assertions: [4],
      allows: [['EINVAL', 'EINVAL']],
      porting: 'A loop that stops only at ETIMEDOUT spins on a deadline that was not normalised.',
      run({ posix }) {
        const [{ cond, mutex }, { tv_sec }] = [monitorOf(posix), deadlineIn(posix, 0)];
        return [-1, 1e9].map((tv_nsec) =>
          unsignalled(posix, mutex, () =>
            posix.pthread_cond_timedwait(cond, mutex, { tv_sec, tv_nsec }),
          ),
        );
      },
    },
    {
      id: 'far-deadline',
      clause: 'A wait whose deadline is 30 days ahead lasts until it is signalled.',
      assertions: [2],
      allows: [0],
      porting:
        'A distant deadline that stands for "never" can expire at once. Use pthread_cond_wait, or wait in steps of less than 24 days.',
      run({ posix }) {
        const [{ cond, mutex }, deadline] = [monitorOf(posix), deadlineIn(posix, THIRTY_DAYS_MS)];
        return signalled(
          posix,
          { cond, mutex },
          () => posix.pthread_cond_timedwait(cond, mutex, deadline),
          LASTING_MS,
        );
      },
    },
  ],
  pthread_cond_clockwait: [
    {
      id: 'overrides',
      clause: "The clock in the call, and not the condition variable's, measures the deadline.",
      allows: [WHEN_DUE],
      unsupported: ['ENOSYS'],
      porting: 'Where the function is missing, choose the clock with pthread_condattr_setclock.',
      run({ posix }) {
        const [{ cond, mutex }, clock] = [monitorOf(posix), posix.CLOCK_MONOTONIC];
        return expiry(posix, clock, (deadline) =>
          unsignalled(posix, mutex, () =>
            posix.pthread_cond_clockwait(cond, mutex, clock, deadline),
          ),
        );
      },
    },
    {
      id: 'signalled',
      clause: 'A wait on a chosen clock that is signalled before its deadline succeeds.',
      allows: [0],
      unsupported: ['ENOSYS'],
      porting: 'Where the function is missing, C code that calls it does not link.',
      run({ posix }) {
        const [{ cond, mutex }, clock] = [monitorOf(posix), posix.CLOCK_MONOTONIC];
        const deadline = deadlineIn(posix, AMPLE_MS, clock);
        return signalled(
          posix,
          { cond, mutex },
          () => posix.pthread_cond_clockwait(cond, mutex, clock, deadline),
          BRIEF_MS,
        );
      },
    },
    {
      id: 'cpu-clock',
      clause: 'A condition wait refuses a deadline on a CPU-time clock.',
      allows: ['EINVAL'],
      unsupported: ['ENOSYS'],
      porting: 'Only the wall clock and the monotonic clock are portable in a condition wait.',
      run({ posix }) {
        const [{ cond, mutex }, clock] = [monitorOf(posix), posix.CLOCK_PROCESS_CPUTIME_ID];
        return unsignalled(posix, mutex, () =>
          posix.pthread_cond_clockwait(cond, mutex, clock, { tv_sec: 0, tv_nsec: 0 }),
        );
      },
    },
  ],
  pthread_cond_signal: [
    {
      id: 'wakes-each',
      clause: 'Each signal, sent without the mutex, lets another of three waiters leave with it.',
      assertions: [1, 2, 4],
      allows: [[1, 2, 3]],
      porting: 'A queue that signals once for each item could leave a consumer asleep.',
      run({ posix }) {
        const monitor = monitorOf(posix);
        return withWaiters(posix, monitor, 3, (release) =>
          [1, 2, 3].map(() => release(1, () => posix.pthread_cond_signal(monitor.cond))),
        );
      },
    },
    {
      id: 'no-waiter',
      clause: 'A signal that finds no waiter is not kept for the next one.',
      assertions: [3],
      allows: ['ETIMEDOUT'],
      porting: 'Test the predicate before waiting; an early signal is lost.',
      run: ({ posix }) => waitAfter(posix, (cond) => posix.pthread_cond_signal(cond)),
    },
  ],
  pthread_cond_broadcast: [
    {
      id: 'wakes-all',
      clause: 'One broadcast lets three waiters leave, each owning the mutex in turn.',
      assertions: [1, 2, 4],
      allows: [3],
      porting: 'A shutdown that broadcasts once could leave threads asleep.',
      run({ posix }) {
        const monitor = monitorOf(posix);
        return withWaiters(posix, monitor, 3, (release) =>
          release(3, () => posix.pthread_cond_broadcast(monitor.cond)),
        );
      },
    },
    {
      id: 'no-waiter',
      clause: 'A broadcast that finds no waiter is not kept for later ones.',
      assertions: [3],
      allows: ['ETIMEDOUT'],
      porting: 'Test the predicate before waiting; an early broadcast is lost.',
      run: ({ posix }) => waitAfter(posix, (cond) => posix.pthread_cond_broadcast(cond)),
    },
    {
      id: 'waiter-killed',
      clause: 'Broadcasting after a process was killed in a wait on the same shared condition.',
      allows: 'unspecified',
      unsupported: NO_PEERS,
      porting:
        'POSIX has no robust condition variable, and one killed waiter can hang every process that uses it. Signal between processes with semaphores.',
      run: (pt) =>
        withPeers(
          pt,
          {},
          [
            ({ cond, mutex, say }, { posix }) => {
              say(posix.pthread_mutex_lock(mutex));
              for (;;) posix.pthread_cond_wait(cond, mutex);
            },
            ({ cond, mutex, say }, { posix }) => {
              posix.pthread_mutex_lock(mutex);
              const waits = new Int32Array(new SharedArrayBuffer(4));
              posix.pthread_create(
                { value: null },
                null,
                ({ cond, mutex, waits }, { posix }) => {
                  posix.pthread_mutex_lock(mutex);
                  for (;;) {
                    Atomics.add(waits, 0, 1);
                    Atomics.notify(waits, 0);
                    posix.pthread_cond_wait(cond, mutex);
                  }
                },
                { cond, mutex, waits },
              );
              // The two threads take turns, so that every broadcast finds a live waiter.
              for (let round = 0; round < 4; round++) {
                posix.pthread_mutex_unlock(mutex);
                Atomics.wait(waits, 0, round);
                posix.pthread_mutex_lock(mutex);
                if (round === 0) say('broadcasting');
                posix.pthread_cond_broadcast(cond);
              }
              say('returned');
            },
          ],
          async ({ mutex }, victim, survivor) => {
            await victim.begin();
            must('lock', pt.posix.pthread_mutex_lock(mutex));
            victim.waitUntilAsleep();
            await victim.kill();
            must('unlock', pt.posix.pthread_mutex_unlock(mutex));
            return [await survivor.begin(), await survivor.hear(AMPLE_MS / 2)];
          },
        ),
    },
  ],
});
