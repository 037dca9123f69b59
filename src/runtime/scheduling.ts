// What the classes need from Node's event loop.

import { EventEmitter } from 'node:events';
import { nextTick, now, RealPromise, realTimers } from '../backend/intrinsics.js';

const settled = RealPromise.resolve();
// Jest's legacy fake runs only when a test says so, and does not keep the real one.
const isFake = '_isMockFunction' in nextTick;

/** Calls back once the microtasks that are due, and all that they lead to, have run. */
export function whenNothingElseIsDue(callback: () => void): void {
  settled.then(isFake ? callback : () => nextTick(callback));
}

/** Unlike an ordinary listener, this one is called even if an earlier one stops propagation. */
export function onAbort(signal: AbortSignal, listener: () => void): () => void {
  // addAbortListener was added in Node 20.5.
  if (!EventEmitter.addAbortListener) {
    signal.addEventListener('abort', listener);
    return () => signal.removeEventListener('abort', listener);
  }
  const added = EventEmitter.addAbortListener(signal, listener);
  return () => added[Symbol.dispose]();
}

const LONGEST_RUN_MS = 5;
let turnDueAt = 0;
let turn: Promise<void> | undefined;
let endTurn: () => void;

/**
 * For calls that can succeed without waiting, again and again. Every few milliseconds it gives a
 * promise of the event loop's next turn, and the same one to each caller until then.
 */
export function overdueTurn(): Promise<void> | undefined {
  if (turn || now() < turnDueAt) return turn;
  turn = new RealPromise((resolve) => {
    const immediate = realTimers.setImmediate(skipOverdueTurn);
    endTurn = () => {
      realTimers.clearImmediate(immediate);
      resolve();
    };
  });
  return turn;
}

/** Lets those callers go on now. A thread that ends first would lose the values they have taken. */
export function skipOverdueTurn(): void {
  if (!turn) return;
  turn = undefined;
  turnDueAt = now() + LONGEST_RUN_MS;
  endTurn();
}
