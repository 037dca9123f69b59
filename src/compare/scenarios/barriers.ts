// Barriers and their attributes.

import { scenariosOf } from '../model/scenario.js';
import { barrierFor, completeRound, serialNamed, startArrival } from './parts/barriers.js';
import { attributeScenarios, BARRIER_ATTR } from './parts/sharing-attrs.js';
import { NO_SIGNALS } from './parts/signals.js';
import { join, start } from './parts/threads.js';
import { signalThenRelease } from './parts/waiters.js';

export const scenarios = scenariosOf({
  ...attributeScenarios(BARRIER_ATTR, {
    default: [1, 3],
    independent: [2],
    reinitialise: [1],
    twice: [2],
    reads: [1, 3],
    uninitialised: [4],
    shared: [1, 3],
    invalid: [2],
  }),
  pthread_barrier_init: [
    {
      id: 'count-of-one',
      clause: 'A barrier for one thread never blocks, and makes it the serial thread each time.',
      assertions: [1, 2],
      allows: [['SERIAL', 'SERIAL']],
      porting: 'Code that is run with a single worker needs a special case.',
      run({ posix }) {
        const barrier = barrierFor(posix, 1);
        const pass = () => serialNamed(posix, posix.pthread_barrier_wait(barrier));
        return [pass(), pass()];
      },
    },
    {
      id: 'count-of-zero',
      clause: 'A count of zero is refused.',
      assertions: [3],
      allows: ['EINVAL'],
      porting: 'Check for an empty set of workers yourself.',
      run: ({ posix }) => posix.pthread_barrier_init(posix.pthread_barrier_t(), null, 0),
    },
    {
      id: 'huge-count',
      clause: 'Whether counts of INT_MAX and UINT_MAX are accepted.',
      allows: 'unspecified',
      porting:
        'The largest count differs. Do not use a huge one to mean a barrier that never opens.',
      run: ({ posix }) =>
        [2 ** 31 - 1, 2 ** 32 - 1].map((count) =>
          posix.pthread_barrier_init(posix.pthread_barrier_t(), null, count),
        ),
    },
    {
      id: 'twice',
      clause: 'Initialising a barrier that is already initialised.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'Destroy a barrier before giving it a new count.',
      run: ({ posix }) => posix.pthread_barrier_init(barrierFor(posix, 2), null, 3),
    },
  ],
  pthread_barrier_destroy: [
    {
      id: 'after-wait',
      clause: 'A barrier that was used can be destroyed, and made again with another count.',
      assertions: [1, 3],
      allows: [[0, 0, 'SERIAL']],
      porting: 'The number of workers cannot change between phases.',
      run({ posix }) {
        const barrier = barrierFor(posix, 2);
        completeRound(posix, barrier, [startArrival(posix, barrier)]);
        return [
          posix.pthread_barrier_destroy(barrier),
          posix.pthread_barrier_init(barrier, null, 1),
          serialNamed(posix, posix.pthread_barrier_wait(barrier)),
        ];
      },
    },
    {
      id: 'uninitialised',
      clause: 'Destroying a barrier that was never initialised.',
      assertions: [2],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Clean-up after a failed set-up may go wrong on one side only.',
      run: ({ posix }) => posix.pthread_barrier_destroy(posix.pthread_barrier_t()),
    },
  ],
  pthread_barrier_wait: [
    {
      id: 'gathers',
      clause: 'Two threads wait for the third, and exactly one of the three is the serial thread.',
      assertions: [1, 2, 4, 5],
      allows: [['waits', 'waits', 0, 0, 'SERIAL']],
      porting: 'A phase can start early, or its closing work be done twice.',
      run({ posix }) {
        const barrier = barrierFor(posix, 3);
        const early = [startArrival(posix, barrier), startArrival(posix, barrier)];
        return [...early.map((thread) => thread.state()), ...completeRound(posix, barrier, early)];
      },
    },
    {
      id: 'resets',
      clause: 'A barrier resets itself: 50 rounds back to back have 50 serial threads.',
      assertions: [2],
      allows: [50],
      porting: 'A loop needs two barriers, used in turn.',
      run({ posix }) {
        const barrier = barrierFor(posix, 2);
        const startLooper = () =>
          start(
            posix,
            (barrier, { posix }) =>
              Array.from({ length: 50 }, () => posix.pthread_barrier_wait(barrier)).filter(
                (result) => result === posix.PTHREAD_BARRIER_SERIAL_THREAD,
              ).length,
            barrier,
          );
        const [first, second] = [startLooper(), startLooper()];
        return join<number>(posix, first) + join<number>(posix, second);
      },
    },
    {
      id: 'no-cancellation',
      clause: 'It is not a cancellation point: a cancelled thread stays for its round.',
      allows: [[0, 'waits', 0, 'SERIAL']],
      porting: 'Cancelling one worker can leave the rest at the barrier for good.',
      run({ posix }) {
        const barrier = barrierFor(posix, 2);
        const waiter = startArrival(posix, barrier);
        return [
          posix.pthread_cancel(waiter.thread),
          waiter.state(),
          ...completeRound(posix, barrier, [waiter]),
        ];
      },
    },
    {
      id: 'signal',
      clause: 'A thread at a barrier goes on waiting after it handles a signal.',
      assertions: [3],
      allows: ['waits'],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, no handler runs during this wait.',
      run({ posix }) {
        const barrier = barrierFor(posix, 2);
        const waiter = startArrival(posix, barrier);
        const [state] = signalThenRelease(posix, waiter, () => posix.pthread_barrier_wait(barrier));
        return state;
      },
    },
    {
      id: 'uninitialised',
      clause: 'Waiting at a barrier that was never initialised.',
      assertions: [6],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting:
        'Barriers have no static initialiser. Zeroed storage may let threads through, or hang.',
      run: ({ posix }) => serialNamed(posix, posix.pthread_barrier_wait(posix.pthread_barrier_t())),
    },
  ],
});
