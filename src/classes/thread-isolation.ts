// Deciding whether a thread gets a Worker of its own, and with which limits.

import { checkLimiting, checkPooling } from '../pool/support.js';
import type { Threads } from '../pool/threads.js';
import { checkObject, numberIn, size } from '../runtime/arguments.js';
import { checkOptions, flag } from '../runtime/options.js';

/** The limits of an isolated thread's JavaScript engine, as a Worker takes them. */
export interface ResourceLimits {
  /** The main heap. At least 8. */
  maxOldGenerationSizeMb?: number;
  /** The heap of recently made objects. Default 24. */
  maxYoungGenerationSizeMb?: number;
  /** The memory reserved for compiled code. */
  codeRangeSizeMb?: number;
  /** The stack. Less than 0.5 is rounded up. */
  stackSizeMb?: number;
}

/** The options that choose between a pooled and an isolated thread. */
export interface IsolationOptions {
  /**
   * Gives it an environment of its own, which stays on one OS thread, at the cost of starting a
   * Worker. Default false, but true under `--cpu-prof` and where threads cannot be pooled.
   */
  isolated?: boolean;
  /** As a Worker's. Implies `isolated`. */
  resourceLimits?: ResourceLimits;
}

// A Worker cannot start with less than this, and Node may abort the process in the attempt.
const LEAST_MB = { maxOldGenerationSizeMb: 8, stackSizeMb: 0.5 };
const MOST_MB = 2 ** 20;
const LIMIT_NAMES = [
  'maxOldGenerationSizeMb',
  'maxYoungGenerationSizeMb',
  'codeRangeSizeMb',
  'stackSizeMb',
] as const;
// This matches the stack that a pooled thread usually gets from the host.
const DEFAULT_STACK_MB = 8;

function checkLimits(limits: ResourceLimits): ResourceLimits {
  checkOptions(checkObject(limits, 'resourceLimits'), LIMIT_NAMES, 'resourceLimits');
  const checked: ResourceLimits = {};
  for (const name of LIMIT_NAMES) {
    const least = name === 'maxOldGenerationSizeMb' ? LEAST_MB[name] : 0;
    const value = limits[name];
    if (value !== undefined)
      checked[name] = numberIn(value, `resourceLimits.${name}`, least, MOST_MB, false);
  }
  return checked;
}

/** The limits of the thread's own Worker, or undefined for a pooled thread. */
export function workerLimits(
  { runtime, pool }: Threads,
  options: IsolationOptions & { stackSize?: number; guardSize?: number },
): ResourceLimits | undefined {
  const { isolated, resourceLimits, stackSize, guardSize } = options;
  const byDefault =
    resourceLimits !== undefined || !runtime.backend.canPool || (pool.isProfiling && !guardSize);
  if (!(isolated === undefined ? byDefault : flag(isolated, 'isolated'))) {
    if (resourceLimits !== undefined)
      throw new TypeError('resourceLimits needs an isolated thread; leave isolated out');
    checkPooling(runtime, 'leave isolated out');
    return undefined;
  }
  if (guardSize !== undefined && size(guardSize, 'guardSize') > 0) {
    const reason =
      "the runtime chooses the guard of an isolated thread's stack; leave guardSize out";
    throw runtime.error('ENOTSUP', 'pthread_create', reason);
  }
  const limits = resourceLimits === undefined ? {} : checkLimits(resourceLimits);
  if (stackSize !== undefined && limits.stackSizeMb !== undefined)
    throw new TypeError('stackSize and resourceLimits.stackSizeMb set the same thing; give one');
  if (Object.keys(limits).length > 0) checkLimiting(runtime, 'resourceLimits');
  if (stackSize !== undefined && !runtime.backend.workerStackMb)
    checkLimiting(runtime, 'stackSize');
  const asked = stackSize === undefined ? DEFAULT_STACK_MB : size(stackSize, 'stackSize') / 2 ** 20;
  const stackSizeMb = limits.stackSizeMb ?? runtime.backend.workerStackMb ?? asked;
  return { ...limits, stackSizeMb: Math.max(stackSizeMb, LEAST_MB.stackSizeMb) };
}
