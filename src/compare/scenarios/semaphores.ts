// Semaphores without names.
import type { Posix } from '../../posix/index.js';
import { scenariosOf } from '../model/scenario.js';
import { must, refused } from './parts/calls.js';
import { AMPLE_MS, BRIEF_MS, deadlineIn } from './parts/lock-deadlines.js';
import {
  countOf,
  NEEDS_NAMES,
  openNamed,
  semaphoreAt,
  taking,
  withName,
} from './parts/semaphores.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import { clockWaitScenarios, type Subject, timedWaitScenarios } from './parts/timed-locks.js';
import { elsewhere, lostUpdates, startWaiter } from './parts/waiters.js';

function semaphoreOfOne(posix: Posix): Subject {
  const sem = semaphoreAt(posix, 1);
  return {
    obstacle: taking(sem),
    wait: (deadline) => posix.sem_timedwait(sem, deadline),
    clockWait: (clock, deadline) => posix.sem_clockwait(sem, clock, deadline),
    state: () => countOf(posix, sem),
  };
}

export const scenarios = scenariosOf({
  sem_init: [
    {
      id: 'value',
      clause: 'A semaphore that starts at 2 can be taken twice, by any thread, and no more.',
      assertions: [1, 2, 4, 5],
      allows: [[0, 0, 'EAGAIN']],
      porting: 'A semaphore admits the wrong number of threads.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 2);
        return [
          posix.sem_trywait(sem),
          elsewhere(posix, [['sem_trywait', sem]]),
          posix.sem_trywait(sem),
        ];
      },
    },
    {
      id: 'shared',
      clause: 'A process-shared semaphore also wakes a thread of the same process.',
      allows: [['waits', 0, 0]],
      unsupported: [refused('sem_init', 'ENOSYS'), refused('sem_init', 'ENOTSUP')],
      porting: 'Ask for process sharing only where there is another process.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0, 1);
        const waiter = startWaiter(posix, [['sem_wait', sem]]);
        return [waiter.state(), posix.sem_post(sem), waiter.result()];
      },
    },
    {
      id: 'limit',
      clause: 'A value of SEM_VALUE_MAX is accepted, and one more is refused.',
      assertions: [6],
      allows: [[0, 'EINVAL']],
      porting: 'Check large values against SEM_VALUE_MAX yourself.',
      run: ({ posix }) =>
        [posix.SEM_VALUE_MAX, posix.SEM_VALUE_MAX + 1].map((value) =>
          posix.sem_init(posix.sem_t(), 0, value),
        ),
    },
    {
      id: 'largest-value',
      clause: 'The value of SEM_VALUE_MAX, read back from a semaphore. It is at least 32767.',
      allows: 'implementation-defined',
      porting: 'A count that fits on one side can overflow on the other.',
      run: ({ posix }) => countOf(posix, semaphoreAt(posix, posix.SEM_VALUE_MAX)),
    },
    {
      id: 'twice',
      clause: 'Initialising a semaphore that is already initialised.',
      assertions: [11],
      allows: 'undefined',
      porting: 'Do not use sem_init to reset a count.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 1);
        return [posix.sem_init(sem, 0, 5), countOf(posix, sem)];
      },
    },
  ],
  sem_destroy: [
    {
      id: 'reinitialise',
      clause: 'A semaphore with no waiter can be destroyed, and made again with a new value.',
      assertions: [1, 3, 4],
      allows: [[0, 0, 5]],
      porting: 'The storage of a semaphore cannot be reused.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 1);
        return [posix.sem_destroy(sem), posix.sem_init(sem, 0, 5), countOf(posix, sem)];
      },
    },
    {
      id: 'use-after',
      clause: 'Destroying a semaphore again, and posting, taking and reading it afterwards.',
      assertions: [5],
      allows: 'undefined',
      recommends: ['EINVAL', 'EINVAL', 'EINVAL', 'EINVAL', 'EINVAL'],
      porting: 'Use after destruction may go unnoticed on one side.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 1);
        must('sem_destroy', posix.sem_destroy(sem));
        return [
          posix.sem_destroy(sem),
          posix.sem_post(sem),
          posix.sem_wait(sem),
          posix.sem_timedwait(sem, deadlineIn(posix, 0)),
          countOf(posix, sem),
        ];
      },
    },
    {
      id: 'named',
      clause: 'Destroying a named semaphore, which should be closed instead.',
      assertions: [7],
      allows: 'undefined',
      ...NEEDS_NAMES,
      run: ({ posix }) => posix.sem_destroy(withName(posix, (name) => openNamed(posix, name, 0))),
    },
  ],
  sem_wait: [
    {
      id: 'decrements',
      clause: 'A positive count goes down by one, with no wait.',
      assertions: [1, 9],
      allows: [[0, 2]],
      porting: 'A semaphore loses count of its resources.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 3);
        return [posix.sem_wait(sem), countOf(posix, sem)];
      },
    },
    {
      id: 'blocks',
      clause: 'At zero the call blocks until a post, which it uses up.',
      assertions: [3, 13],
      allows: [['waits', 0, 0, 0]],
      porting: 'A consumer can run before there is anything to consume.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        const waiter = startWaiter(posix, [['sem_wait', sem]]);
        return [waiter.state(), posix.sem_post(sem), waiter.result(), countOf(posix, sem)];
      },
    },
    {
      id: 'exclusive',
      clause: 'Two threads that use a semaphore of 1 as a lock lose no update.',
      allows: [0],
      porting: 'A semaphore cannot stand in for a mutex.',
      run: ({ posix }) => lostUpdates(posix, taking(semaphoreAt(posix, 1))),
    },
    {
      id: 'cancelled',
      clause: 'It is a cancellation point: a blocked thread ends, and takes no later post.',
      allows: [[0, 'CANCELED', 0, 1]],
      porting: 'Stop a blocked thread with a flag and a post.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        const waiter = startWaiter(posix, [['sem_wait', sem]]);
        waiter.state();
        return [
          posix.pthread_cancel(waiter.thread),
          waiter.result(),
          posix.sem_post(sem),
          countOf(posix, sem),
        ];
      },
    },
  ],
  sem_trywait: [
    {
      id: 'takes',
      clause: 'It takes one from a positive count.',
      allows: [[0, 1]],
      porting: 'A try that succeeds may not have taken anything.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 2);
        return [posix.sem_trywait(sem), countOf(posix, sem)];
      },
    },
    {
      id: 'empty',
      clause: 'At zero it fails with EAGAIN, and owes nothing to the next post.',
      allows: [['EAGAIN', 0, 1]],
      porting: 'Polling a semaphore can swallow a post.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        return [posix.sem_trywait(sem), posix.sem_post(sem), countOf(posix, sem)];
      },
    },
  ],
  sem_timedwait: [
    ...timedWaitScenarios(semaphoreOfOne, 0, {
      expires: [2, 7, 10],
      past: [3],
      free: [1, 11],
      released: [4],
      invalid: [6],
    }),
    {
      id: 'leaves-no-trace',
      clause: 'A wait that has timed out takes nothing from the next post.',
      assertions: [4],
      allows: [['ETIMEDOUT', 0, 1]],
      porting: 'Each timeout can swallow a post.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        return [
          posix.sem_timedwait(sem, deadlineIn(posix, BRIEF_MS)),
          posix.sem_post(sem),
          countOf(posix, sem),
        ];
      },
    },
  ],
  sem_clockwait: clockWaitScenarios(semaphoreOfOne, 0),
  sem_post: [
    {
      id: 'increments',
      clause: 'With no waiter, each post adds one.',
      assertions: [1, 4],
      allows: [[0, 0, 2]],
      porting: 'Posts that come before the wait are lost.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        return [posix.sem_post(sem), posix.sem_post(sem), countOf(posix, sem)];
      },
    },
    {
      id: 'wakes-one',
      clause: 'With two threads blocked, one post lets just one of them through.',
      assertions: [1, 2],
      allows: [[0, 'ETIMEDOUT', 0, 0]],
      porting: 'One item of work can wake two consumers.',
      run({ posix }) {
        const [sem, passed] = [semaphoreAt(posix, 0), semaphoreAt(posix, 0)];
        const startConsumer = () =>
          startWaiter(posix, [
            ['sem_wait', sem],
            ['sem_post', passed],
          ]);
        const consumers = [startConsumer(), startConsumer()];
        consumers[1].state();
        must('sem_post', posix.sem_post(sem));
        const passes = [AMPLE_MS, BRIEF_MS].map((ms) =>
          posix.sem_timedwait(passed, deadlineIn(posix, ms)),
        );
        must('sem_post', posix.sem_post(sem));
        return [...passes, ...consumers.map((consumer) => consumer.result())];
      },
    },
    {
      id: 'overflow',
      clause: 'A post at SEM_VALUE_MAX fails and leaves the count alone.',
      allows: [['EOVERFLOW', 'unchanged']],
      porting: 'A count that nobody takes from can wrap round.',
      run({ posix }) {
        const sem = semaphoreAt(posix, posix.SEM_VALUE_MAX);
        return [
          posix.sem_post(sem),
          countOf(posix, sem) === posix.SEM_VALUE_MAX ? 'unchanged' : 'changed',
        ];
      },
    },
    {
      id: 'no-eintr',
      clause: 'Signals do not make a post fail or go missing.',
      assertions: [5],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts this call.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        return underSignals(posix, () => posix.sem_post(sem) || posix.sem_trywait(sem));
      },
    },
  ],
  sem_getvalue: [
    {
      id: 'reads',
      clause: 'It reports the count, and reading does not change it.',
      assertions: [1, 4, 5],
      allows: [[7, 7]],
      porting: 'Keep a count of your own beside the semaphore.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 7);
        return [countOf(posix, sem), countOf(posix, sem)];
      },
    },
    {
      id: 'with-waiter',
      clause: 'While one thread is blocked, it reports 0 or -1.',
      assertions: [2],
      allows: [0, -1],
      porting: 'Do not count waiters with sem_getvalue.',
      run({ posix }) {
        const sem = semaphoreAt(posix, 0);
        const waiter = startWaiter(posix, [['sem_wait', sem]]);
        waiter.state();
        const count = countOf(posix, sem);
        return posix.sem_post(sem) || waiter.result() || count;
      },
    },
  ],
});
