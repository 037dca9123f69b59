// What a routine can change about `process`, its streams and the globals. This is checked after
// every thread, so it reads fields and allocates nothing.
import type { EventEmitter } from 'node:events';
import { afterCall } from '../intercept.js';

type Emitter = EventEmitter & {
  _events: Record<string | symbol, unknown>;
  _eventsCount: number;
};

const CONSOLE_GROUPS = { group: 1, groupCollapsed: 1, groupEnd: -1 };

/** Gives a test of whether the emitter's listeners are still those that it has now. */
function watchListeners(emitter: Emitter): () => boolean {
  const events = emitter.eventNames();
  const lists = events.map((event) => emitter.rawListeners(event));
  const count = emitter._eventsCount;
  return () => {
    if (emitter._eventsCount !== count) return false;
    for (let index = 0; index < events.length; index++) {
      const now = emitter._events[events[index]];
      const then = lists[index];
      const same = Array.isArray(now)
        ? now.length === then.length && now.at(-1) === then.at(-1)
        : then.length === 1 && now === then[0];
      if (!same) return false;
    }
    return true;
  };
}

function watchOutput(stream: NodeJS.WriteStream): () => boolean {
  const { write } = stream;
  const sameListeners = watchListeners(stream as EventEmitter as Emitter);
  return () =>
    stream.write === write && stream.writable && stream.writableCorked === 0 && sameListeners();
}

function watchInput(stream: NodeJS.ReadStream): () => boolean {
  const sameListeners = watchListeners(stream as EventEmitter as Emitter);
  const { readable } = stream;
  return () => stream.readable === readable && sameListeners();
}

function watchConsole(): () => boolean {
  const { log, info, debug, warn, error } = console;
  let depth = 0;
  for (const [name, change] of Object.entries(CONSOLE_GROUPS)) {
    afterCall(console, name, () => {
      depth = Math.max(0, depth + change);
    });
  }
  return () =>
    depth === 0 &&
    console.log === log &&
    console.info === info &&
    console.debug === debug &&
    console.warn === warn &&
    console.error === error;
}

function watchTimers(): () => boolean {
  const { setTimeout, setImmediate, Date: RealDate } = globalThis;
  return () =>
    globalThis.setTimeout === setTimeout &&
    globalThis.setImmediate === setImmediate &&
    Date === RealDate;
}

function watchObservers(): () => boolean {
  const observing = new Set<unknown>();
  afterCall(PerformanceObserver.prototype, 'observe', (_, __, self) => void observing.add(self));
  afterCall(PerformanceObserver.prototype, 'disconnect', (_, __, self) => {
    observing.delete(self);
  });
  return () => observing.size === 0;
}

/** Gives a function that puts back `exitCode`, and says whether anything else has changed. */
export function watchProcess(): () => boolean {
  // The global is a getter.
  const self = process;
  const { exit, emit, exitCode } = self;
  const captures = self.hasUncaughtExceptionCaptureCallback();
  const sameListeners = watchListeners(self as EventEmitter as Emitter);
  const [sameStdout, sameStderr] = [watchOutput(self.stdout), watchOutput(self.stderr)];
  const sameStdin = watchInput(self.stdin);
  const sameConsole = watchConsole();
  const sameTimers = watchTimers();
  const noObservers = watchObservers();
  return () => {
    if (self.exitCode !== exitCode) self.exitCode = exitCode;
    const same =
      self.exit === exit &&
      self.emit === emit &&
      self.hasUncaughtExceptionCaptureCallback() === captures &&
      sameListeners() &&
      sameStdout() &&
      sameStderr() &&
      sameStdin() &&
      sameConsole() &&
      sameTimers() &&
      noObservers();
    return !same;
  };
}
