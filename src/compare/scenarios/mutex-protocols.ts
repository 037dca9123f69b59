// The mutex attributes that bound priority inversion.
import { scenariosOf } from '../model/scenario.js';
import { read } from './parts/calls.js';
import { NO_PRIORITIES, withOwner } from './parts/mutex-priorities.js';
import {
  ceilingMutex,
  mutexattrWith,
  mutexWith,
  NO_PROTOCOL,
  protocolOf,
  tryElsewhere,
} from './parts/mutexes.js';

export const scenarios = scenariosOf({
  pthread_mutexattr_getprotocol: [
    {
      id: 'reads',
      clause: 'The inheriting and the protecting protocol are read back as they were set.',
      assertions: [1, 2],
      allows: [['PRIO_INHERIT', 'PRIO_PROTECT']],
      unsupported: [NO_PROTOCOL],
      porting:
        'Check the result of pthread_mutexattr_setprotocol, and carry on without a protocol.',
      run: ({ posix }) =>
        [posix.PTHREAD_PRIO_INHERIT, posix.PTHREAD_PRIO_PROTECT].map((protocol) =>
          protocolOf(posix, mutexattrWith(posix, { protocol })),
        ),
    },
    {
      id: 'none',
      clause: 'With no protocol, an owner at priority 10 stays there while one at 30 waits.',
      assertions: [4],
      allows: [10],
      unsupported: [NO_PRIORITIES],
      porting:
        'Where threads have no priorities, an urgent thread gets no more time than any other.',
      run({ posix }) {
        const mutex = mutexWith(posix, { protocol: posix.PTHREAD_PRIO_NONE });
        const parts = [
          { priority: 10, holds: [mutex] },
          { priority: 30, wants: mutex },
        ];
        return withOwner(posix, parts, (owner) => owner.priority(10));
      },
    },
    {
      id: 'inherit',
      clause: 'An owner at priority 10 inherits 30 from a waiter, until it unlocks.',
      assertions: [5],
      allows: [[30, 10]],
      unsupported: [NO_PROTOCOL, NO_PRIORITIES],
      porting: 'Without inheritance, a busy thread of middling priority can hold up an urgent one.',
      run({ posix }) {
        const mutex = mutexWith(posix, { protocol: posix.PTHREAD_PRIO_INHERIT });
        const parts = [
          { priority: 10, holds: [mutex] },
          { priority: 30, wants: mutex },
        ];
        return withOwner(posix, parts, (owner) => {
          const inherited = owner.priority(30);
          owner.letGo();
          return [inherited, owner.priority(10)];
        });
      },
    },
    {
      id: 'inherit-chain',
      clause: 'An inherited priority passes through an owner that is itself blocked.',
      assertions: [9],
      allows: [30],
      unsupported: [NO_PROTOCOL, NO_PRIORITIES],
      porting: 'Nested locks give an urgent thread no bound on its wait.',
      run({ posix }) {
        const protocol = posix.PTHREAD_PRIO_INHERIT;
        const [inner, outer] = [mutexWith(posix, { protocol }), mutexWith(posix, { protocol })];
        const parts = [
          { priority: 10, holds: [inner] },
          { priority: 20, holds: [outer], wants: inner },
          { priority: 30, wants: outer },
        ];
        return withOwner(posix, parts, (owner) => owner.priority(30));
      },
    },
    {
      id: 'protect',
      clause: 'With no waiter, an owner runs at the highest of its ceilings, until it unlocks.',
      assertions: [6],
      allows: [[25, 10]],
      unsupported: [NO_PROTOCOL, NO_PRIORITIES],
      porting:
        'Without ceilings, a critical section can be pre-empted by any thread above its owner.',
      run({ posix }) {
        const holds = [ceilingMutex(posix, 20), ceilingMutex(posix, 25)];
        return withOwner(posix, [{ priority: 10, holds }], (owner) => {
          const raised = owner.priority(25);
          owner.letGo();
          return [raised, owner.priority(10)];
        });
      },
    },
    {
      id: 'mixed',
      clause: 'Under a ceiling of 20, an owner runs at 20 for a waiter at 15, and 30 for 30.',
      assertions: [8],
      allows: [[20, 30]],
      unsupported: [NO_PROTOCOL, NO_PRIORITIES],
      porting: 'A design that combines the two protocols needs a host that has both.',
      run: ({ posix }) =>
        [15, 30].map((priority) => {
          const mutex = mutexWith(posix, { protocol: posix.PTHREAD_PRIO_INHERIT });
          const parts = [
            { priority: 10, holds: [ceilingMutex(posix, 20), mutex] },
            { priority, wants: mutex },
          ];
          return withOwner(posix, parts, (owner) => owner.priority(Math.max(20, priority)));
        }),
    },
  ],
  pthread_mutexattr_setprotocol: [
    {
      id: 'none',
      clause: 'Asking for no protocol succeeds, and gives a mutex that works.',
      assertions: [1, 2],
      allows: [[0, 'EBUSY']],
      unsupported: [NO_PROTOCOL],
      porting: 'The fall-back for a host without protocols must leave the attribute alone.',
      run({ posix }) {
        const mutex = mutexWith(posix, { protocol: posix.PTHREAD_PRIO_NONE });
        return [posix.pthread_mutex_lock(mutex), tryElsewhere(posix, mutex)];
      },
    },
    {
      id: 'invalid',
      clause: 'A number that is no protocol is refused, and is not stored.',
      assertions: [3],
      allows: [
        ['EINVAL', 'PRIO_NONE'],
        ['ENOTSUP', 'PRIO_NONE'],
      ],
      porting: 'Treat EINVAL and ENOTSUP alike when choosing a protocol.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        return [posix.pthread_mutexattr_setprotocol(attr, 99), protocolOf(posix, attr)];
      },
    },
  ],
  pthread_mutexattr_getprioceiling: [
    {
      id: 'default',
      clause: 'The ceiling of new mutex attributes is a SCHED_FIFO priority.',
      assertions: [1, 2],
      allows: ['in range'],
      unsupported: ['ENOSYS'],
      porting: 'Reading a ceiling does not show that the host has ceilings.',
      run({ posix }) {
        const ceiling = read((out) =>
          posix.pthread_mutexattr_getprioceiling(mutexattrWith(posix), out),
        );
        if (typeof ceiling === 'string') return ceiling;
        const least = Number(posix.sched_get_priority_min(posix.SCHED_FIFO));
        const most = Number(posix.sched_get_priority_max(posix.SCHED_FIFO));
        return ceiling >= least && ceiling <= most ? 'in range' : ceiling;
      },
    },
  ],
  pthread_mutexattr_setprioceiling: [
    {
      id: 'stores',
      clause: 'A ceiling of 20 is stored in the attributes.',
      assertions: [1, 2],
      allows: [20],
      unsupported: ['ENOSYS', 'EPERM'],
      porting:
        'A host without ceilings may answer EPERM, even to root. More privilege does not help.',
      run({ posix }) {
        const attr = mutexattrWith(posix);
        return (
          posix.pthread_mutexattr_setprioceiling(attr, 20) ||
          read((out) => posix.pthread_mutexattr_getprioceiling(attr, out))
        );
      },
    },
    {
      id: 'out-of-range',
      clause: 'The attributes may refuse a ceiling that is no SCHED_FIFO priority.',
      assertions: [3],
      allows: ['EINVAL', 0],
      unsupported: ['ENOSYS', 'EPERM'],
      porting: 'Take ceilings from sched_get_priority_max, on hosts that have them.',
      run: ({ posix }) => posix.pthread_mutexattr_setprioceiling(mutexattrWith(posix), 999),
    },
  ],
});
