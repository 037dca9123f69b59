// Mutex attributes: their lifetime, the type and sharing.
import { scenariosOf } from '../model/scenario.js';
import { must, read } from './parts/calls.js';
import { NO_PEERS, withPeers } from './parts/mutex-peers.js';
import {
  lockBriefly,
  mutexattrWith,
  mutexSharingOf,
  mutexWith,
  NO_PSHARED,
  protocolOf,
  robustnessOf,
  tryElsewhere,
  typeOf,
  unlockElsewhere,
} from './parts/mutexes.js';

export const scenarios = scenariosOf({
  pthread_mutexattr_init: [
    {
      id: 'defaults',
      clause: 'New mutex attributes have the default type, are private and have no protocol.',
      assertions: [1, 3],
      allows: [['default type', 'PROCESS_PRIVATE', 'PRIO_NONE']],
      porting: 'Set every mutex attribute that matters.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        const type = read((out) => posix.pthread_mutexattr_gettype(attr, out));
        return [
          type === posix.PTHREAD_MUTEX_DEFAULT ? 'default type' : typeOf(posix, attr),
          mutexSharingOf(posix, attr),
          protocolOf(posix, attr),
        ];
      },
    },
    {
      id: 'later-changes',
      clause: 'Changing or destroying the attributes leaves a recursive mutex recursive.',
      assertions: [2],
      allows: [[0, 0]],
      porting: 'Keep the attributes alive and unchanged for as long as the mutex.',
      run({ posix }) {
        const [mutex, attr] = [
          posix.pthread_mutex_t(),
          mutexattrWith(posix, { type: posix.PTHREAD_MUTEX_RECURSIVE }),
        ];
        must('mutex_init', posix.pthread_mutex_init(mutex, attr));
        must('settype', posix.pthread_mutexattr_settype(attr, posix.PTHREAD_MUTEX_ERRORCHECK));
        must('mutexattr_destroy', posix.pthread_mutexattr_destroy(attr));
        return [posix.pthread_mutex_trylock(mutex), posix.pthread_mutex_trylock(mutex)];
      },
    },
  ],
  pthread_mutexattr_destroy: [
    {
      id: 'reinitialise',
      clause: 'Destroyed mutex attributes can be initialised again, and forget their settings.',
      assertions: [1, 2, 3],
      allows: [[0, 0, 'MUTEX_STALLED']],
      porting: 'Reused attributes could pass old settings to a new mutex.',
      run({ posix }) {
        const attr = mutexattrWith(posix, { robust: posix.PTHREAD_MUTEX_ROBUST });
        return [
          posix.pthread_mutexattr_destroy(attr),
          posix.pthread_mutexattr_init(attr),
          robustnessOf(posix, attr),
        ];
      },
    },
    {
      id: 'twice',
      clause: 'Destroying mutex attributes a second time.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A doubled clean-up may go unnoticed on one side.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        must('mutexattr_destroy', posix.pthread_mutexattr_destroy(attr));
        return posix.pthread_mutexattr_destroy(attr);
      },
    },
  ],
  pthread_mutexattr_gettype: [
    {
      id: 'reads',
      clause: 'Each mutex type is read back as it was set.',
      assertions: [1, 2],
      allows: [['MUTEX_RECURSIVE', 'MUTEX_ERRORCHECK', 'MUTEX_NORMAL']],
      porting: 'Code cannot find out which type of mutex it is about to make.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        return [
          posix.PTHREAD_MUTEX_RECURSIVE,
          posix.PTHREAD_MUTEX_ERRORCHECK,
          posix.PTHREAD_MUTEX_NORMAL,
        ].map((type) => posix.pthread_mutexattr_settype(attr, type) || typeOf(posix, attr));
      },
    },
  ],
  pthread_mutexattr_settype: [
    {
      id: 'normal',
      clause: 'A normal mutex keeps no count: after a relock in vain, one unlock frees it.',
      assertions: [1, 2, 6],
      allows: [['ETIMEDOUT', 0, 0]],
      porting: 'A thread that relocks a normal mutex could get in, or leave it locked.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_NORMAL });
        must('lock', posix.pthread_mutex_lock(mutex));
        return [
          lockBriefly(posix, mutex),
          posix.pthread_mutex_unlock(mutex),
          tryElsewhere(posix, mutex),
        ];
      },
    },
    {
      id: 'errorcheck',
      clause: "An error-checking mutex refuses a relock, a stranger's unlock and a spare one.",
      assertions: [3],
      allows: [['EDEADLK', 'EPERM', 0, 'EPERM']],
      porting: 'Locking mistakes that are caught on one side go unnoticed on the other.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_ERRORCHECK });
        must('lock', posix.pthread_mutex_lock(mutex));
        return [
          posix.pthread_mutex_lock(mutex),
          unlockElsewhere(posix, mutex),
          posix.pthread_mutex_unlock(mutex),
          posix.pthread_mutex_unlock(mutex),
        ];
      },
    },
    {
      id: 'default',
      clause: 'Relocking a mutex of the default type.',
      assertions: [5],
      allows: 'undefined',
      porting: 'Ask for a recursive or error-checking mutex wherever a relock can happen.',
      run({ posix }) {
        const mutex = mutexWith(posix, { type: posix.PTHREAD_MUTEX_DEFAULT });
        return posix.pthread_mutex_lock(mutex) || lockBriefly(posix, mutex);
      },
    },
    {
      id: 'invalid',
      clause: 'A number that is no mutex type is refused, and the type stays.',
      assertions: [7],
      allows: [['EINVAL', 'MUTEX_RECURSIVE']],
      porting: 'A wrong constant may silently give another type of mutex.',
      run({ posix }) {
        const attr = mutexattrWith(posix, { type: posix.PTHREAD_MUTEX_RECURSIVE });
        return [posix.pthread_mutexattr_settype(attr, 99), typeOf(posix, attr)];
      },
    },
  ],
  pthread_mutexattr_getpshared: [
    {
      id: 'reads',
      clause: 'The attributes of a mutex say private, until shared is set.',
      assertions: [1, 2],
      allows: [['PROCESS_PRIVATE', 'PROCESS_SHARED']],
      unsupported: [NO_PSHARED],
      porting: 'Reading the value back does not show that a mutex can really be shared.',
      run: ({ posix }) => [
        mutexSharingOf(posix, mutexattrWith(posix)),
        mutexSharingOf(posix, mutexattrWith(posix, { pshared: posix.PTHREAD_PROCESS_SHARED })),
      ],
    },
  ],
  pthread_mutexattr_setpshared: [
    {
      id: 'invalid',
      clause: 'A number that is neither private nor shared may be refused for a mutex.',
      assertions: [3],
      allows: ['EINVAL', 0],
      porting: 'A wrong constant may go unnoticed on one side.',
      run: ({ posix }) => posix.pthread_mutexattr_setpshared(mutexattrWith(posix), 99),
    },
    {
      id: 'between-processes',
      clause: 'A shared mutex keeps another process out, and then lets it in.',
      assertions: [1, 2],
      allows: [['EBUSY', 0, 42]],
      unsupported: NO_PEERS,
      porting:
        'A host can accept the process-shared attribute and have no second process. Use threads there.',
      run: (pt) =>
        withPeers(
          pt,
          {},
          [
            ({ mutex, data, say }, { posix }) => {
              say(posix.pthread_mutex_trylock(mutex));
              say(posix.pthread_mutex_lock(mutex));
              say(data[0]);
            },
          ],
          async ({ mutex, data }, peer) => {
            must('lock', pt.posix.pthread_mutex_lock(mutex));
            const whileLocked = await peer.begin();
            data[0] = 42;
            must('unlock', pt.posix.pthread_mutex_unlock(mutex));
            return [whileLocked, await peer.hear(), await peer.hear()];
          },
        ),
    },
  ],
});
