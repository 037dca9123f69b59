import type { Host } from '../host.js';
import { WebBytes } from './bytes.js';
import { surroundings } from './surroundings.js';
import { timers } from './timers.js';

const isPage = !('WorkerGlobalScope' in globalThis);
const { timeOrigin } = performance;
const sinceOrigin = performance.now.bind(performance);

export const host: Host = {
  timers,
  // Each Worker counts from its own start, and threads must agree on the time.
  now: () => timeOrigin - surroundings.epoch + sinceOrigin(),
  whenNothingElseIsDue: timers.setImmediate,
  onAbort(signal, listener) {
    // No listener of the program's can stop the event of a signal that only this has.
    const own = AbortSignal.any([signal]);
    own.addEventListener('abort', listener);
    return () => own.removeEventListener('abort', listener);
  },
  // A page can always get another event.
  onLoopDry: () => () => {},
  Bytes: {
    allocUnsafe: (size) => new WebBytes(size),
    from: (source: string | ArrayBufferLike, offset?: number, length?: number) =>
      typeof source === 'string'
        ? new WebBytes(new TextEncoder().encode(source).buffer)
        : new WebBytes(source as ArrayBuffer, offset, length),
  },
  warn: (message, code) => console.warn(code ? `[${code}] ${message}` : message),
  setting: () => undefined,
  callSite: undefined,
  pid: 1,
  isMainThread: () => isPage,
  canBlock: !isPage,
  // The entry point loads the library only once on each thread.
  sharedByCopies: {},
  forgetWeakTargets() {},
  heapBytes: () => 0,
  moduleUrl: (module) => new URL(module, surroundings.base).href,
  evaluationOf: () => undefined,
  canPool: true,
  threadRefusal: () => undefined,
  workerAbilities: () => ({ terminates: true, hasLimits: false }),
};
