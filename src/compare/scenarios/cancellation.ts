// Cancellation and cleanup handlers.
import { scenariosOf } from '../model/scenario.js';
import { named } from './parts/calls.js';
import { cancelWhenReady } from './parts/cancellation.js';
import { mutexWith } from './parts/mutexes.js';
import { flag, inThread, joinedThread } from './parts/threads.js';

export const scenarios = scenariosOf({
  pthread_cancel: [
    {
      id: 'asleep',
      clause: 'A request ends a thread that is asleep in nanosleep.',
      assertions: [1, 4],
      allows: [['CANCELED', 'cut short']],
      porting: 'A sleeping thread stops only when it wakes: sleep on a condition variable.',
      run({ posix }) {
        const [result, woke] = cancelWhenReady(posix, ({ ready, progress }, { posix }) => {
          Atomics.store(ready, 0, 1);
          posix.nanosleep({ tv_sec: 5, tv_nsec: 0 });
          return progress[0]++;
        });
        return [result, woke ? 'slept on' : 'cut short'];
      },
    },
    {
      id: 'no-point-reached',
      clause: 'A thread that reaches no cancellation point returns its own result.',
      assertions: [1],
      allows: ['result'],
      porting: 'Pure computation could be stopped half-way.',
      run: ({ posix }) =>
        cancelWhenReady(posix, ({ ready, requested }) => {
          Atomics.store(ready, 0, 1);
          Atomics.wait(requested, 0, 0);
          return 'result';
        })[0],
    },
    {
      id: 'does-not-wait',
      clause: "The call comes back without waiting for the target's cleanup handler.",
      assertions: [2, 3],
      allows: [['CANCELED', 'came back first']],
      porting: "Cancelling while holding a lock that the target's handler needs would deadlock.",
      run({ posix }) {
        const [result, sawReturn] = cancelWhenReady(
          posix,
          ({ ready, requested, progress }, { posix }) => {
            posix.pthread_cleanup_push(() => {
              if (Atomics.wait(requested, 0, 0, 3000) !== 'timed-out') progress[0]++;
            });
            Atomics.store(ready, 0, 1);
            return posix.nanosleep({ tv_sec: 5, tv_nsec: 0 });
          },
        );
        return [result, sawReturn ? 'came back first' : 'waited'];
      },
    },
    {
      id: 'handler-not-cancelled',
      clause: 'A cleanup handler can pass a cancellation point without being cut short.',
      assertions: [2],
      allows: [['CANCELED', 'finished']],
      porting: 'A handler that writes or waits would have to disable cancellation first.',
      run({ posix }) {
        const [result, finished] = cancelWhenReady(
          posix,
          ({ ready, requested, progress }, { posix }) => {
            posix.pthread_cleanup_push(() => {
              posix.pthread_testcancel();
              progress[0]++;
            });
            Atomics.store(ready, 0, 1);
            Atomics.wait(requested, 0, 0);
            return posix.pthread_testcancel();
          },
        );
        return [result, finished ? 'finished' : 'cut short'];
      },
    },
    {
      id: 'self',
      clause: 'A thread can cancel itself, and ends at its next cancellation point.',
      assertions: [1],
      allows: [['CANCELED', 'after the call']],
      porting: 'Code after a request to oneself may not run.',
      run({ posix }) {
        const passed = flag();
        const result = inThread(
          posix,
          (passed, { posix }) => {
            posix.pthread_cancel(posix.pthread_self());
            passed[0] = 1;
            return posix.pthread_testcancel();
          },
          passed,
        );
        return [result, passed[0] ? 'after the call' : 'in the call'];
      },
    },
    {
      id: 'joined',
      clause: 'Cancelling a thread that has been joined.',
      assertions: [5],
      allows: 'undefined',
      recommends: 'ESRCH',
      porting: 'In C a stale id may cancel a newer thread.',
      run: ({ posix }) => posix.pthread_cancel(joinedThread(posix)),
    },
  ],
  pthread_testcancel: [
    {
      id: 'acts',
      clause: 'The call comes back while there is no request, and not once there is one.',
      assertions: [1],
      allows: [['CANCELED', 'passed 1 of 2']],
      porting: 'A computing thread cannot be stopped this way: poll a flag.',
      run({ posix }) {
        const [result, passed] = cancelWhenReady(
          posix,
          ({ ready, requested, progress }, { posix }) => {
            posix.pthread_testcancel();
            progress[0]++;
            Atomics.store(ready, 0, 1);
            Atomics.wait(requested, 0, 0);
            posix.pthread_testcancel();
            return progress[0]++;
          },
        );
        return [result, `passed ${passed} of 2`];
      },
    },
    {
      id: 'disabled',
      clause: 'With cancellation disabled, testing for a pending request does nothing.',
      assertions: [2],
      allows: ['result'],
      porting: 'Disabling cancellation would not protect a critical section.',
      run: ({ posix }) =>
        cancelWhenReady(posix, ({ ready, requested }, { posix }) => {
          posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_DISABLE);
          Atomics.store(ready, 0, 1);
          Atomics.wait(requested, 0, 0);
          return posix.pthread_testcancel() || 'result';
        })[0],
    },
  ],
  pthread_setcancelstate: [
    {
      id: 'old-state',
      clause: 'A new thread starts enabled, and each change reports the state before it.',
      assertions: [1, 2],
      allows: [['CANCEL_ENABLE', 'CANCEL_DISABLE']],
      porting: 'Nested sections cannot save and restore the state.',
      run: ({ posix }) =>
        inThread(posix, (_, { posix }) =>
          [posix.PTHREAD_CANCEL_DISABLE, posix.PTHREAD_CANCEL_ENABLE].map((state) => {
            const old = { value: -1 };
            return posix.pthread_setcancelstate(state, old) || old.value;
          }),
        ).map((old) => named(posix, ['PTHREAD_CANCEL_ENABLE', 'PTHREAD_CANCEL_DISABLE'], old)),
    },
    {
      id: 'stays-pending',
      clause: 'A request made while disabled spares a sleep, and acts after enabling.',
      assertions: [1],
      allows: [['CANCELED', 'slept']],
      porting: 'A request that arrives in a protected section would be lost, or break into it.',
      run({ posix }) {
        const [result, slept] = cancelWhenReady(
          posix,
          ({ ready, requested, progress }, { posix }) => {
            posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_DISABLE);
            Atomics.store(ready, 0, 1);
            Atomics.wait(requested, 0, 0);
            if (posix.nanosleep({ tv_sec: 0, tv_nsec: 1e6 }) === 0) progress[0]++;
            posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_ENABLE);
            return posix.pthread_testcancel();
          },
        );
        return [result, slept ? 'slept' : 'cut short'];
      },
    },
    {
      id: 'invalid',
      clause: 'A number that is not a cancel state may be refused.',
      assertions: [3],
      allows: ['EINVAL', 0],
      recommends: 'EINVAL',
      porting: 'Restoring a state that was never saved may go unnoticed.',
      run: ({ posix }) => inThread(posix, (_, { posix }) => posix.pthread_setcancelstate(99)),
    },
  ],
  pthread_setcanceltype: [
    {
      id: 'old-type',
      clause: 'A new thread starts deferred, and each change reports the type before it.',
      assertions: [1, 2],
      allows: [['CANCEL_DEFERRED', 'CANCEL_ASYNCHRONOUS']],
      porting: 'Nested sections cannot save and restore the type.',
      run: ({ posix }) =>
        inThread(posix, (_, { posix }) =>
          [posix.PTHREAD_CANCEL_ASYNCHRONOUS, posix.PTHREAD_CANCEL_DEFERRED].map((type) => {
            const old = { value: -1 };
            return posix.pthread_setcanceltype(type, old) || old.value;
          }),
        ).map((old) =>
          named(posix, ['PTHREAD_CANCEL_DEFERRED', 'PTHREAD_CANCEL_ASYNCHRONOUS'], old),
        ),
    },
    {
      id: 'pending-request',
      clause: 'Turning asynchronous lets a pending request act without a cancellation point.',
      assertions: [1],
      allows: ['CANCELED', 'result'],
      porting: 'Call pthread_testcancel after the change if the request must act there.',
      run: ({ posix }) =>
        cancelWhenReady(posix, ({ ready, requested }, { posix }) => {
          Atomics.store(ready, 0, 1);
          Atomics.wait(requested, 0, 0);
          return posix.pthread_setcanceltype(posix.PTHREAD_CANCEL_ASYNCHRONOUS) || 'result';
        })[0],
    },
    {
      id: 'invalid',
      clause: 'A number that is not a cancel type may be refused.',
      assertions: [3],
      allows: ['EINVAL', 0],
      recommends: 'EINVAL',
      porting: 'Restoring a type that was never saved may go unnoticed.',
      run: ({ posix }) => inThread(posix, (_, { posix }) => posix.pthread_setcanceltype(99)),
    },
  ],
  pthread_cleanup_push: [
    {
      id: 'own-thread',
      clause: 'A handler runs on the thread that pushed it, not the one that cancels it.',
      assertions: [1],
      allows: [['CANCELED', 'unlocked']],
      porting: 'A handler could not unlock a mutex that its thread holds.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK });
        const [result] = cancelWhenReady(
          posix,
          ({ ready, requested, argument: mutex }, { posix }) => {
            posix.pthread_mutex_lock(mutex);
            posix.pthread_cleanup_push(posix.pthread_mutex_unlock, mutex);
            Atomics.store(ready, 0, 1);
            Atomics.wait(requested, 0, 0);
            return posix.pthread_testcancel();
          },
          mutex,
        );
        return [
          result,
          posix.pthread_mutex_trylock(mutex) || posix.pthread_mutex_unlock(mutex) || 'unlocked',
        ];
      },
    },
  ],
  pthread_cleanup_pop: [
    {
      id: 'executes',
      clause: 'Of handlers 1 to 3, popping with 1, 0 and 1 runs 3 and then 1.',
      assertions: [1],
      allows: [[3, 1]],
      porting: 'The normal path would release too much, or too little.',
      run({ posix }) {
        const ran: number[] = [];
        for (const handler of [1, 2, 3])
          posix.pthread_cleanup_push((argument: number) => ran.push(argument), handler);
        for (const execute of [1, 0, 1]) posix.pthread_cleanup_pop(execute);
        return ran;
      },
    },
    {
      id: 'removes',
      clause: 'A handler that a pop has run does not run again when the thread exits.',
      assertions: [1],
      allows: [1],
      porting: 'A resource would be freed twice.',
      run({ posix }) {
        const calls = flag();
        inThread(
          posix,
          (calls, { posix }) => {
            posix.pthread_cleanup_push(() => calls[0]++);
            posix.pthread_cleanup_pop(1);
            posix.pthread_exit();
          },
          calls,
        );
        return calls[0];
      },
    },
  ],
});
