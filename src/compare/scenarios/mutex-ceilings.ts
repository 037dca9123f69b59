// Reading and changing the priority ceiling of a mutex.

import type { Pthreads } from '../../api.js';
import type { pthread_mutex_t } from '../../posix/types.js';
import { scenariosOf } from '../model/scenario.js';
import { read, refused } from './parts/calls.js';
import { ceilingMutex, ceilingOf, mutexWith, NO_PROTOCOL } from './parts/mutexes.js';
import { dropPrivilege, permittedFifoAttr } from './parts/privilege.js';
import { NO_SIGNALS, underSignals } from './parts/signals.js';
import { flag, inThread, join, raise, start, waitFor } from './parts/threads.js';

/** A routine: sets the ceiling to 30 while it holds the mutex. */
function setWhileHolding(mutex: pthread_mutex_t, { posix }: Pthreads) {
  const locked = posix.pthread_mutex_lock(mutex);
  if (locked) return `lock: ${locked}`;
  const status = posix.pthread_mutex_setprioceiling(mutex, 30, { value: 0 });
  posix.pthread_mutex_unlock(mutex);
  return status;
}

export const scenarios = scenariosOf({
  pthread_mutex_getprioceiling: [
    {
      id: 'reads',
      clause: 'A mutex that was given a ceiling of 20 reports it.',
      assertions: [1, 2],
      allows: [20],
      unsupported: [NO_PROTOCOL],
      porting: 'Without ceilings nothing bounds priority inversion. Fall back to a plain mutex.',
      run: ({ posix }) => ceilingOf(posix, ceilingMutex(posix, 20)),
    },
    {
      id: 'no-protocol',
      clause: 'A mutex with no priority protocol has no ceiling to read.',
      assertions: [3],
      allows: ['EINVAL'],
      porting: 'The call cannot be used to find out whether a mutex has a ceiling.',
      run: ({ posix }) => ceilingOf(posix, mutexWith(posix, { protocol: posix.PTHREAD_PRIO_NONE })),
    },
  ],
  pthread_mutex_setprioceiling: [
    {
      id: 'changes',
      clause: 'Changing the ceiling from 20 to 30 gives the old one and stores the new.',
      allows: [[20, 30]],
      unsupported: [NO_PROTOCOL],
      porting: 'Code that tunes a ceiling at run time needs a path for hosts that have none.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20);
        const old = read((out) => posix.pthread_mutex_setprioceiling(mutex, 30, out));
        return [old, ceilingOf(posix, mutex)];
      },
    },
    {
      id: 'takes-the-lock',
      clause: "The call waits for the mutex's holder, and leaves the mutex free.",
      allows: [[0, 'waited', 0]],
      unsupported: [NO_PROTOCOL],
      porting: 'Where ceilings exist, changing one can block as long as a lock can.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20);
        const attr = permittedFifoAttr(posix, 10);
        const [held, returned, releasing] = [flag(), flag(), flag()];
        const holder = start(
          posix,
          ({ mutex, held, returned, releasing }, { posix }) => {
            posix.pthread_mutex_lock(mutex);
            Atomics.store(held, 0, 1);
            Atomics.notify(held, 0);
            Atomics.wait(returned, 0, 0, 50);
            Atomics.store(releasing, 0, 1);
            posix.pthread_mutex_unlock(mutex);
            Atomics.wait(returned, 0, 0);
            return posix.pthread_mutex_trylock(mutex) || posix.pthread_mutex_unlock(mutex);
          },
          { mutex, held, returned, releasing },
          attr,
        );
        waitFor(held);
        const status = posix.pthread_mutex_setprioceiling(mutex, 30, { value: 0 });
        const waited = Atomics.load(releasing, 0) ? 'waited' : 'did not wait';
        raise(returned);
        return [status, waited, join<string>(posix, holder)];
      },
    },
    {
      id: 'no-protocol',
      clause: 'A mutex with no priority protocol cannot be given a ceiling.',
      allows: ['EINVAL'],
      porting: 'A ceiling could be accepted and have no effect.',
      run({ posix }) {
        const mutex = mutexWith(posix, { protocol: posix.PTHREAD_PRIO_NONE });
        return posix.pthread_mutex_setprioceiling(mutex, 20, { value: 0 });
      },
    },
    {
      id: 'out-of-range',
      clause: 'A ceiling of 999 may be refused, and a refusal leaves the old one.',
      allows: [
        ['EINVAL', 20],
        [0, 999],
      ],
      unsupported: [NO_PROTOCOL],
      porting: 'Take ceilings from sched_get_priority_max, and expect a host to have none.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20);
        return [
          posix.pthread_mutex_setprioceiling(mutex, 999, { value: 0 }),
          ceilingOf(posix, mutex),
        ];
      },
    },
    {
      id: 'own-errorcheck',
      clause: 'The holder of an error-checking mutex is refused, and the ceiling stays.',
      allows: [['EDEADLK', 20]],
      unsupported: [NO_PROTOCOL],
      porting: 'Where ceilings exist, unlock the mutex before changing its ceiling.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20, { type: posix.PTHREAD_MUTEX_ERRORCHECK });
        const status = inThread(posix, setWhileHolding, mutex, permittedFifoAttr(posix, 10));
        return [status, ceilingOf(posix, mutex)];
      },
    },
    {
      id: 'own-recursive',
      clause: 'The holder of a recursive mutex can change its ceiling.',
      allows: [[0, 30]],
      unsupported: [NO_PROTOCOL],
      porting: 'Raising the ceiling of a held mutex works only where ceilings exist.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20, { type: posix.PTHREAD_MUTEX_RECURSIVE });
        const status = inThread(posix, setWhileHolding, mutex, permittedFifoAttr(posix, 10));
        return [status, ceilingOf(posix, mutex)];
      },
    },
    {
      id: 'caller-above',
      clause: 'A caller whose priority is above the ceiling may be let in or refused.',
      allows: [
        [0, 30],
        ['EINVAL', 5],
      ],
      unsupported: [NO_PROTOCOL],
      porting: 'Change a ceiling from a thread whose priority is no higher than it.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 5);
        const status = inThread(
          posix,
          (mutex, { posix }) => posix.pthread_mutex_setprioceiling(mutex, 30, { value: 0 }),
          mutex,
          permittedFifoAttr(posix, 10),
        );
        return [status, ceilingOf(posix, mutex)];
      },
    },
    {
      id: 'dead-owner',
      clause: 'On a robust mutex, the call reports a dead owner as a lock would.',
      allows: ['EOWNERDEAD'],
      unsupported: [NO_PROTOCOL, refused('mutex_init', 'ENOTSUP')],
      porting: 'Do not expect one mutex to be both robust and priority-protected.',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20, { robust: posix.PTHREAD_MUTEX_ROBUST });
        const attr = permittedFifoAttr(posix, 10);
        return (
          inThread(posix, (mutex, { posix }) => posix.pthread_mutex_lock(mutex), mutex, attr) ||
          posix.pthread_mutex_setprioceiling(mutex, 30, { value: 0 })
        );
      },
    },
    {
      id: 'unprivileged',
      clause: 'A host may keep the changing and reading of ceilings for privileged users.',
      allows: [
        [0, 30],
        ['EPERM', 20],
        ['EPERM', 'EPERM'],
      ],
      unsupported: [NO_PROTOCOL],
      porting: 'Being able to set a ceiling does not show that the mutex can then be locked.',
      process: 'fresh',
      run({ posix }) {
        const mutex = ceilingMutex(posix, 20);
        dropPrivilege(posix);
        return [
          posix.pthread_mutex_setprioceiling(mutex, 30, { value: 0 }),
          ceilingOf(posix, mutex),
        ];
      },
    },
    {
      id: 'no-eintr',
      clause: 'Signals do not make changing or reading a ceiling fail.',
      allows: [0],
      unsupported: [NO_PROTOCOL, NO_SIGNALS],
      porting: 'Neither call needs a retry loop where ceilings exist.',
      run({ posix }) {
        const [mutex, out] = [ceilingMutex(posix, 20), { value: 0 }];
        return underSignals(
          posix,
          () =>
            posix.pthread_mutex_setprioceiling(mutex, 30, out) ||
            posix.pthread_mutex_getprioceiling(mutex, out),
        );
      },
    },
  ],
});
