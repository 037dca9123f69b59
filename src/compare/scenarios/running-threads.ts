// A running thread's CPU clock, scheduling, name and affinity.
import type { Posix } from '../../posix/index.js';
import type { Out, pthread_t } from '../../posix/types.js';
import { type Observation, Skip, scenariosOf } from '../model/scenario.js';
import { MAY_BE_REJECTED, withEffect } from './parts/attributes.js';
import { must, refused } from './parts/calls.js';
import { deadlineIn } from './parts/lock-deadlines.js';
import { dropPrivilege, NO_SCHEDULING, permittedFifoAttr, policyOf } from './parts/privilege.js';
import { joinedThread, whileGrandchildRuns, whileRunning } from './parts/threads.js';

function nameOf(posix: Posix, thread: pthread_t): Observation {
  const name: Out<string> = { value: null };
  return posix.pthread_getname_np(thread, name) || String(name.value);
}

function cpusOf(posix: Posix, thread: pthread_t): number[] {
  const cpus: Out<number[]> = { value: null };
  must('getaffinity_np', posix.pthread_getaffinity_np(thread, cpus));
  return cpus.value ?? [];
}

/** Confines the thread to the first of the CPUs that it may use. */
function pin(posix: Posix, thread: pthread_t): void {
  must('setaffinity_np', posix.pthread_setaffinity_np(thread, cpusOf(posix, thread).slice(0, 1)));
}

const NO_NAMES = refused('setname_np', 'ENOSYS');
const NO_AFFINITY = refused('getaffinity_np', 'ENOSYS');

const NO_CPU_CLOCKS = [refused('getcpuclockid', 'ENOENT'), refused('getcpuclockid', 'ENOSYS')];

function cpuTimeOf(posix: Posix, thread: pthread_t): number {
  const clock = { value: 0 };
  must('getcpuclockid', posix.pthread_getcpuclockid(thread, clock));
  const { tv_sec, tv_nsec } = deadlineIn(posix, 0, clock.value);
  return tv_sec * 1e3 + tv_nsec / 1e6;
}

