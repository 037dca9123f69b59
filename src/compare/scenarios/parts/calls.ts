// Making calls, and putting their results in words that both backends share.
import type { HostConstant } from '../../../backend/shim.generated.js';
import type { Posix } from '../../../posix/index.js';
import type { Out } from '../../../posix/types.js';
import type { Status } from '../../../runtime/runtime.js';
import { type Observation, Unreachable } from '../../model/scenario.js';

/** The outcome of a scenario whose preparation failed at this call. */
export const refused = (call: string, status: Status): string => `${call}: ${status}`;

/** For a step that only prepares. If it fails, that is the scenario's outcome. */
export function must(call: string, status: Status): void {
  if (status !== 0) throw new Unreachable(refused(call, status));
}

/** What a getter stored, or its errno. */
export function read(getter: (out: Out<number>) => Status): Observation {
  const out: Out<number> = { value: null };
  return getter(out) || (out.value ?? 'nothing stored');
}

/** The name that a value has among these constants, without `PTHREAD_`. */
export function named(posix: Posix, names: HostConstant[], value: Observation): Observation {
  return names.find((name) => posix[name] === value)?.replace('PTHREAD_', '') ?? value;
}

/** The name of what a `getpshared` function stored, or its errno. */
export const sharingBy = (posix: Posix, getter: (out: Out<number>) => Status): Observation =>
  named(posix, ['PTHREAD_PROCESS_PRIVATE', 'PTHREAD_PROCESS_SHARED'], read(getter));
