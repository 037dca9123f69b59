// Warns of an `open` that asked for other settings than its name has. It is no error, because the
// old and the new processes of a deployment must be able to run side by side.
import type { Label } from '../deadlock/notes.js';
import { describe } from '../runtime/arguments.js';

const MAKE_ANEW = 'To change it, unlink the name once it is not in use';
const REMEDIES = {
  size: MAKE_ANEW,
  capacity: MAKE_ANEW,
  evict: MAKE_ANEW,
  limit: 'Call setLimit() to change it',
  maxObjects: MAKE_ANEW,
  mode: 'To change it, chmod its file, which `posix-threads inspect` names',
};

const warned = new Set<string>();

/** `given` is undefined for a setting that was left out. */
export function compareSetting(
  { name, region }: Label,
  setting: keyof typeof REMEDIES,
  given: number | boolean | undefined,
  actual: number | boolean,
): void {
  if (given === undefined || given === actual) return;
  const key = JSON.stringify([name, region, setting]);
  if (warned.has(key)) return;
  warned.add(key);
  const show = (value: number | boolean) => (setting === 'mode' ? `0o${value.toString(8)}` : value);
  const subject = describe(name) + (region === undefined ? '' : ` in region ${describe(region)}`);
  process.emitWarning(
    `${subject} already exists, and keeps its ${setting} of ${show(actual)}, not the ${show(given)} that was given. ${REMEDIES[setting]}; or leave the setting out to accept it.`,
    { code: 'POSIX_THREADS_SETTING_IGNORED' },
  );
}
