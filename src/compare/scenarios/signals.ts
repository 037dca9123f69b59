// Signal masks, and signals sent to a thread.
import { once } from 'node:events';
import type { Posix } from '../../posix/index.js';
import type { sigset_t } from '../../posix/types.js';
import { type Outcome, scenariosOf } from '../model/scenario.js';
import { withEffect } from './parts/attributes.js';
import { must } from './parts/calls.js';
import { NO_SIGNALS } from './parts/signals.js';
import {
  flag,
  inThread,
  join,
  joinedThread,
  raise,
  start,
  waitFor,
  whileRunning,
} from './parts/threads.js';

const WATCHED = ['SIGHUP', 'SIGUSR2', 'SIGALRM', 'SIGKILL', 'SIGSTOP'] as const;
type Watched = (typeof WATCHED)[number];

function setOf(posix: Posix, ...signals: Watched[]): sigset_t {
  const set = posix.sigset_t();
  must('sigemptyset', posix.sigemptyset(set));
  for (const signal of signals) must('sigaddset', posix.sigaddset(set, posix[signal]));
  return set;
}

const membersOf = (posix: Posix, set: sigset_t): string =>
  WATCHED.filter((signal) => posix.sigismember(set, posix[signal]) === 1).join('+') || 'none';

/** Makes one call in a thread that blocks SIGHUP and SIGUSR2. */
function changeMask(posix: Posix, how: number, set: sigset_t | null) {
  const [old, now] = [setOf(posix), setOf(posix)];
  const status = inThread(
    posix,
    ({ initial, how, set, old, now }, { posix }) => {
      posix.pthread_sigmask(posix.SIG_SETMASK, initial);
      const status = posix.pthread_sigmask(how, set, old);
      posix.pthread_sigmask(posix.SIG_BLOCK, null, now);
      return status;
    },
    { initial: setOf(posix, 'SIGHUP', 'SIGUSR2'), how, set, old, now },
  );
  return { status, old: membersOf(posix, old), now: membersOf(posix, now) };
}

/** Handles SIGUSR2 during `use`, which can wait for the handler to have run. */
async function withHandler(
  use: (handled: () => Promise<string>) => Outcome | Promise<Outcome>,
): Promise<Outcome> {
  const handler = () => {};
  // Node reports a signal from the event loop, so a wait that begins after the sending sees it.
  const handled = () =>
    once(process, 'SIGUSR2', { signal: AbortSignal.timeout(5000) }).then(
      () => 'handled',
      () => 'lost',
    );
  process.on('SIGUSR2', handler);
  try {
    return await use(handled);
  } finally {
    process.off('SIGUSR2', handler);
  }
}

