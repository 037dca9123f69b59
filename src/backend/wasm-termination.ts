// V8 can stop a Worker in the middle of WebAssembly, where it may hold malloc's lock or one of the
// shim's. So a Worker is stopped only while it is outside.
//
// The Worker marks each call into the module, and then looks whether it is barred. Its supervisor
// bars it, and then looks whether a call is marked. Each needs a fence between its write and its
// read. A fence in the Worker would make a contended lock a third slower, so it has none, and the
// supervisor waits 2 ms instead: a processor publishes a write within nanoseconds, and at once when
// its thread is switched out. A thread that is blocked inside comes out by itself: see
// pt_interruption.
import { host } from '#host/basics.js';

enum Word {
  Inside,
  Barred,
  Parked,
  Count,
}

const SETTLING_MS = 2;

/** The words of a Worker that is about to start, which counts as inside until it has. */
export function newCallMarks(): Int32Array {
  const marks = new Int32Array(new SharedArrayBuffer(4 * Word.Count));
  marks[Word.Inside] = 1;
  return marks;
}

/** Calls back once the Worker is outside the module for good. */
export function barCalls(marks: Int32Array, whenOutside: () => void): void {
  Atomics.store(marks, Word.Barred, 1);
  const look = () =>
    Atomics.load(marks, Word.Inside) ? host.timers.setTimeout(look, 1) : whenOutside();
  host.timers.setTimeout(look, SETTLING_MS);
}

/** Whether the Worker has run into the bar, and so will never run any code again. */
export const isParked = (marks: Int32Array): boolean => Atomics.load(marks, Word.Parked) === 1;

type Call = (...args: never[]) => unknown;

/** Wraps the calls of one Worker. */
export interface CallMarker {
  /** For a function that enters the module. */
  inside<F extends Call>(call: F): F;
  /** For a function that the module calls, and that may run the program's code. */
  outside<F extends Call>(call: F): F;
}

export function callMarker(marks: Int32Array | undefined): CallMarker {
  if (!marks) return { inside: (call) => call, outside: (call) => call };
  const enter = () => {
    marks[Word.Inside] = 1;
    while (marks[Word.Barred] !== 0) {
      marks[Word.Inside] = 0;
      Atomics.store(marks, Word.Parked, 1);
      Atomics.wait(marks, Word.Barred, 1);
    }
  };
  return {
    // The arguments are written out, since spreading them would cost more than the call.
    inside: <F extends Call>(call: F) =>
      ((a: never, b: never, c: never, d: never, e: never, f: never, g: never) => {
        enter();
        try {
          return call(a, b, c, d, e, f, g);
        } finally {
          marks[Word.Inside] = 0;
        }
      }) as Call as F,
    outside: <F extends Call>(call: F) =>
      ((a: never, b: never) => {
        marks[Word.Inside] = 0;
        try {
          return call(a, b);
        } finally {
          enter();
        }
      }) as Call as F,
  };
}