export const scenarios = scenariosOf({
  pthread_getcpuclockid: [
    {
      id: 'measures-thread',
      clause: "A waiting thread's CPU clock does not count the work of the thread that reads it.",
      assertions: [1, 2],
      allows: ['counts its own work'],
      unsupported: NO_CPU_CLOCKS,
      porting: "A watchdog or profiler cannot read another thread's CPU time.",
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) => {
          const reader = posix.pthread_self();
          const lead = () => cpuTimeOf(posix, reader) - cpuTimeOf(posix, thread);
          const [initial, giveUp] = [lead(), performance.now() + 5000];
          while (performance.now() < giveUp) if (lead() > initial + 5) return 'counts its own work';
          return 'keeps pace with the reader';
        }),
    },
    {
      id: 'joined',
      clause: 'Asking for the CPU clock of a thread that has been joined.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'ESRCH',
      porting: "Read a thread's CPU time before it ends.",
      run: ({ posix }) => posix.pthread_getcpuclockid(joinedThread(posix), { value: 0 }),
    },
  ],
  pthread_getschedparam: [
    {
      id: 'stores',
      clause: 'A successful call stores a policy and a priority for an ordinary thread.',
      assertions: [1, 3],
      allows: ['stored'],
      unsupported: ['ENOSYS'],
      porting: 'Initialise both outputs: success may leave them as they were.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) => {
          const policy: Out<number> = { value: null };
          const status = posix.pthread_getschedparam(thread, policy, {});
          return status || (policy.value === null ? 'nothing stored' : 'stored');
        }),
    },
  ],
  pthread_setschedparam: [
    {
      id: 'changes',
      clause: 'A running thread moves to SCHED_RR 5, and back to SCHED_OTHER.',
      assertions: [1, 3],
      allows: [['SCHED_RR', 5, 'SCHED_OTHER', 0]],
      unsupported: [...NO_SCHEDULING, refused('setschedparam', 'ENOTSUP')],
      porting: 'A policy that is accepted may be ignored. Do not rely on one for latency.',
      run: ({ posix }) =>
        whileRunning(posix, permittedFifoAttr(posix, 10), (thread) =>
          [
            [posix.SCHED_RR, 5],
            [posix.SCHED_OTHER, 0],
          ].flatMap(([policy, sched_priority]) => {
            must('setschedparam', posix.pthread_setschedparam(thread, policy, { sched_priority }));
            return policyOf(posix, thread);
          }),
        ),
    },
    {
      id: 'invalid',
      clause: 'A running thread may refuse a number that is not a policy, and then keeps its own.',
      assertions: [3, 4],
      allows: MAY_BE_REJECTED,
      porting: 'Success cannot be used to find out which policies the host has.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) =>
          withEffect(
            () => posix.pthread_setschedparam(thread, 99, { sched_priority: 0 }),
            () => policyOf(posix, thread),
          ),
        ),
    },
    {
      id: 'unprivileged',
      clause:
        'Without the right to it, a running thread is not moved to SCHED_FIFO. EPERM is optional.',
      assertions: [4],
      allows: [
        ['EPERM', 'unchanged'],
        [0, 'unchanged'],
      ],
      unsupported: [['ENOTSUP', 'unchanged']],
      process: 'fresh',
      porting: 'A warning that waits for EPERM never shows, though the thread was not promoted.',
      run({ posix }) {
        dropPrivilege(posix);
        const outcome = whileRunning(posix, null, (thread) =>
          withEffect(
            () => posix.pthread_setschedparam(thread, posix.SCHED_FIFO, { sched_priority: 10 }),
            () => policyOf(posix, thread),
          ),
        );
        if (outcome[0] === 0 && outcome[1] === 'changed')
          throw new Skip('this user is allowed SCHED_FIFO');
        return outcome;
      },
    },
  ],
  pthread_setschedprio: [
    {
      id: 'changes',
      clause: "A SCHED_FIFO thread's priority goes from 10 to 5, and its policy stays.",
      assertions: [1, 3],
      allows: [['SCHED_FIFO', 5]],
      unsupported: [...NO_SCHEDULING, 'ENOSYS', 'ENOTSUP'],
      porting: 'Priorities cannot be adjusted while threads run.',
      run: ({ posix }) =>
        whileRunning(
          posix,
          permittedFifoAttr(posix, 10),
          (thread) => posix.pthread_setschedprio(thread, 5) || policyOf(posix, thread),
        ),
    },
    {
      id: 'invalid',
      clause:
        "A priority outside the policy's range may be refused; the thread then keeps its own.",
      assertions: [2, 3],
      allows: MAY_BE_REJECTED,
      unsupported: [['ENOSYS', 'unchanged']],
      porting: 'Do not count on this call to check a priority.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) =>
          withEffect(
            () => posix.pthread_setschedprio(thread, 9999),
            () => policyOf(posix, thread),
          ),
        ),
    },
  ],
  pthread_setname_np: [
    {
      id: 'names',
      clause: 'Extension: a running thread can be given a name of 15 bytes.',
      allows: ['fifteen-letters'],
      unsupported: [NO_NAMES],
      porting: 'Put calls that name threads behind a feature test: they may not link.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) => {
          must('setname_np', posix.pthread_setname_np(thread, 'fifteen-letters'));
          return nameOf(posix, thread);
        }),
    },
    {
      id: 'too-long',
      clause: 'Extension: a name of 16 bytes is refused, not shortened.',
      allows: [['ERANGE', 'short']],
      unsupported: [NO_NAMES],
      porting: 'Cut names to 15 bytes, and keep full ones in a table of your own.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) => {
          must('setname_np', posix.pthread_setname_np(thread, 'short'));
          return [posix.pthread_setname_np(thread, 'sixteen-letters!'), nameOf(posix, thread)];
        }),
    },
  ],
  pthread_getname_np: [
    {
      id: 'inherited',
      clause: "Extension: a thread that was never named has its creator's name.",
      allows: ['creator'],
      unsupported: [NO_NAMES],
      porting: 'Logs cannot take a label from the thread: keep one under a key.',
      run: ({ posix }) =>
        whileGrandchildRuns(
          posix,
          (creator) => must('setname_np', posix.pthread_setname_np(creator, 'creator')),
          null,
          (thread) => nameOf(posix, thread),
        ),
    },
  ],
  pthread_setaffinity_np: [
    {
      id: 'pins',
      clause: 'Extension: a thread can be confined to one CPU.',
      allows: [1],
      unsupported: [NO_AFFINITY],
      porting: 'Threads cannot be pinned, so per-CPU data needs locks.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) => {
          pin(posix, thread);
          return cpusOf(posix, thread).length;
        }),
    },
    {
      id: 'empty',
      clause: 'Extension: a set with no CPU is refused, and the thread keeps its own.',
      allows: [['EINVAL', 'unchanged']],
      unsupported: [NO_AFFINITY],
      porting: 'Put calls that set affinity behind a feature test: they may not link.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) =>
          withEffect(
            () => posix.pthread_setaffinity_np(thread, []),
            () => cpusOf(posix, thread),
          ),
        ),
    },
  ],
  pthread_getaffinity_np: [
    {
      id: 'inherited',
      clause: "Extension: a new thread is confined to its creator's one CPU.",
      allows: [1],
      unsupported: [NO_AFFINITY],
      porting: 'Size a pool with sysconf, not by counting the CPUs in a mask.',
      run: ({ posix }) =>
        whileGrandchildRuns(
          posix,
          (creator) => pin(posix, creator),
          null,
          (thread) => cpusOf(posix, thread).length,
        ),
    },
  ],
});
