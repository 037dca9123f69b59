// The scenarios that the timed and clock waits of read-write locks and semaphores share.
import type { Posix } from '../../../posix/index.js';
import type { Timespec } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import type { Observation, Scenario } from '../../model/scenario.js';
import { AMPLE_MS, BRIEF_MS, deadlineIn, isAhead, THIRTY_DAYS_MS } from './lock-deadlines.js';
import { type Hold, whileHeld } from './waiters.js';

/** A new object that is free, and the two calls that wait for it with a deadline. */
export interface Subject {
  /** What another thread does to make a wait block. */
  readonly obstacle: Hold;
  wait(deadline: Timespec): Status;
  clockWait(clock: number, deadline: Timespec): Status;
  /** Shows whether the caller has taken it. */
  state(): Observation;
}

type Citations = Record<'expires' | 'past' | 'free' | 'released' | 'invalid', number[]>;

const FAR_ROUNDS = 4;

/** What a wait with a near deadline gives, unless it times out before the clock gets there. */
function waitOut(posix: Posix, clock: number, wait: (deadline: Timespec) => Status): Observation {
  const deadline = deadlineIn(posix, BRIEF_MS, clock);
  const status = wait(deadline);
  return status === 'ETIMEDOUT' && isAhead(posix, clock, deadline) ? 'timed out early' : status;
}

/** `taken` is the subject's state after a wait has succeeded. */
export const timedWaitScenarios = (
  create: (posix: Posix) => Subject,
  taken: Observation,
  cites: Citations,
): Omit<Scenario, 'interface'>[] => [
  {
    id: 'expires',
    clause:
      'A blocked call gives up once the real-time clock reaches its deadline, and not before.',
    assertions: cites.expires,
    allows: ['ETIMEDOUT'],
    porting: 'After a timeout, read the clock before concluding that the time is up.',
    run({ posix }) {
      const { obstacle, wait } = create(posix);
      return whileHeld(posix, obstacle, () => waitOut(posix, posix.CLOCK_REALTIME, wait));
    },
  },
  {
    id: 'past-deadline',
    clause: 'A call that would block times out if its deadline is a minute ago, or before 1970.',
    assertions: cites.past,
    allows: [['ETIMEDOUT', 'ETIMEDOUT']],
    porting: 'Check for a deadline that has passed before calling.',
    run({ posix }) {
      const { obstacle, wait } = create(posix);
      const deadlines = [deadlineIn(posix, -60_000), { tv_sec: -1, tv_nsec: 0 }];
      return whileHeld(posix, obstacle, () => deadlines.map(wait));
    },
  },
  {
    id: 'no-need-to-wait',
    clause: 'A call that need not block succeeds although its deadline has passed.',
    assertions: cites.free,
    allows: [[0, taken]],
    porting: 'An expired deadline cannot stand in for a try.',
    run({ posix }) {
      const { wait, state } = create(posix);
      return [wait(deadlineIn(posix, -60_000)), state()];
    },
  },
  {
    id: 'released',
    clause: 'A blocked call succeeds when the other thread lets go before the deadline.',
    assertions: cites.released,
    allows: [[0, taken]],
    porting: 'A timed wait can miss its wake-up.',
    run({ posix }) {
      const { obstacle, wait, state } = create(posix);
      const status = whileHeld(posix, obstacle, () => wait(deadlineIn(posix, AMPLE_MS)), BRIEF_MS);
      return [status, state()];
    },
  },
  {
    id: 'far-deadline',
    clause: 'With a deadline 30 days ahead, the main thread waits until the other lets go.',
    allows: [0],
    porting: 'A distant deadline that means "never" can expire at once. Use the untimed call.',
    run({ posix }) {
      const deadline = deadlineIn(posix, THIRTY_DAYS_MS);
      let status: Status = 0;
      // Repeated, because a caller that is held up finds the way clear and never waits.
      for (let round = 0; round < FAR_ROUNDS && status === 0; round++) {
        const { obstacle, wait } = create(posix);
        status = whileHeld(posix, obstacle, () => wait(deadline), 2 * BRIEF_MS);
      }
      return status;
    },
  },
  {
    id: 'invalid-deadline',
    clause: 'A call that would block refuses nanoseconds of -1 and of a whole second.',
    assertions: cites.invalid,
    allows: [['EINVAL', 'EINVAL']],
    porting: 'Carry nanoseconds into seconds before calling.',
    run({ posix }) {
      const { obstacle, wait } = create(posix);
      const { tv_sec } = deadlineIn(posix, 0);
      return whileHeld(posix, obstacle, () =>
        [-1, 1e9].map((tv_nsec) => wait({ tv_sec, tv_nsec })),
      );
    },
  },
  {
    id: 'invalid-deadline-unneeded',
    clause: 'A call that need not block may leave an invalid deadline unchecked.',
    allows: [0, 'EINVAL'],
    porting:
      'Nanoseconds that overflow fail every time on one side, and only under contention on the other.',
    run: ({ posix }) => create(posix).wait({ tv_sec: 0, tv_nsec: 1e9 }),
  },
];

const CLOCK_PORTING =
  'Where the clock waits are missing, use the timed call, whose deadline moves if the date is set.';

/** `taken` is the subject's state after a wait has succeeded. */
export const clockWaitScenarios = (
  create: (posix: Posix) => Subject,
  taken: Observation,
): Omit<Scenario, 'interface'>[] => [
  {
    id: 'expires',
    clause: 'A blocked call times out by the clock that it names: monotonic, then real-time.',
    allows: [['ETIMEDOUT', 'ETIMEDOUT']],
    unsupported: [['ENOSYS', 'ENOSYS']],
    porting: CLOCK_PORTING,
    run({ posix }) {
      const { obstacle, clockWait } = create(posix);
      return whileHeld(posix, obstacle, () =>
        [posix.CLOCK_MONOTONIC, posix.CLOCK_REALTIME].map((clock) =>
          waitOut(posix, clock, (deadline) => clockWait(clock, deadline)),
        ),
      );
    },
  },
  {
    id: 'released',
    clause: 'With a monotonic deadline 30 days ahead, the call succeeds when the other lets go.',
    allows: [taken],
    unsupported: ['ENOSYS'],
    porting: CLOCK_PORTING,
    run({ posix }) {
      const { obstacle, clockWait, state } = create(posix);
      const deadline = deadlineIn(posix, THIRTY_DAYS_MS, posix.CLOCK_MONOTONIC);
      const waiting = () => clockWait(posix.CLOCK_MONOTONIC, deadline);
      return whileHeld(posix, obstacle, waiting, BRIEF_MS) || state();
    },
  },
  {
    id: 'cpu-clock',
    clause: 'A call that would block refuses a CPU-time clock.',
    allows: ['EINVAL'],
    unsupported: ['ENOSYS'],
    porting: CLOCK_PORTING,
    run({ posix }) {
      const { obstacle, clockWait } = create(posix);
      const deadline = { tv_sec: 0, tv_nsec: 0 };
      return whileHeld(posix, obstacle, () => clockWait(posix.CLOCK_PROCESS_CPUTIME_ID, deadline));
    },
  },
];
