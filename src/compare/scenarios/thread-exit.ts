// Ending a thread, and what runs as it ends.
import { closeSync, fstatSync, statSync } from 'node:fs';
import type { Pthreads } from '../../api.js';
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import { newKey } from './parts/keys.js';
import { mutexWith } from './parts/mutexes.js';
import { flag, inThread, join, raise, start } from './parts/threads.js';

/** Each step appends a digit to the flag, which so records their order. */
interface Step {
  trail: Int32Array;
  digit: number;
}

const digits = (trail: Int32Array): number[] => [...String(trail[0])].map(Number);

/** A key whose destructor records the step that is its value. */
const recordingKey = ({ posix }: Pthreads) =>
  newKey(posix, ({ trail, digit }: Step) => Atomics.store(trail, 0, trail[0] * 10 + digit));

export const scenarios = scenariosOf({
  pthread_exit: [
    {
      id: 'value',
      clause: 'The call does not come back, and its value goes to the joiner.',
      assertions: [1],
      allows: [['exit value', 'stopped']],
      porting: 'Return from the routine instead of exiting from a nested call.',
      run({ posix }) {
        const wentOn = flag();
        const thread = start(
          posix,
          (wentOn, { posix }) => {
            posix.pthread_exit('exit value');
            wentOn[0] = 1;
          },
          wentOn,
        );
        return [join<string>(posix, thread), wentOn[0] ? 'went on' : 'stopped'];
      },
    },
    {
      id: 'handler-order',
      clause: 'Of cleanup handlers 1 to 4, with 4 popped, the rest run newest first.',
      assertions: [2],
      allows: [[3, 2, 1]],
      porting: 'Nested resources would be released in the wrong order.',
      run({ posix }) {
        const trail = flag();
        inThread(
          posix,
          (trail, { posix }) => {
            for (const digit of [1, 2, 3, 4])
              posix.pthread_cleanup_push(() => Atomics.store(trail, 0, trail[0] * 10 + digit));
            posix.pthread_cleanup_pop(0);
            posix.pthread_exit();
          },
          trail,
        );
        return digits(trail);
      },
    },
    {
      id: 'destructors-last',
      clause: 'A cleanup handler (1) still sees key values; their destructors (2) follow.',
      assertions: [3],
      allows: [[1, 2]],
      porting: 'A cleanup handler cannot safely use thread-specific data.',
      run(pt) {
        const trail = flag();
        inThread(
          pt.posix,
          ({ key, trail }, { posix }) => {
            posix.pthread_cleanup_push(() => {
              if (posix.pthread_getspecific(key)) trail[0] = trail[0] * 10 + 1;
            });
            posix.pthread_setspecific(key, { trail, digit: 2 });
            posix.pthread_exit();
          },
          { key: recordingKey(pt), trail },
        );
        return digits(trail);
      },
    },
    {
      id: 'destructor-order',
      clause: 'The order in which the destructors of keys 1, 2 and 3 run.',
      assertions: [3],
      allows: 'unspecified',
      porting: "One destructor must not depend on another key's value.",
      // Keys that other scenarios made could change the order.
      process: 'fresh',
      run(pt) {
        const trail = flag();
        inThread(
          pt.posix,
          ({ keys, trail }, { posix }) => {
            for (const digit of [2, 3, 1])
              posix.pthread_setspecific(keys[digit - 1], { trail, digit });
            posix.pthread_exit();
          },
          { keys: [1, 2, 3].map(() => recordingKey(pt)), trail },
        );
        return digits(trail);
      },
    },
    {
      id: 'implicit',
      clause: 'Returning is an exit: the destructor runs once, and the joiner gets the value.',
      assertions: [5],
      allows: [['return value', 1]],
      porting: 'Thread-specific data would leak unless each routine calls pthread_exit.',
      run(pt) {
        const trail = flag();
        const value = inThread(
          pt.posix,
          ({ key, trail }, { posix }) =>
            posix.pthread_setspecific(key, { trail, digit: 1 }) || 'return value',
          { key: recordingKey(pt), trail },
        );
        return [value, ...digits(trail)];
      },
    },
    {
      id: 'cancelled',
      clause: 'A cancelled thread also runs its handler (1), then its destructor (2).',
      allows: [['CANCELED', 1, 2]],
      porting: 'Cancellation would leak what a thread holds: stop threads with a flag.',
      run(pt) {
        const [trail, requested] = [flag(), flag()];
        const thread = start(
          pt.posix,
          ({ key, trail, requested }, { posix }) => {
            posix.pthread_setspecific(key, { trail, digit: 2 });
            posix.pthread_cleanup_push(() => Atomics.store(trail, 0, trail[0] * 10 + 1));
            Atomics.wait(requested, 0, 0);
            posix.pthread_testcancel();
            return 'not cancelled';
          },
          { key: recordingKey(pt), trail, requested },
        );
        must('cancel', pt.posix.pthread_cancel(thread));
        raise(requested);
        return [join<string>(pt.posix, thread), ...digits(trail)];
      },
    },
    {
      id: 'keeps-mutex',
      clause: 'A mutex that the thread holds stays locked after it exits.',
      assertions: [4],
      allows: ['EBUSY'],
      porting: 'Half-updated data would be open to other threads after an exit.',
      run({ posix }) {
        const mutex = mutexWith(posix);
        inThread(
          posix,
          (mutex, { posix }) => posix.pthread_exit(posix.pthread_mutex_lock(mutex)),
          mutex,
        );
        return posix.pthread_mutex_trylock(mutex);
      },
    },
    {
      id: 'keeps-descriptor',
      clause: 'A file that the thread opened stays open after it exits.',
      assertions: [4],
      allows: ['open'],
      porting: 'A descriptor cannot outlive the thread that opened it.',
      run({ posix }) {
        const { ino } = statSync(__filename);
        const descriptor = inThread<string, number>(
          posix,
          (path, { posix }) => posix.pthread_exit(require('node:fs').openSync(path, 'r')),
          __filename,
        );
        try {
          if (fstatSync(descriptor).ino !== ino) return 'another file';
          closeSync(descriptor);
          return 'open';
        } catch (error) {
          return String((error as NodeJS.ErrnoException).code);
        }
      },
    },
    {
      id: 'no-exit-handlers',
      clause: "The process's exit handlers run when it ends, and not when a thread does.",
      assertions: [4],
      allows: [['joined', 'exit handler', 'exit 3']],
      porting: 'Process-wide clean-up would run while other threads still need its state.',
      process: 'ends',
      run({ posix }) {
        process.on('exit', () => console.log('exit handler'));
        inThread(posix, (_, { posix }) => posix.pthread_exit());
        console.log('joined');
        return process.exit(3);
      },
    },
    {
      id: 'main-thread',
      clause: 'Threads outlive the main one; after the last, the process ends as by exit(0).',
      assertions: [6],
      allows: [['main ends', 'thread ends', 'exit handler', 'exit 0']],
      porting: 'Join every thread before the main thread ends.',
      process: 'ends',
      run({ posix }) {
        const mainEnded = flag();
        process.on('exit', () => console.log('exit handler'));
        start(
          posix,
          (mainEnded) => {
            Atomics.wait(mainEnded, 0, 0);
            // Nothing raises it again: this is the time in which a wrong exit would come.
            Atomics.wait(mainEnded, 0, 1, 50);
            console.log('thread ends');
            return 7;
          },
          mainEnded,
        );
        posix.pthread_cleanup_push(() => {
          console.log('main ends');
          raise(mainEnded);
        });
        return posix.pthread_exit(5);
      },
    },
  ],
});
