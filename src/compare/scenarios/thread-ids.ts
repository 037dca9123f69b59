// What a thread's id is for: asking about it, joining, detaching and comparing.

import type { Pthreads } from '../../api.js';
import type { Out, pthread_t } from '../../posix/types.js';
import { scenariosOf } from '../model/scenario.js';
import { detachStateOf, stackSizeOf } from './parts/attributes.js';
import { refused } from './parts/calls.js';
import { cancelWhenReady } from './parts/cancellation.js';
import { dawdle, endedThread, expiringJoin, pause, resultOfJoin } from './parts/joins.js';
import { countAtExit, withKey } from './parts/keys.js';
import { deadlineIn } from './parts/lock-deadlines.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import {
  attrOf,
  detachedAttr,
  flag,
  inThread,
  join,
  joinedThread,
  raise,
  start,
  whileRunning,
} from './parts/threads.js';

export const scenarios = scenariosOf({
  pthread_getattr_np: [
    {
      id: 'main-detach-state',
      clause: 'Extension: whether the main thread is reported as joinable.',
      allows: 'unspecified',
      porting: 'Do not have another thread join or detach the main one.',
      run: ({ posix }) => detachStateOf(posix, attrOf(posix, posix.pthread_self())),
    },
    {
      id: 'main-stack',
      clause: 'Extension: the main thread, which no call created, reports a stack too.',
      allows: ['has a stack'],
      unsupported: [refused('getattr_np', 'ENOSYS')],
      porting: 'Code that measures its remaining stack cannot do so on the main thread.',
      run({ posix }) {
        const size = stackSizeOf(posix, attrOf(posix, posix.pthread_self()));
        return Number(size) >= posix.PTHREAD_STACK_MIN ? 'has a stack' : size;
      },
    },
  ],
  pthread_join: [
    {
      id: 'waits',
      clause: 'Joining a running thread waits for its result.',
      assertions: [1, 5],
      allows: ['result'],
      porting: "A join would not be enough to wait for a thread's work.",
      run: ({ posix }) => join<string>(posix, start(posix, dawdle, flag())),
    },
    {
      id: 'already-ended',
      clause: 'A thread that ended earlier keeps its result until it is joined.',
      assertions: [1, 2],
      allows: ['result'],
      porting: 'The results of quick threads would be lost.',
      run: ({ posix }) => join<string>(posix, endedThread(posix)),
    },
    {
      id: 'after-destructors',
      clause: 'A join comes back only when a slow key destructor has finished.',
      assertions: [3],
      allows: ['finished'],
      porting: 'Freeing shared state after a join could race with destructors.',
      run({ posix }) {
        const calls = countAtExit(posix, ({ count }) => {
          Atomics.wait(count, 0, 0, 20);
          Atomics.add(count, 0, 1);
        });
        return calls ? 'finished' : 'unfinished';
      },
    },
    {
      id: 'by-sibling',
      clause: 'A thread can be joined by one that did not create it.',
      assertions: [2],
      allows: ['result'],
      porting: 'A reaper thread cannot collect threads that others started.',
      run: ({ posix }) =>
        inThread(
          posix,
          (sibling, { posix }) => {
            const result: Out<unknown> = { value: null };
            return posix.pthread_join(sibling, result) || String(result.value);
          },
          start(posix, dawdle, flag()),
        ),
    },
    {
      id: 'joiner-cancelled',
      clause: 'A joiner can be cancelled as it waits, and its target can then still be joined.',
      assertions: [4],
      allows: [['CANCELED', 0]],
      porting: 'Cancelling a joiner would hang, or lose the thread that it waited for.',
      run({ posix }) {
        const release = flag();
        const target = start(posix, (release) => Atomics.wait(release, 0, 0, 5000), release);
        const [joiner] = cancelWhenReady(
          posix,
          ({ ready, argument: target }, { posix }) => {
            Atomics.store(ready, 0, 1);
            return posix.pthread_join(target);
          },
          target,
        );
        raise(release);
        return [joiner, posix.pthread_join(target)];
      },
    },
    {
      id: 'reclaims',
      clause: "A join frees the thread's resources, so 300 can be created in turn.",
      allows: [300],
      porting: 'A program that keeps starting threads runs out of memory: use a pool.',
      run: ({ posix }) =>
        Array.from({ length: 300 }, () => inThread(posix, () => 1)).reduce((sum, ran) => sum + ran),
    },
    {
      id: 'self',
      clause: 'A created thread joins itself.',
      assertions: [6],
      allows: 'undefined',
      recommends: 'EDEADLK',
      porting: 'Compare ids before joining in code that any thread may run.',
      run: ({ posix }) =>
        inThread(posix, (_, { posix }) => posix.pthread_join(posix.pthread_self())),
    },
    {
      id: 'main-self',
      clause: 'The main thread joins itself.',
      assertions: [6],
      allows: 'undefined',
      recommends: 'EDEADLK',
      porting: 'A shutdown loop that joins every thread must leave out the main one.',
      run: ({ posix }) => posix.pthread_join(posix.pthread_self()),
    },
    {
      id: 'twice',
      clause: 'Joining a thread that has already been joined.',
      assertions: [6],
      allows: 'undefined',
      recommends: 'ESRCH',
      porting: 'In C the id may by then belong to another thread. Forget it after the join.',
      run: ({ posix }) => posix.pthread_join(joinedThread(posix)),
    },
    {
      id: 'no-eintr',
      clause: 'Signals do not cut short the wait for a thread to end.',
      assertions: [6],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts the call.',
      run: ({ posix }) =>
        underSignals(posix, () => posix.pthread_join(start(posix, dawdle, flag()))),
    },
  ],
  pthread_tryjoin_np: [
    {
      id: 'running',
      clause: 'Extension: trying to join a running thread fails, and leaves it joinable.',
      allows: ['EBUSY'],
      unsupported: ['ENOSYS'],
      porting: 'Poll a flag that the thread sets, then join it.',
      run: ({ posix }) => whileRunning(posix, null, (thread) => posix.pthread_tryjoin_np(thread)),
    },
    {
      id: 'ended',
      clause: 'Extension: repeated tries get the result once the thread has ended.',
      allows: ['result'],
      unsupported: ['ENOSYS'],
      porting: 'A polling loop would never collect the thread.',
      run({ posix }) {
        const thread = start(posix, dawdle, flag());
        return resultOfJoin(posix, thread, (result) => {
          for (; ; pause(1)) {
            const status = posix.pthread_tryjoin_np(thread, result);
            if (status !== 'EBUSY') return status;
          }
        });
      },
    },
  ],
  pthread_timedjoin_np: [
    {
      id: 'expires',
      clause: 'Extension: a timed join gives up at its deadline, and leaves the thread joinable.',
      allows: [['ETIMEDOUT', 'not early']],
      unsupported: ['ENOSYS'],
      porting: 'Wait on a condition variable with a deadline, then join.',
      run: ({ posix }) =>
        expiringJoin(posix, posix.CLOCK_REALTIME, (thread, deadline) =>
          posix.pthread_timedjoin_np(thread, null, deadline),
        ),
    },
    {
      id: 'in-time',
      clause: 'Extension: a timed join gets the result of a thread that ends in time.',
      allows: ['result'],
      unsupported: ['ENOSYS'],
      porting: 'Use a plain join once the thread has said that it is done.',
      run({ posix }) {
        const thread = start(posix, dawdle, flag());
        const deadline = deadlineIn(posix, 8000);
        return resultOfJoin(posix, thread, (result) =>
          posix.pthread_timedjoin_np(thread, result, deadline),
        );
      },
    },
    {
      id: 'far-deadline',
      clause: 'Extension: a join with a deadline 30 days ahead waits for the thread.',
      allows: ['result'],
      unsupported: ['ENOSYS'],
      porting: 'A distant deadline cannot stand in for no deadline.',
      run({ posix }) {
        const deadline = deadlineIn(posix, 30 * 86_400_000);
        const thread = start(posix, dawdle, flag());
        return resultOfJoin(posix, thread, (result) =>
          posix.pthread_timedjoin_np(thread, result, deadline),
        );
      },
    },
    {
      id: 'invalid-deadline',
      clause: 'Extension: a join refuses a deadline with a billion nanoseconds.',
      allows: ['EINVAL'],
      unsupported: ['ENOSYS'],
      porting: 'Carry nanoseconds into seconds: in C the call may wait for ever.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) =>
          posix.pthread_timedjoin_np(thread, null, { tv_sec: 0, tv_nsec: 1e9 }),
        ),
    },
  ],
  pthread_clockjoin_np: [
    {
      id: 'monotonic',
      clause: 'Extension: a join can give up at a deadline on the monotonic clock.',
      allows: [['ETIMEDOUT', 'not early']],
      unsupported: ['ENOSYS'],
      porting: 'Fall back to pthread_timedjoin_np, which follows changes to the date.',
      run: ({ posix }) =>
        expiringJoin(posix, posix.CLOCK_MONOTONIC, (thread, deadline) =>
          posix.pthread_clockjoin_np(thread, null, posix.CLOCK_MONOTONIC, deadline),
        ),
    },
    {
      id: 'cpu-clock',
      clause: 'Extension: a join refuses a deadline on a CPU-time clock.',
      allows: ['EINVAL'],
      unsupported: ['ENOSYS'],
      porting: 'Where the function is missing, a program that calls it does not link.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) =>
          posix.pthread_clockjoin_np(thread, null, posix.CLOCK_PROCESS_CPUTIME_ID, {
            tv_sec: 0,
            tv_nsec: 0,
          }),
        ),
    },
  ],
  pthread_detach: [
    {
      id: 'keeps-running',
      clause: 'A running thread becomes detached, and goes on with its work.',
      assertions: [1, 2, 3],
      allows: [[0, 'CREATE_DETACHED', 'went on']],
      porting: 'Background work would stop, or leak, once its thread is detached.',
      run({ posix }) {
        const [release, done] = [flag(), flag()];
        const thread = start(
          posix,
          ({ release, done }) => {
            Atomics.wait(release, 0, 0);
            Atomics.store(done, 0, 1);
            Atomics.notify(done, 0);
          },
          { release, done },
        );
        const outcome = [posix.pthread_detach(thread), detachStateOf(posix, attrOf(posix, thread))];
        raise(release);
        return [...outcome, Atomics.wait(done, 0, 0, 5000) === 'timed-out' ? 'stopped' : 'went on'];
      },
    },
    {
      id: 'ended',
      clause: 'A thread that has ended can be detached instead of joined.',
      assertions: [1, 3],
      allows: [0],
      porting: 'Detaching just after creation would race with a quick thread.',
      run: ({ posix }) => posix.pthread_detach(endedThread(posix)),
    },
    {
      id: 'twice',
      clause: 'Detaching a thread that is already detached.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Decide in one place who detaches a thread.',
      run: ({ posix }) =>
        whileRunning(posix, detachedAttr(posix), (thread) => posix.pthread_detach(thread)),
    },
    {
      id: 'joined',
      clause: 'Detaching a thread that has been joined.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'ESRCH',
      porting: 'In C this touches freed memory. Join or detach, never both.',
      run: ({ posix }) => posix.pthread_detach(joinedThread(posix)),
    },
  ],
  pthread_self: [
    {
      id: 'while-exiting',
      clause: 'A key destructor sees the same thread id as the routine did.',
      assertions: [1],
      allows: ['equal'],
      porting: 'A destructor could not remove its thread from a table keyed by id.',
      run({ posix }) {
        const equal = flag();
        const compare = (
          { id, equal }: { id: pthread_t; equal: Int32Array },
          { posix }: Pthreads,
        ) => Atomics.store(equal, 0, posix.pthread_equal(id, posix.pthread_self()));
        withKey(posix, compare, (key) =>
          inThread(
            posix,
            ({ key, equal }, { posix }) =>
              posix.pthread_setspecific(key, { id: posix.pthread_self(), equal }),
            { key, equal },
          ),
        );
        return equal[0] ? 'equal' : 'unequal';
      },
    },
  ],
  pthread_equal: [
    {
      id: 'living-threads',
      clause: 'Of three living threads, each equals itself and neither of the others.',
      assertions: [1],
      allows: [['100', '010', '001']],
      porting: 'Ownership cannot be recorded as a thread id.',
      run: ({ posix }) =>
        whileRunning(posix, null, (first) =>
          whileRunning(posix, null, (second) => {
            const threads = [posix.pthread_self(), first, second];
            return threads.map((one) =>
              threads.map((other) => posix.pthread_equal(one, other)).join(''),
            );
          }),
        ),
    },
  ],
});
