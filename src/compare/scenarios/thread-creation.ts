// Creating a thread.
import type { Pthreads } from '../../api.js';
import type { Out, pthread_t } from '../../posix/types.js';
import type { Status } from '../../runtime/runtime.js';
import { type Observation, Skip, scenariosOf } from '../model/scenario.js';
import { detachStateOf, stackSizeOf } from './parts/attributes.js';
import { must, refused } from './parts/calls.js';
import {
  dropPrivilege,
  fifoAttr,
  NO_SCHEDULING,
  permittedFifoAttr,
  schedulingOf,
} from './parts/privilege.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import {
  attrOf,
  attrWith,
  detachedAttr,
  flag,
  inThread,
  join,
  linger,
  raise,
  start,
  whileRunning,
} from './parts/threads.js';

const MIB = 1 << 20;

/** A routine: works until its CPU clock shows this many milliseconds, and gives the reading. */
function useCpu(milliseconds: number, { posix }: Pthreads): Observation {
  for (const time = { tv_sec: 0, tv_nsec: 0 }; ; ) {
    const status = posix.clock_gettime(posix.CLOCK_THREAD_CPUTIME_ID, time);
    const used = time.tv_sec * 1e3 + time.tv_nsec / 1e6;
    if (status || used >= milliseconds) return status || used;
  }
}

