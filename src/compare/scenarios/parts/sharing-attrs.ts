// Read-write lock and barrier attributes have one member, pshared, and so share their scenarios.
import type { Posix } from '../../../posix/index.js';
import type { Out } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import type { ByInterface, Outcome } from '../../model/scenario.js';
import { barrierFor, completeRound, startArrival } from './barriers.js';
import { must, sharingBy } from './calls.js';
import { NO_PSHARED } from './mutexes.js';
import { rwlockState, rwlockWith } from './rwlocks.js';

/** Storage for attributes, with its functions. */
interface Attr {
  init(): Status;
  destroy(): Status;
  getpshared(out: Out<number>): Status;
  setpshared(value: number): Status;
  /** Initialises an object from the attributes, and gives a way to use it from two threads. */
  build(): () => Outcome;
}

interface AttrKind {
  /** What the names of its functions start with. */
  readonly name: string;
  storage(posix: Posix): Attr;
  /** What using a sound object gives. */
  readonly works: Outcome;
}

export const RWLOCK_ATTR: AttrKind = {
  name: 'pthread_rwlockattr',
  works: 'write-locked',
  storage(posix) {
    const attr = posix.pthread_rwlockattr_t();
    return {
      init: () => posix.pthread_rwlockattr_init(attr),
      destroy: () => posix.pthread_rwlockattr_destroy(attr),
      getpshared: (out) => posix.pthread_rwlockattr_getpshared(attr, out),
      setpshared: (value) => posix.pthread_rwlockattr_setpshared(attr, value),
      build() {
        const lock = rwlockWith(posix, attr);
        return () => posix.pthread_rwlock_wrlock(lock) || rwlockState(posix, lock);
      },
    };
  },
};

export const BARRIER_ATTR: AttrKind = {
  name: 'pthread_barrierattr',
  works: [0, 'SERIAL'],
  storage(posix) {
    const attr = posix.pthread_barrierattr_t();
    return {
      init: () => posix.pthread_barrierattr_init(attr),
      destroy: () => posix.pthread_barrierattr_destroy(attr),
      getpshared: (out) => posix.pthread_barrierattr_getpshared(attr, out),
      setpshared: (value) => posix.pthread_barrierattr_setpshared(attr, value),
      build() {
        const barrier = barrierFor(posix, 2, attr);
        return () => completeRound(posix, barrier, [startArrival(posix, barrier)]);
      },
    };
  },
};

function initialised(posix: Posix, kind: AttrKind): Attr {
  const attr = kind.storage(posix);
  must('attr_init', attr.init());
  return attr;
}

const sharingOf = (posix: Posix, attr: Attr) => sharingBy(posix, attr.getpshared);

/** `cites` has the assertions of each scenario, by its id. */
export const attributeScenarios = (
  kind: AttrKind,
  cites: Record<string, number[]>,
): ByInterface => ({
  [`${kind.name}_init`]: [
    {
      id: 'default',
      clause: 'New attributes are private to the process.',
      assertions: cites.default,
      allows: ['PROCESS_PRIVATE'],
      porting: 'Set the process-shared attribute explicitly.',
      run: ({ posix }) => sharingOf(posix, initialised(posix, kind)),
    },
    {
      id: 'independent',
      clause: 'An object still works after the attributes that it was made from are destroyed.',
      assertions: cites.independent,
      allows: [kind.works],
      porting: 'Keep attributes for as long as the objects made from them.',
      run({ posix }) {
        const attr = initialised(posix, kind);
        const useObject = attr.build();
        must('attr_destroy', attr.destroy());
        return useObject();
      },
    },
  ],
  [`${kind.name}_destroy`]: [
    {
      id: 'reinitialise',
      clause: 'Destroyed attributes can be initialised again, and forget their old value.',
      assertions: cites.reinitialise,
      allows: [[0, 0, 'PROCESS_PRIVATE']],
      unsupported: [NO_PSHARED],
      porting: 'The storage of attributes cannot be reused.',
      run({ posix }) {
        const attr = initialised(posix, kind);
        must('setpshared', attr.setpshared(posix.PTHREAD_PROCESS_SHARED));
        return [attr.destroy(), attr.init(), sharingOf(posix, attr)];
      },
    },
    {
      id: 'twice',
      clause: 'Destroying attributes that are already destroyed.',
      assertions: cites.twice,
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A clean-up that runs twice may go unnoticed on one side.',
      run({ posix }) {
        const attr = initialised(posix, kind);
        must('attr_destroy', attr.destroy());
        return attr.destroy();
      },
    },
  ],
  [`${kind.name}_getpshared`]: [
    {
      id: 'reads',
      clause: 'The value that was set last is reported: shared, then private.',
      assertions: cites.reads,
      allows: [['PROCESS_SHARED', 'PROCESS_PRIVATE']],
      unsupported: [NO_PSHARED],
      porting: 'Code cannot learn from the attributes whether an object will be shared.',
      run({ posix }) {
        const attr = initialised(posix, kind);
        return [posix.PTHREAD_PROCESS_SHARED, posix.PTHREAD_PROCESS_PRIVATE].map((value) => {
          must('setpshared', attr.setpshared(value));
          return sharingOf(posix, attr);
        });
      },
    },
    {
      id: 'uninitialised',
      clause: 'Reading attributes that were never initialised.',
      assertions: cites.uninitialised,
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'A missing initialisation may go unnoticed on one side.',
      run: ({ posix }) => sharingOf(posix, kind.storage(posix)),
    },
  ],
  [`${kind.name}_setpshared`]: [
    {
      id: 'shared',
      clause: 'A process-shared object also works between the threads of one process.',
      assertions: cites.shared,
      allows: [kind.works],
      unsupported: [NO_PSHARED],
      porting: 'Ask for process sharing only where there is another process.',
      run({ posix }) {
        const attr = initialised(posix, kind);
        must('setpshared', attr.setpshared(posix.PTHREAD_PROCESS_SHARED));
        const useObject = attr.build();
        return useObject();
      },
    },
    {
      id: 'invalid',
      clause: 'A value that is neither private nor shared may be refused.',
      assertions: cites.invalid,
      allows: 'unspecified',
      recommends: ['EINVAL', 'PROCESS_PRIVATE'],
      porting: 'A wrong constant may be stored without complaint on one side.',
      run({ posix }) {
        const attr = initialised(posix, kind);
        return [attr.setpshared(99), sharingOf(posix, attr)];
      },
    },
  ],
});
