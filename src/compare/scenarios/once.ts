// One-time initialisation.
import type { Pthreads } from '../../api.js';
import type { pthread_once_t } from '../../posix/types.js';
import { type Observation, scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import { flag, join, raise, start, waitFor } from './parts/threads.js';

function callOnce({ posix }: Pthreads, control: pthread_once_t): Observation {
  let outcome = 'did not run';
  const status = posix.pthread_once(control, (...args: unknown[]) => {
    outcome = args.length === 0 ? 'ran' : 'ran with arguments';
  });
  return status || outcome;
}

/** Starts a thread that stays in the control's routine until `release`, or for `limit` ms. */
function occupy({ posix }: Pthreads, control: pthread_once_t, limit: number) {
  const [entered, release, finished] = [flag(), flag(), flag()];
  const thread = start(
    posix,
    ({ control, limit, entered, release, finished }, { posix }) =>
      posix.pthread_once(control, () => {
        Atomics.store(entered, 0, 1);
        Atomics.notify(entered, 0);
        Atomics.wait(release, 0, 0, limit);
        posix.pthread_testcancel();
        Atomics.store(finished, 0, 1);
      }),
    { control, limit, entered, release, finished },
  );
  waitFor(entered);
  return { thread, release, finished };
}

export const scenarios = scenariosOf({
  pthread_once: [
    {
      id: 'first-call-only',
      clause: 'The first call runs the routine, with no arguments; the second does not.',
      assertions: [1, 4, 5],
      allows: [['ran', 'did not run']],
      porting: 'Initialisation would be repeated or missed.',
      run(pt) {
        const control = pt.posix.PTHREAD_ONCE_INIT();
        return [callOnce(pt, control), callOnce(pt, control)];
      },
    },
    {
      id: 'per-control',
      clause: 'The control decides, not the routine: one routine runs for each of two.',
      assertions: [1],
      allows: [['ran', 'ran']],
      porting: 'Two objects cannot share an initialisation routine.',
      run: (pt) => [1, 2].map(() => callOnce(pt, pt.posix.PTHREAD_ONCE_INIT())),
    },
    {
      id: 'race',
      clause: 'When three threads race for each of 200 controls, each routine runs once.',
      assertions: [1],
      allows: [200],
      porting: 'Lazy initialisation needs a mutex of its own.',
      run({ posix }) {
        const controls = Array.from({ length: 200 }, () => posix.PTHREAD_ONCE_INIT());
        const runs = new Int32Array(new SharedArrayBuffer(4 * controls.length));
        const absent = flag().fill(3);
        const racer = () =>
          start(
            posix,
            ({ controls, runs, absent }, { posix }) => {
              Atomics.sub(absent, 0, 1);
              while (Atomics.load(absent, 0) > 0) posix.sched_yield();
              for (const [index, control] of controls.entries())
                posix.pthread_once(control, () => {
                  Atomics.add(runs, index, 1);
                  // The first routine is slow, so that the others meet it even on one core.
                  if (index === 0) Atomics.wait(absent, 0, 0, 50);
                });
            },
            { controls, runs, absent },
          );
        for (const thread of [racer(), racer(), racer()]) join(posix, thread);
        return runs.filter((count) => count === 1).length;
      },
    },
    {
      id: 'waits',
      clause: "A second caller comes back only when the first one's routine has finished.",
      assertions: [2],
      allows: [['did not run', 'finished']],
      porting: 'A thread could use state that is still being initialised.',
      run(pt) {
        const control = pt.posix.PTHREAD_ONCE_INIT();
        const { thread, release, finished } = occupy(pt, control, 50);
        const outcome = [
          callOnce(pt, control),
          Atomics.load(finished, 0) ? 'finished' : 'unfinished',
        ];
        raise(release);
        join(pt.posix, thread);
        return outcome;
      },
    },
    {
      id: 'not-cancellation-point',
      clause: 'A pending cancellation does not take effect in the call itself.',
      assertions: [3],
      allows: [['CANCELED', 'after the call']],
      porting: 'Callers would need a cleanup handler around each pthread_once.',
      run({ posix }) {
        const [requested, passed] = [flag(), flag()];
        const thread = start(
          posix,
          ({ requested, passed }, { posix }) => {
            Atomics.wait(requested, 0, 0);
            posix.pthread_once(posix.PTHREAD_ONCE_INIT(), () => {});
            passed[0] = 1;
            return posix.pthread_testcancel();
          },
          { requested, passed },
        );
        must('cancel', posix.pthread_cancel(thread));
        raise(requested);
        return [join<string>(posix, thread), passed[0] ? 'after the call' : 'in the call'];
      },
    },
    {
      id: 'cancelled',
      clause: 'If the routine is cancelled, the next caller runs its own.',
      assertions: [3],
      allows: [['CANCELED', 'ran']],
      porting: 'Disable cancellation around initialisation.',
      run(pt) {
        const control = pt.posix.PTHREAD_ONCE_INIT();
        const { thread, release } = occupy(pt, control, Infinity);
        must('cancel', pt.posix.pthread_cancel(thread));
        raise(release);
        return [join<string>(pt.posix, thread), callOnce(pt, control)];
      },
    },
    {
      id: 'recursive',
      clause: 'The routine calls pthread_once on its own control, and cannot finish first.',
      allows: 'unspecified',
      porting: 'In C this waits for ever. Keep initialisation from re-entering itself.',
      run(pt) {
        const control = pt.posix.PTHREAD_ONCE_INIT();
        let inner: Observation = 'not reached';
        pt.posix.pthread_once(control, () => {
          inner = callOnce(pt, control);
        });
        return inner;
      },
    },
    {
      id: 'uninitialised',
      clause: 'Using a control that did not come from PTHREAD_ONCE_INIT.',
      assertions: [6],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Zeroed memory may pass for a control on one side only.',
      run: (pt) => callOnce(pt, pt.posix.pthread_once_t()),
    },
    {
      id: 'no-eintr',
      clause: "Signals do not cut short the wait for another thread's routine.",
      assertions: [6],
      allows: [0],
      unsupported: [NO_SIGNALS],
      porting: 'Where threads get no signals, nothing interrupts the call.',
      run: (pt) =>
        underSignals(pt.posix, () => {
          const control = pt.posix.PTHREAD_ONCE_INIT();
          const { thread } = occupy(pt, control, 10);
          const status = pt.posix.pthread_once(control, () => {});
          join(pt.posix, thread);
          return status;
        }),
    },
  ],
});