export const scenarios = scenariosOf({
  pthread_sigmask: [
    {
      id: 'block',
      clause: 'SIG_BLOCK adds SIGALRM to a mask of SIGHUP and SIGUSR2.',
      assertions: [1, 3, 4, 14],
      allows: ['SIGHUP+SIGUSR2+SIGALRM'],
      porting: 'Blocking one signal could unblock others.',
      run: ({ posix }) => changeMask(posix, posix.SIG_BLOCK, setOf(posix, 'SIGALRM')).now,
    },
    {
      id: 'unblock',
      clause: 'SIG_UNBLOCK removes SIGHUP from the mask, and ignores a signal that is not in it.',
      assertions: [6],
      allows: ['SIGUSR2'],
      porting: 'Save the mask and restore it whole.',
      run: ({ posix }) =>
        changeMask(posix, posix.SIG_UNBLOCK, setOf(posix, 'SIGHUP', 'SIGALRM')).now,
    },
    {
      id: 'replace',
      clause: 'SIG_SETMASK replaces the mask, and hands back the old one.',
      assertions: [5, 7],
      allows: [['SIGALRM', 'SIGHUP+SIGUSR2']],
      porting: 'A mask cannot be saved and restored around a section.',
      run({ posix }) {
        const { now, old } = changeMask(posix, posix.SIG_SETMASK, setOf(posix, 'SIGALRM'));
        return [now, old];
      },
    },
    {
      id: 'query',
      clause: 'With no set, even SIG_SETMASK only reports the mask.',
      assertions: [8],
      allows: [['SIGHUP+SIGUSR2', 'SIGHUP+SIGUSR2']],
      porting: 'To read the mask safely, block an empty set instead of passing NULL.',
      run({ posix }) {
        const { old, now } = changeMask(posix, posix.SIG_SETMASK, null);
        return [old, now];
      },
    },
    {
      id: 'unblockable',
      clause: 'Blocking SIGKILL and SIGSTOP succeeds, and leaves them out of the mask.',
      assertions: [10],
      allows: [[0, 'none']],
      porting: 'Blocking a full set of signals may fail, or be read back wrongly.',
      run({ posix }) {
        const { status, now } = changeMask(
          posix,
          posix.SIG_SETMASK,
          setOf(posix, 'SIGKILL', 'SIGSTOP'),
        );
        return [status, now];
      },
    },
    {
      id: 'invalid',
      clause: 'An unknown way of changing the mask is refused, and changes nothing.',
      assertions: [12, 14, 16],
      allows: [['EINVAL', 'SIGHUP+SIGUSR2']],
      porting: 'A wrong constant may change the mask unnoticed.',
      run({ posix }) {
        const { status, now } = changeMask(posix, 99, setOf(posix, 'SIGALRM'));
        return [status, now];
      },
    },
    {
      id: 'per-thread',
      clause: "A thread's change to its mask leaves its creator's mask alone.",
      assertions: [1],
      allows: [[0, 'unchanged']],
      porting: 'Signals cannot be steered to one thread by blocking them in the others.',
      run: ({ posix }) =>
        withEffect(
          () => changeMask(posix, posix.SIG_BLOCK, setOf(posix, 'SIGALRM')).status,
          () => {
            const own = setOf(posix);
            return posix.pthread_sigmask(posix.SIG_BLOCK, null, own) || membersOf(posix, own);
          },
        ),
    },
    {
      id: 'delivers-pending',
      clause: 'A blocked signal stays pending, and is delivered by the call that unblocks it.',
      assertions: [9],
      allows: [['SIGUSR2', 'none', 'handled']],
      unsupported: [NO_SIGNALS],
      porting: 'Where signals cannot be sent to a thread, a mask holds nothing back.',
      run: ({ posix }) =>
        withHandler(async (handled) => {
          const [before, after] = [setOf(posix), setOf(posix)];
          const sent = inThread(
            posix,
            ({ set, before, after }, { posix }) =>
              posix.pthread_sigmask(posix.SIG_BLOCK, set) ||
              posix.pthread_kill(posix.pthread_self(), posix.SIGUSR2) ||
              posix.sigpending(before) ||
              posix.pthread_sigmask(posix.SIG_UNBLOCK, set) ||
              // Only a blocked signal shows as pending.
              posix.pthread_sigmask(posix.SIG_BLOCK, set) ||
              posix.sigpending(after),
            { set: setOf(posix, 'SIGUSR2'), before, after },
          );
          must('pthread_kill', sent);
          return [membersOf(posix, before), membersOf(posix, after), await handled()];
        }),
    },
  ],
  pthread_kill: [
    {
      id: 'delivers',
      clause: 'A signal sent to another thread runs the handler, and the thread lives on.',
      assertions: [1, 3],
      allows: [['handled', 'result']],
      unsupported: [NO_SIGNALS],
      porting: 'Wake threads with a condition variable: in C, a wasm signal may end its target.',
      run: ({ posix }) =>
        withHandler(async (handled) => {
          const release = flag();
          const thread = start(
            posix,
            (release) => Atomics.wait(release, 0, 0) && 'result',
            release,
          );
          const sent = posix.pthread_kill(thread, posix.SIGUSR2);
          const handler = sent || (await handled());
          raise(release);
          const result = join<string>(posix, thread);
          must('pthread_kill', sent);
          return [handler, result];
        }),
    },
    {
      id: 'directed',
      clause: 'A signal that its target blocks waits for that thread, though others would take it.',
      assertions: [1],
      allows: ['SIGUSR2'],
      unsupported: [NO_SIGNALS],
      porting: 'A signal cannot be used to reach one particular thread.',
      run: ({ posix }) =>
        withHandler(() => {
          const [blocked, sent, set] = [flag(), flag(), setOf(posix, 'SIGUSR2')];
          const thread = start(
            posix,
            ({ blocked, sent, set }, { posix }) => {
              posix.pthread_sigmask(posix.SIG_BLOCK, set);
              Atomics.store(blocked, 0, 1);
              Atomics.notify(blocked, 0);
              Atomics.wait(sent, 0, 0);
              posix.sigpending(set);
            },
            { blocked, sent, set },
          );
          waitFor(blocked);
          const status = posix.pthread_kill(thread, posix.SIGUSR2);
          raise(sent);
          join(posix, thread);
          must('pthread_kill', status);
          return membersOf(posix, set);
        }),
    },
    {
      id: 'zero',
      clause: 'Signal 0 only checks: it succeeds, and the thread goes on.',
      assertions: [2, 3],
      allows: [0],
      porting: 'Keep your own record of which threads are alive.',
      run: ({ posix }) => whileRunning(posix, null, (thread) => posix.pthread_kill(thread, 0)),
    },
    {
      id: 'invalid',
      clause: 'Numbers that are not signals are refused, and the thread goes on.',
      assertions: [4, 5, 7],
      allows: [['EINVAL', 'EINVAL']],
      porting: 'A wrong signal number may end a thread instead of failing.',
      run: ({ posix }) =>
        whileRunning(posix, null, (thread) =>
          [-1, 9999].map((signal) => posix.pthread_kill(thread, signal)),
        ),
    },
    {
      id: 'joined',
      clause: 'Checking with signal 0 on a thread that has been joined.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'ESRCH',
      porting: 'In C this reads freed memory, so it is no test of whether a thread lives.',
      run: ({ posix }) => posix.pthread_kill(joinedThread(posix), 0),
    },
  ],
});
