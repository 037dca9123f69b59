// Node's clocks and timers. A program may fake the globals, before or after it loads the library.
import timers from 'node:timers';

/** The fakes of sinon, Jest and Vitest keep what they replaced on their clock. */
function unfaked<Owner, Name extends keyof Owner & string>(owner: Owner, name: Name): Owner[Name] {
  const found = owner[name] as { clock?: Record<string, Owner[Name]> };
  return found.clock?.[`_${name}`] ?? owner[name];
}

export const realTimers = {
  setTimeout: unfaked(timers, 'setTimeout'),
  clearTimeout: unfaked(timers, 'clearTimeout'),
  setInterval: unfaked(timers, 'setInterval'),
  clearInterval: unfaked(timers, 'clearInterval'),
  setImmediate: unfaked(timers, 'setImmediate'),
  clearImmediate: unfaked(timers, 'clearImmediate'),
};

export const nextTick: typeof process.nextTick = unfaked(process, 'nextTick');

const uptime = unfaked(process, 'uptime');

/** Milliseconds on a clock that never goes back. Under Node, all threads have the same one. */
export const now = (): number => uptime() * 1000;

export const realClocks = {
  hrtime: unfaked(process, 'hrtime'),
  dateNow: unfaked(globalThis, 'Date').now,
};
