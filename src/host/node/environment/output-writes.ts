// Loggers such as pino print with fs.write(), one line after another. A thread that ended as soon
// as its routine returned would lose all but the first, so it waits for these, within a bound.

import fs from 'node:fs';
import { RealPromise } from '../../host.js';
import { realTimers } from '../intrinsics.js';

const LONGEST_WAIT_MS = 1000;

let pending = 0;
let onNonePending: (() => void) | undefined;

function apply(write: typeof fs.write, self: unknown, args: unknown[]): unknown {
  const callback = args.at(-1);
  if ((args[0] !== 1 && args[0] !== 2) || typeof callback !== 'function')
    return Reflect.apply(write, self, args);
  const counted = (...results: unknown[]) => {
    try {
      callback(...results);
    } finally {
      if (--pending === 0) onNonePending?.();
    }
  };
  const result = Reflect.apply(write, self, [...args.slice(0, -1), counted]);
  pending++;
  return result;
}

export function countOutputWrites(): void {
  fs.write = new Proxy(fs.write, { apply });
}

/** Gives a promise if a write to standard output or error is in progress, or `other` output is. */
export function outputWritten(other: Promise<void> | undefined): Promise<void> | undefined {
  if (pending === 0 && !other) return undefined;
  return new RealPromise((resolve) => {
    const timer = realTimers.setTimeout(resolve, LONGEST_WAIT_MS);
    const done = () => resolve(realTimers.clearTimeout(timer));
    const awaitWrites = () => {
      if (pending === 0) done();
      else onNonePending = done;
    };
    if (other) other.then(awaitWrites);
    else awaitWrites();
  });
}