export const scenarios = scenariosOf({
  pthread_create: [
    {
      id: 'runs-alongside',
      clause: 'The routine runs on a new thread while its creator carries on.',
      assertions: [1, 12],
      allows: [['another thread', 'saw the creator go on']],
      porting: 'A creator and its thread cannot be relied on to wait for each other.',
      run({ posix }) {
        const wentOn = flag();
        const thread = start(
          posix,
          ({ creator, wentOn }, { posix }) => [
            posix.pthread_equal(creator, posix.pthread_self()) ? 'same thread' : 'another thread',
            Atomics.wait(wentOn, 0, 0, 2000) === 'timed-out'
              ? 'blocked the creator'
              : 'saw the creator go on',
          ],
          { creator: posix.pthread_self(), wentOn },
        );
        raise(wentOn);
        return join(posix, thread);
      },
    },
    {
      id: 'stores-id',
      clause: 'The id that the creator gets is the one that the thread sees as its own.',
      assertions: [4],
      allows: ['equal'],
      porting: 'Tables keyed by thread id would not find their threads.',
      run({ posix }) {
        const thread = start(posix, (_, { posix }) => posix.pthread_self());
        return posix.pthread_equal(thread, join<pthread_t>(posix, thread)) ? 'equal' : 'unequal';
      },
    },
    {
      id: 'argument',
      clause: 'The routine gets the argument, and shares the memory that it points to.',
      assertions: [5],
      allows: [[41, 42]],
      porting: 'State cannot be handed to a thread through its argument.',
      run({ posix }) {
        const cell = flag().fill(41);
        return [inThread(posix, (cell) => cell[0]++, cell), cell[0]];
      },
    },
    {
      id: 'null-attr',
      clause: 'With no attributes the defaults apply, so the thread is joinable.',
      assertions: [2],
      allows: ['CREATE_JOINABLE'],
      porting: 'Ask for a joinable thread explicitly.',
      run: (pt) =>
        whileRunning(pt.posix, null, (thread) => detachStateOf(pt.posix, attrOf(pt.posix, thread))),
    },
    {
      id: 'default-stack',
      clause: "With no attributes, the stack has a size of the host's choosing.",
      allows: 'implementation-defined',
      porting: 'Deep recursion or large locals may overflow on one side: set the stack size.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) => {
          const size = stackSizeOf(posix, attrOf(posix, thread));
          return typeof size === 'number' ? `${Math.round(size / 1024)} KiB` : size;
        }),
    },
    {
      id: 'stack-size',
      clause: "The thread's stack is at least as large as the attributes ask.",
      assertions: [1],
      allows: ['large enough'],
      porting: 'Asking for a larger stack does not prevent an overflow.',
      run({ posix }) {
        const attr = attrWith(posix, (attr) => posix.pthread_attr_setstacksize(attr, 12 * MIB));
        const size = whileRunning(posix, attr, (thread) =>
          stackSizeOf(posix, attrOf(posix, thread)),
        );
        return Number(size) >= 12 * MIB ? 'large enough' : size;
      },
    },
    {
      id: 'detached',
      clause: 'The attributes can make a thread detached from its start.',
      assertions: [1],
      allows: ['CREATE_DETACHED'],
      porting: 'Threads that nobody joins would keep their resources.',
      run: ({ posix }) =>
        whileRunning(posix, detachedAttr(posix), (thread) =>
          detachStateOf(posix, attrOf(posix, thread)),
        ),
    },
    {
      id: 'scheduling',
      clause: 'The thread runs with the policy and priority that the attributes ask for.',
      assertions: [1],
      allows: [['SCHED_FIFO', 10]],
      unsupported: NO_SCHEDULING,
      porting:
        'Success does not mean that a priority is in force. Do not use one to order threads.',
      run: ({ posix }) =>
        whileRunning(posix, permittedFifoAttr(posix, 10), (thread) => schedulingOf(posix, thread)),
    },
    {
      id: 'attr-changed-later',
      clause: 'Changing the attributes afterwards does nothing to the thread.',
      assertions: [3],
      allows: ['CREATE_JOINABLE'],
      porting: 'One attributes object cannot be reused for different threads.',
      run({ posix }) {
        const attr = attrWith(posix);
        return whileRunning(
          posix,
          attr,
          (thread) =>
            posix.pthread_attr_setdetachstate(attr, posix.PTHREAD_CREATE_DETACHED) ||
            detachStateOf(posix, attrOf(posix, thread)),
        );
      },
    },
    {
      id: 'inherits-mask',
      clause: 'A new thread blocks the signals that its creator blocked, and no others.',
      assertions: [8],
      allows: [['creator: SIGUSR2', 'thread: SIGUSR2']],
      porting: 'A mask that was set without error may not be in force in a new thread.',
      run: ({ posix }) =>
        inThread(posix, (_, pt) => {
          const { posix } = pt;
          const mask = posix.sigset_t();
          const thread: Out<pthread_t> = { value: null };
          const seen: Out<string> = { value: null };
          const readMask = (_: unknown, { posix }: Pthreads) => {
            const own = posix.sigset_t();
            posix.pthread_sigmask(posix.SIG_BLOCK, null, own);
            const names = ['SIGUSR2', 'SIGHUP'] as const;
            return names.filter((name) => posix.sigismember(own, posix[name])).join('+') || 'none';
          };
          return (
            posix.sigemptyset(mask) ||
            posix.sigaddset(mask, posix.SIGUSR2) ||
            posix.pthread_sigmask(posix.SIG_SETMASK, mask) ||
            posix.pthread_create(thread, null, readMask) ||
            posix.pthread_join(thread.value as pthread_t, seen) || [
              `creator: ${readMask(null, pt)}`,
              `thread: ${seen.value}`,
            ]
          );
        }),
    },
    {
      id: 'no-pending-signals',
      clause: 'A signal that is pending for the creator is not pending for the new thread.',
      assertions: [8],
      allows: [['creator: 1', 'thread: 0']],
      unsupported: [NO_SIGNALS],
      porting: 'Where signals cannot be sent to a thread, wake it with a condition variable.',
      run: ({ posix }) =>
        inThread(posix, (_, pt) => {
          const { posix } = pt;
          const isPending = (_: unknown, { posix }: Pthreads) => {
            const pending = posix.sigset_t();
            return posix.sigpending(pending) || posix.sigismember(pending, posix.SIGURG);
          };
          const mask = posix.sigset_t();
          posix.sigemptyset(mask);
          posix.sigaddset(mask, posix.SIGURG);
          posix.pthread_sigmask(posix.SIG_BLOCK, mask);
          const sent = posix.pthread_kill(posix.pthread_self(), posix.SIGURG);
          if (sent) return `pthread_kill: ${sent}`;
          const thread: Out<pthread_t> = { value: null };
          const seen: Out<unknown> = { value: null };
          return (
            posix.pthread_create(thread, null, isPending) ||
            posix.pthread_join(thread.value as pthread_t, seen) || [
              `creator: ${isPending(null, pt)}`,
              `thread: ${seen.value}`,
            ]
          );
        }),
    },
    {
      id: 'cpu-clock',
      clause: "A new thread's CPU clock starts at zero, whatever earlier threads used.",
      assertions: [11],
      allows: ['starts afresh'],
      unsupported: [refused('clock_gettime', 'EINVAL'), refused('clock_gettime', 'ENOSYS')],
      porting: 'CPU time cannot be measured for each thread: profile with the monotonic clock.',
      run({ posix }) {
        const earlier = inThread(posix, useCpu, 50);
        if (typeof earlier === 'string') return refused('clock_gettime', earlier as Status);
        return Number(inThread(posix, useCpu, 0)) < earlier ? 'starts afresh' : 'carries on';
      },
    },
    {
      id: 'out-of-memory',
      clause: 'With no room for its stack, creation fails and the routine never runs.',
      assertions: [10, 13],
      allows: [['EAGAIN', 'did not run']],
      porting: 'Running out of memory for stacks may not be an error that can be handled.',
      process: 'fresh',
      run({ posix }) {
        const attr = attrWith(posix);
        for (let size = 2 ** 52; posix.pthread_attr_setstacksize(attr, size) !== 0; ) size /= 2;
        const runs = flag();
        const threads: pthread_t[] = [];
        let status: Status = 0;
        // A thread keeps its stack until it is joined.
        while (status === 0 && threads.length < 8) {
          const thread: Out<pthread_t> = { value: null };
          status = posix.pthread_create(thread, attr, (runs) => Atomics.add(runs, 0, 1), runs);
          if (status === 0) threads.push(thread.value as pthread_t);
        }
        for (const thread of threads) join(posix, thread);
        // Gives a thread that should not exist its turn.
        inThread(posix, () => 0);
        return [status, runs[0] === threads.length ? 'did not run' : 'ran'];
      },
    },
    {
      id: 'thread-limit',
      clause: 'Creation fails at the limit on threads, and works again below it.',
      assertions: [13],
      allows: [['EAGAIN', 0]],
      porting: 'A program that starts threads without bound cannot recover at the limit.',
      env: { POSIX_THREADS_LIMIT: '1' },
      run({ posix }) {
        const create = () => posix.pthread_create({ value: null }, null, linger, flag());
        return [whileRunning(posix, null, create), create()];
      },
    },
    {
      id: 'unprivileged',
      clause: 'Asking for a real-time policy without the right to it fails.',
      assertions: [13],
      allows: ['EPERM'],
      unsupported: NO_SCHEDULING,
      porting: 'A fallback that waits for EPERM never runs, though the policy is not in force.',
      process: 'fresh',
      run({ posix }) {
        dropPrivilege(posix);
        const thread: Out<pthread_t> = { value: null };
        const status = posix.pthread_create(thread, fifoAttr(posix, 10), linger, flag());
        const outcome = status || schedulingOf(posix, thread.value as pthread_t);
        if (Array.isArray(outcome) && outcome[0] === 'SCHED_FIFO')
          throw new Skip('this user is allowed SCHED_FIFO');
        return outcome;
      },
    },
    {
      id: 'destroyed-attr',
      clause: 'Creating a thread with attributes that have been destroyed.',
      assertions: [13],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Destroying the attributes too early may go unnoticed on one side.',
      run({ posix }) {
        const attr = attrWith(posix);
        must('attr_destroy', posix.pthread_attr_destroy(attr));
        return posix.pthread_create({ value: null }, attr, () => 0);
      },
    },
    {
      id: 'no-eintr',
      clause: 'Signals that reach the creator do not make creation fail.',
      assertions: [14],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts the call.',
      run: ({ posix }) =>
        underSignals(posix, () => {
          const thread: Out<pthread_t> = { value: null };
          return (
            posix.pthread_create(thread, null, () => 0) ||
            posix.pthread_join(thread.value as pthread_t)
          );
        }),
    },
  ],
});
