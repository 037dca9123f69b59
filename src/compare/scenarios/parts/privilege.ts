// Real-time scheduling, with and without the right to use it.
import type { Posix } from '../../../posix/index.js';
import type { Out, pthread_attr_t, pthread_t } from '../../../posix/types.js';
import { type Observation, type Outcome, Skip } from '../../model/scenario.js';
import { must, named, refused } from './calls.js';
import { attrWith, inThread, join } from './threads.js';

export const NOBODY = 65534;
const NO_POLICY = 'no policy';

/** The ways in which a host says that attributes cannot hold a real-time policy. */
export const NO_SCHEDULING = [refused('attribute', 'ENOTSUP'), refused('attribute', 'ENOSYS')];

export const fifoAttr = (posix: Posix, sched_priority: number): pthread_attr_t =>
  attrWith(
    posix,
    (attr) =>
      posix.pthread_attr_setinheritsched(attr, posix.PTHREAD_EXPLICIT_SCHED) ||
      posix.pthread_attr_setschedpolicy(attr, posix.SCHED_FIFO) ||
      posix.pthread_attr_setschedparam(attr, { sched_priority }),
  );

/** The same, but skips the scenario if this process may not start such a thread. */
export function permittedFifoAttr(posix: Posix, priority: number): pthread_attr_t {
  const attr = fifoAttr(posix, priority);
  const probe: Out<pthread_t> = { value: null };
  if (posix.pthread_create(probe, attr, () => 0) === 'EPERM')
    throw new Skip('needs the privilege to use SCHED_FIFO');
  if (probe.value) join(posix, probe.value);
  return attr;
}

/** The policy and priority that the host reports for a thread. */
export function policyOf(posix: Posix, thread: pthread_t): Observation[] {
  const policy: Out<number> = { value: null };
  const param = { sched_priority: 0 };
  must('getschedparam', posix.pthread_getschedparam(thread, policy, param));
  if (policy.value == null) return [NO_POLICY];
  const name = named(posix, ['SCHED_OTHER', 'SCHED_FIFO', 'SCHED_RR'], policy.value);
  return [name, param.sched_priority];
}

export function schedulingOf(posix: Posix, thread: pthread_t): Outcome {
  const scheduling = policyOf(posix, thread);
  return scheduling[0] === NO_POLICY ? `created, with ${NO_POLICY}` : scheduling;
}

/** Gives up root for good, so the scenario needs a fresh process. */
export function dropPrivilege(posix: Posix): void {
  if (process.geteuid?.() !== 0) return;
  // First, because the new user may be unable to read the files that a thread loads.
  inThread(posix, () => 0);
  try {
    process.setuid?.(NOBODY);
  } catch (error) {
    throw new Skip(`cannot give up root (${(error as Error).message})`);
  }
}
