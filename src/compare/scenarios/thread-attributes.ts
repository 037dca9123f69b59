// Thread attributes.

import type { Out, pthread_t } from '../../posix/types.js';
import { scenariosOf } from '../model/scenario.js';
import {
  detachStateOf,
  guardSizeOf,
  inheritanceOf,
  inKib,
  MAY_BE_REJECTED,
  REJECTED,
  stackSizeOf,
  storedPolicy,
  storedPriority,
  withEffect,
} from './parts/attributes.js';
import { must, refused } from './parts/calls.js';
import { dawdle } from './parts/joins.js';
import { fifoAttr, NO_SCHEDULING, permittedFifoAttr, policyOf } from './parts/privilege.js';
import {
  attrOf,
  attrWith,
  detachedAttr,
  flag,
  join,
  scopeOf,
  start,
  whileGrandchildRuns,
  whileRunning,
} from './parts/threads.js';

export const scenarios = scenariosOf({
  pthread_attr_getscope: [
    {
      id: 'default',
      clause: "A new attributes object has a scope of the host's choosing.",
      assertions: [1, 2],
      allows: 'implementation-defined',
      porting: 'Set the scope yourself if it matters which threads compete for a CPU.',
      run: ({ posix }) => scopeOf(posix, attrWith(posix)),
    },
    {
      id: 'uninitialised',
      clause: 'Reading the scope from an object that was never initialised.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A missing pthread_attr_init may go unnoticed on one side.',
      run: ({ posix }) => scopeOf(posix, posix.pthread_attr_t()),
    },
  ],
  pthread_attr_setscope: [
    {
      id: 'system',
      clause: 'System scope is stored, and a thread created with it has it.',
      assertions: [1, 2, 3],
      allows: [['SCOPE_SYSTEM', 'SCOPE_SYSTEM']],
      unsupported: [refused('setscope', 'ENOTSUP')],
      porting: 'Threads may compete for a CPU only within their process.',
      run({ posix }) {
        const attr = attrWith(posix);
        must('setscope', posix.pthread_attr_setscope(attr, posix.PTHREAD_SCOPE_SYSTEM));
        const actual = whileRunning(posix, attr, (thread) => scopeOf(posix, attrOf(posix, thread)));
        return [scopeOf(posix, attr), actual];
      },
    },
    {
      id: 'process',
      clause: 'Process scope is stored, unless the host says that it lacks it.',
      assertions: [2, 5],
      allows: ['SCOPE_PROCESS'],
      unsupported: ['ENOTSUP'],
      porting: 'Be ready to fall back to system scope.',
      run({ posix }) {
        const attr = attrWith(posix);
        return (
          posix.pthread_attr_setscope(attr, posix.PTHREAD_SCOPE_PROCESS) || scopeOf(posix, attr)
        );
      },
    },
    {
      id: 'invalid',
      clause: 'A number that is not a scope is refused, and is not stored.',
      assertions: [4],
      allows: REJECTED,
      porting: 'Treat any error as a refusal, whatever its name.',
      run({ posix }) {
        const attr = attrWith(posix);
        const before = scopeOf(posix, attr);
        const status = posix.pthread_attr_setscope(attr, 99);
        return [status, scopeOf(posix, attr) === before ? 'unchanged' : 'changed'];
      },
    },
    {
      id: 'destroyed',
      clause: 'Setting the scope of an object that has been destroyed.',
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Use after pthread_attr_destroy may go unnoticed on one side.',
      run({ posix }) {
        const attr = attrWith(posix);
        must('attr_destroy', posix.pthread_attr_destroy(attr));
        return posix.pthread_attr_setscope(attr, posix.PTHREAD_SCOPE_SYSTEM);
      },
    },
  ],
  pthread_attr_init: [
    {
      id: 'shared',
      clause: 'One attributes object shapes each of several threads that live at once.',
      assertions: [2, 3, 4],
      allows: [['CREATE_DETACHED', 'CREATE_DETACHED']],
      porting: 'Each thread would need an attributes object of its own.',
      run({ posix }) {
        const attr = detachedAttr(posix);
        return whileRunning(posix, attr, (first) =>
          whileRunning(posix, attr, (second) =>
            [first, second].map((thread) => detachStateOf(posix, attrOf(posix, thread))),
          ),
        );
      },
    },
    {
      id: 'resets',
      clause: 'Initialising a destroyed object brings back the defaults, not its old values.',
      assertions: [1, 4],
      allows: [[0, 'CREATE_JOINABLE']],
      porting: 'Old settings would leak into threads made with a reused object.',
      run({ posix }) {
        const attr = detachedAttr(posix);
        must('attr_destroy', posix.pthread_attr_destroy(attr));
        return [posix.pthread_attr_init(attr), detachStateOf(posix, attr)];
      },
    },
    {
      id: 'twice',
      clause: 'Initialising thread attributes that are already initialised.',
      allows: 'undefined',
      recommends: 'EBUSY',
      porting: 'Destroy the attributes before initialising them again.',
      run: ({ posix }) => posix.pthread_attr_init(attrWith(posix)),
    },
  ],
  pthread_attr_destroy: [
    {
      id: 'thread-unaffected',
      clause: 'Destroying thread attributes does nothing to a thread created with them.',
      assertions: [1, 3],
      allows: [[0, 'result']],
      porting: 'The attributes would have to outlive the thread.',
      run({ posix }) {
        const attr = attrWith(posix);
        const thread = start(posix, dawdle, flag(), attr);
        return [posix.pthread_attr_destroy(attr), join<string>(posix, thread)];
      },
    },
    {
      id: 'twice',
      clause: 'Destroying thread attributes that are already destroyed.',
      assertions: [2],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A second pthread_attr_destroy may go unnoticed on one side.',
      run({ posix }) {
        const attr = attrWith(posix);
        must('attr_destroy', posix.pthread_attr_destroy(attr));
        return posix.pthread_attr_destroy(attr);
      },
    },
  ],
  pthread_attr_getdetachstate: [
    {
      id: 'default',
      clause: 'New thread attributes ask for a joinable thread.',
      assertions: [1, 2],
      allows: ['CREATE_JOINABLE'],
      porting: 'Set the detach state whenever you pass attributes.',
      run: ({ posix }) => detachStateOf(posix, attrWith(posix)),
    },
  ],
  pthread_attr_setdetachstate: [
    {
      id: 'stores',
      clause: 'The detach state can be set to detached, and back to joinable.',
      assertions: [1, 3],
      allows: [['CREATE_DETACHED', 'CREATE_JOINABLE']],
      porting: 'Use separate attributes for detached and joinable threads.',
      run({ posix }) {
        const attr = attrWith(posix);
        return [posix.PTHREAD_CREATE_DETACHED, posix.PTHREAD_CREATE_JOINABLE].map(
          (state) => posix.pthread_attr_setdetachstate(attr, state) || detachStateOf(posix, attr),
        );
      },
    },
    {
      id: 'not-joinable',
      clause: 'Joining a thread that was created detached.',
      assertions: [2],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Wait for a detached thread with a semaphore, never with a join.',
      run: ({ posix }) =>
        whileRunning(posix, detachedAttr(posix), (thread) => posix.pthread_join(thread)),
    },
    {
      id: 'invalid',
      clause: 'A number that is not a detach state is refused, and is not stored.',
      assertions: [4],
      allows: [['EINVAL', 'unchanged']],
      porting: 'A wrong constant may silently detach a thread.',
      run({ posix }) {
        const attr = attrWith(posix);
        return withEffect(
          () => posix.pthread_attr_setdetachstate(attr, 99),
          () => detachStateOf(posix, attr),
        );
      },
    },
  ],
  pthread_attr_getinheritsched: [
    {
      id: 'default',
      clause: "Whether new attributes inherit the creator's scheduling.",
      assertions: [1, 2],
      allows: 'implementation-defined',
      porting: 'Set PTHREAD_EXPLICIT_SCHED whenever you set a policy or priority.',
      run: ({ posix }) => inheritanceOf(posix, attrWith(posix)),
    },
  ],
  pthread_attr_setinheritsched: [
    {
      id: 'stores',
      clause: 'Scheduling can be set to explicit, and back to inherited.',
      assertions: [1, 3],
      allows: [['EXPLICIT_SCHED', 'INHERIT_SCHED']],
      porting: 'Set the policy from inside the new thread instead.',
      run({ posix }) {
        const attr = attrWith(posix);
        return [posix.PTHREAD_EXPLICIT_SCHED, posix.PTHREAD_INHERIT_SCHED].map(
          (choice) =>
            posix.pthread_attr_setinheritsched(attr, choice) || inheritanceOf(posix, attr),
        );
      },
    },
    {
      id: 'inherits',
      clause: "An inheriting thread has its creator's SCHED_RR 5, not the stored SCHED_FIFO 10.",
      assertions: [2],
      allows: [['SCHED_RR', 5]],
      unsupported: NO_SCHEDULING,
      porting: "A real-time thread's helpers do not share its priority.",
      run({ posix }) {
        const attr = permittedFifoAttr(posix, 10);
        must('attribute', posix.pthread_attr_setinheritsched(attr, posix.PTHREAD_INHERIT_SCHED));
        return whileGrandchildRuns(
          posix,
          (creator) =>
            must(
              'setschedparam',
              posix.pthread_setschedparam(creator, posix.SCHED_RR, { sched_priority: 5 }),
            ),
          attr,
          (thread) => policyOf(posix, thread),
        );
      },
    },
    {
      id: 'invalid',
      clause: 'A number that is neither inherited nor explicit is refused, and is not stored.',
      assertions: [4],
      allows: REJECTED,
      porting: 'A wrong constant may silently change where the policy comes from.',
      run({ posix }) {
        const attr = attrWith(posix);
        return withEffect(
          () => posix.pthread_attr_setinheritsched(attr, 99),
          () => inheritanceOf(posix, attr),
        );
      },
    },
  ],
  pthread_attr_getschedpolicy: [
    {
      id: 'default',
      clause: 'The policy that new thread attributes hold.',
      assertions: [1, 2, 3],
      allows: 'implementation-defined',
      porting: 'With explicit scheduling, always name the policy.',
      run: ({ posix }) => storedPolicy(posix, attrWith(posix)),
    },
  ],
  pthread_attr_setschedpolicy: [
    {
      id: 'stores',
      clause: 'Attributes hold each of the three standard policies.',
      assertions: [1, 2, 3],
      allows: [['SCHED_FIFO', 'SCHED_RR', 'SCHED_OTHER']],
      unsupported: [['ENOTSUP', 'ENOTSUP', 'SCHED_OTHER']],
      porting: 'Be ready to run without a real-time policy.',
      run({ posix }) {
        const attr = attrWith(posix);
        return [posix.SCHED_FIFO, posix.SCHED_RR, posix.SCHED_OTHER].map(
          (policy) => posix.pthread_attr_setschedpolicy(attr, policy) || storedPolicy(posix, attr),
        );
      },
    },
    {
      id: 'invalid',
      clause: 'Attributes may refuse a number that is not a policy, and then do not store it.',
      assertions: [4, 5],
      allows: MAY_BE_REJECTED,
      porting: 'Success here does not show that the host knows the policy.',
      run({ posix }) {
        const attr = attrWith(posix);
        return withEffect(
          () => posix.pthread_attr_setschedpolicy(attr, 99),
          () => storedPolicy(posix, attr),
        );
      },
    },
  ],
  pthread_attr_getschedparam: [
    {
      id: 'default',
      clause: 'The priority that new thread attributes hold.',
      assertions: [1, 2],
      allows: 'implementation-defined',
      porting: 'The default may be out of range for a real-time policy: set both.',
      run: ({ posix }) => storedPriority(posix, attrWith(posix)),
    },
  ],
  pthread_attr_setschedparam: [
    {
      id: 'stores',
      clause: 'Attributes with SCHED_FIFO hold a priority of 10.',
      assertions: [1, 2],
      allows: [10],
      unsupported: NO_SCHEDULING,
      porting: 'Keep your own record of the priority that you asked for.',
      run: ({ posix }) => storedPriority(posix, fifoAttr(posix, 10)),
    },
    {
      id: 'before-policy',
      clause: 'Storing a real-time priority while the attributes still hold the default policy.',
      assertions: [3],
      allows: [0, 'EINVAL', 'ENOTSUP'],
      porting: 'Set the policy first: one side checks the priority against it.',
      run: ({ posix }) => posix.pthread_attr_setschedparam(attrWith(posix), { sched_priority: 10 }),
    },
    {
      id: 'out-of-range',
      clause: 'A priority of 9999 may be refused, when it is stored or when a thread is created.',
      assertions: [3],
      allows: ['EINVAL', 'ENOTSUP', 'EPERM', 'ran'],
      unsupported: NO_SCHEDULING,
      porting: 'Check priorities against sched_get_priority_max yourself.',
      run({ posix }) {
        const attr = fifoAttr(posix, 10);
        const thread: Out<pthread_t> = { value: null };
        return (
          posix.pthread_attr_setschedparam(attr, { sched_priority: 9999 }) ||
          posix.pthread_create(thread, attr, () => 'ran') ||
          join<string>(posix, thread.value as pthread_t)
        );
      },
    },
  ],
  pthread_attr_getstacksize: [
    {
      id: 'default',
      clause: 'The stack size that new thread attributes hold.',
      assertions: [1, 2],
      allows: 'implementation-defined',
      porting: 'Attributes that leave the size alone give a smaller stack on one side: set it.',
      run: ({ posix }) => inKib(stackSizeOf(posix, attrWith(posix))),
    },
  ],
  pthread_attr_setstacksize: [
    {
      id: 'stores',
      clause: 'A stack size of 3 MiB is read back as it was set.',
      assertions: [1, 3],
      allows: ['3072 KiB'],
      porting: 'Read the size back before relying on it.',
      run({ posix }) {
        const attr = attrWith(posix);
        return posix.pthread_attr_setstacksize(attr, 3 << 20) || inKib(stackSizeOf(posix, attr));
      },
    },
    {
      id: 'least',
      clause: 'The smallest stack that can be asked for, PTHREAD_STACK_MIN.',
      allows: 'implementation-defined',
      porting: 'A size counted from PTHREAD_STACK_MIN gives much less room on one side.',
      run({ posix }) {
        const attr = attrWith(posix);
        return (
          posix.pthread_attr_setstacksize(attr, posix.PTHREAD_STACK_MIN) ||
          inKib(stackSizeOf(posix, attr))
        );
      },
    },
    {
      id: 'too-small',
      clause: 'A stack one byte below PTHREAD_STACK_MIN is refused, and is not stored.',
      assertions: [4],
      allows: [['EINVAL', 'unchanged']],
      porting: 'A stack that is too small would overflow instead of being refused.',
      run({ posix }) {
        const attr = attrWith(posix);
        return withEffect(
          () => posix.pthread_attr_setstacksize(attr, posix.PTHREAD_STACK_MIN - 1),
          () => stackSizeOf(posix, attr),
        );
      },
    },
    {
      id: 'huge',
      clause: "Whether a stack of 2 GiB is within the host's limit.",
      assertions: [4],
      allows: 'implementation-defined',
      porting: 'Stacks come out of a 32-bit address space in wasm: ask only for what you use.',
      run: ({ posix }) => posix.pthread_attr_setstacksize(attrWith(posix), 2 ** 31),
    },
  ],
  pthread_attr_getguardsize: [
    {
      id: 'default',
      clause: 'The guard size that new thread attributes hold.',
      allows: 'implementation-defined',
      porting: 'Set the guard size if a frame can be larger than a page.',
      run: ({ posix }) => inKib(guardSizeOf(posix, attrWith(posix))),
    },
  ],
  pthread_attr_setguardsize: [
    {
      id: 'stores',
      clause: 'Guard sizes of 5000 and 0 are read back as set, not rounded to pages.',
      allows: [[5000, 0]],
      porting: 'The size that is read back may not be the one that was set.',
      run({ posix }) {
        const attr = attrWith(posix);
        return [5000, 0].map(
          (size) => posix.pthread_attr_setguardsize(attr, size) || guardSizeOf(posix, attr),
        );
      },
    },
    {
      id: 'in-force',
      clause: 'A thread has a guard area at least as large as its attributes ask.',
      allows: ['large enough'],
      porting: 'Without a guard, a stack overflow silently overwrites other memory.',
      run({ posix }) {
        const attr = attrWith(posix, (attr) => posix.pthread_attr_setguardsize(attr, 1 << 16));
        const size = whileRunning(posix, attr, (thread) =>
          guardSizeOf(posix, attrOf(posix, thread)),
        );
        return Number(size) >= 1 << 16 ? 'large enough' : inKib(size);
      },
    },
  ],
  pthread_attr_getstack: [
    {
      id: 'separate',
      clause: 'The stacks of two living threads are reported, and do not overlap.',
      assertions: [1, 2],
      allows: ['separate'],
      porting: 'A collector or profiler cannot tell from an address whose stack it is in.',
      run({ posix }) {
        const boundsOf = (thread: pthread_t) => {
          const [lowest, size] = [{ value: 0 }, { value: 0 }];
          must('getstack', posix.pthread_attr_getstack(attrOf(posix, thread), lowest, size));
          return { from: lowest.value, to: lowest.value + size.value };
        };
        const [one, other] = whileRunning(posix, null, (first) =>
          whileRunning(posix, null, (second) => [first, second].map(boundsOf)),
        );
        if (one.from === one.to || other.from === other.to) return 'empty';
        return one.to <= other.from || other.to <= one.from ? 'separate' : 'overlapping';
      },
    },
    {
      id: 'unset',
      clause: 'Reading the stack from attributes that were never given one.',
      allows: 'unspecified',
      porting: 'To read only the size, call pthread_attr_getstacksize.',
      run: ({ posix }) => posix.pthread_attr_getstack(attrWith(posix), { value: 0 }, { value: 0 }),
    },
  ],
});
