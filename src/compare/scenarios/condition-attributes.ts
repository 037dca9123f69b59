// The attributes of condition variables.
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import { clockOf, condattrWith, condFrom, condSharingOf, expiryOn } from './parts/conditions.js';
import { WHEN_DUE } from './parts/lock-deadlines.js';
import { NO_PEERS, withPeers } from './parts/mutex-peers.js';
import { NO_PSHARED } from './parts/mutexes.js';

export const scenarios = scenariosOf({
  pthread_condattr_init: [
    {
      id: 'defaults',
      clause: 'New condition attributes choose the wall clock.',
      assertions: [1, 3],
      allows: ['CLOCK_REALTIME'],
      porting: 'Set the clock explicitly, and take deadlines from the same one.',
      run: ({ posix }) => clockOf(posix, condattrWith(posix)),
    },
    {
      id: 'later-changes',
      clause: 'Changing or destroying the attributes leaves a condition variable its clock.',
      assertions: [2],
      allows: [WHEN_DUE],
      porting: 'Keep the attributes alive and unchanged for as long as the condition variable.',
      run({ posix }) {
        const attr = condattrWith(posix, { clock: posix.CLOCK_MONOTONIC });
        const cond = condFrom(posix, attr);
        must('setclock', posix.pthread_condattr_setclock(attr, posix.CLOCK_REALTIME));
        must('condattr_destroy', posix.pthread_condattr_destroy(attr));
        return expiryOn(posix, cond, posix.CLOCK_MONOTONIC);
      },
    },
  ],
  pthread_condattr_destroy: [
    {
      id: 'reinitialise',
      clause: 'Destroyed condition attributes can be initialised again, and forget their clock.',
      assertions: [1, 2, 3],
      allows: [[0, 0, 'CLOCK_REALTIME']],
      porting: 'Reused attributes could pass an old clock to a new condition variable.',
      run({ posix }) {
        const attr = condattrWith(posix, { clock: posix.CLOCK_MONOTONIC });
        return [
          posix.pthread_condattr_destroy(attr),
          posix.pthread_condattr_init(attr),
          clockOf(posix, attr),
        ];
      },
    },
    {
      id: 'uninitialised',
      clause: 'Destroying condition attributes that were never initialised.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Clean-up after a failed set-up may go wrong on one side only.',
      run: ({ posix }) => posix.pthread_condattr_destroy(posix.pthread_condattr_t()),
    },
  ],
  pthread_condattr_getclock: [
    {
      id: 'reads',
      clause: 'Each clock for condition waits is read back as it was set.',
      assertions: [1, 2],
      allows: [['CLOCK_MONOTONIC', 'CLOCK_REALTIME']],
      porting: 'Code cannot find out which clock its deadlines must come from.',
      run({ posix }) {
        const attr = condattrWith(posix);
        return [posix.CLOCK_MONOTONIC, posix.CLOCK_REALTIME].map(
          (clock) => posix.pthread_condattr_setclock(attr, clock) || clockOf(posix, attr),
        );
      },
    },
  ],
  pthread_condattr_setclock: [
    {
      id: 'monotonic',
      clause: 'With the monotonic clock chosen, a timed wait reads its deadline on that clock.',
      assertions: [1],
      allows: [WHEN_DUE],
      porting:
        'Where the choice is ignored, a monotonic deadline lies in 1970 and every wait ends at once.',
      run({ posix }) {
        const clock = posix.CLOCK_MONOTONIC;
        return expiryOn(posix, condFrom(posix, condattrWith(posix, { clock })), clock);
      },
    },
    {
      id: 'cpu-clock',
      clause: 'The CPU-time clocks of the process and the thread are refused for conditions.',
      assertions: [1, 2],
      allows: [['EINVAL', 'EINVAL']],
      porting: 'A wait on a CPU-time clock could be accepted and never end.',
      run: ({ posix }) =>
        [posix.CLOCK_PROCESS_CPUTIME_ID, posix.CLOCK_THREAD_CPUTIME_ID].map((clock) =>
          posix.pthread_condattr_setclock(condattrWith(posix), clock),
        ),
    },
    {
      id: 'unknown-clock',
      clause: 'A number that is no clock may be refused for a condition variable.',
      assertions: [2],
      allows: ['EINVAL', 0],
      porting: 'Success does not show that the host has the clock, so it is no test for one.',
      run: ({ posix }) => posix.pthread_condattr_setclock(condattrWith(posix), 99),
    },
  ],
  pthread_condattr_getpshared: [
    {
      id: 'reads',
      clause: 'The attributes of a condition variable say private, until shared is set.',
      assertions: [1, 2, 3],
      allows: [['PROCESS_PRIVATE', 'PROCESS_SHARED']],
      unsupported: [NO_PSHARED],
      porting:
        'Reading the value back does not show that a condition variable can really be shared.',
      run: ({ posix }) => [
        condSharingOf(posix, condattrWith(posix)),
        condSharingOf(posix, condattrWith(posix, { pshared: posix.PTHREAD_PROCESS_SHARED })),
      ],
    },
  ],
  pthread_condattr_setpshared: [
    {
      id: 'invalid',
      clause:
        'A number that is neither private nor shared may be refused for a condition variable.',
      assertions: [2],
      allows: ['EINVAL', 0],
      porting: 'A wrong constant may go unnoticed on one side.',
      run: ({ posix }) => posix.pthread_condattr_setpshared(condattrWith(posix), 99),
    },
    {
      id: 'between-processes',
      clause: 'A signal on a shared condition variable wakes a waiter in another process.',
      assertions: [1, 2],
      allows: [[0, 42]],
      unsupported: NO_PEERS,
      porting:
        'A host can accept a shared condition variable and have no second process. Use threads there.',
      run: (pt) =>
        withPeers(
          pt,
          {},
          [
            ({ cond, mutex, data, say }, { posix }) => {
              let status = posix.pthread_mutex_lock(mutex);
              say(status);
              while (status === 0 && data[0] === 0) status = posix.pthread_cond_wait(cond, mutex);
              say(status || data[0]);
            },
          ],
          async ({ cond, mutex, data }, waiter) => {
            await waiter.begin();
            must('lock', pt.posix.pthread_mutex_lock(mutex));
            data[0] = 42;
            const status = pt.posix.pthread_cond_signal(cond);
            must('unlock', pt.posix.pthread_mutex_unlock(mutex));
            return [status, await waiter.hear()];
          },
        ),
    },
  ],
});
