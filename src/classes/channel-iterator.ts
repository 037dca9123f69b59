// A channel's async iterator. An async generator would not do: its `return()` waits for the pending
// `next()`, which would take one more value, and it makes several promises for each.
import { RealPromise } from '../host/host.js';
import type { Limit } from '../runtime/options.js';
import { overdueTurn } from '../runtime/scheduling.js';
import type { Wait } from '../runtime/wait-queue.js';

/** @internal Stands for the value of a channel that is closed and drained. */
export const END: unique symbol = Symbol('end');
/** @internal */
export type Next<Value> = Value | typeof END;

/** @internal */
export function channelIterator<Value>(
  limit: Limit,
  receive: (onStart: Wait['onStart']) => Next<Value> | Promise<Next<Value>>,
): AsyncIterableIterator<Value> {
  /** How to end each wait that may be pending, oldest first. They also settle in that order. */
  const waits: ((error: unknown) => void)[] = [];
  const onStart: Wait['onStart'] = (fail) => waits.push(fail);
  let isDone = false;
  let calls = 0;

  return {
    async next() {
      calls++;
      try {
        // This comes before the receive, so that a value is never held while other code runs.
        const turn = overdueTurn();
        if (turn) await turn;
        if (!isDone) limit.signal?.throwIfAborted();
        const pending = isDone ? END : receive(onStart);
        const value = pending instanceof RealPromise ? await pending : pending;
        if (value !== END) return { done: false, value };
      } catch (error) {
        if (error !== END) throw error;
      } finally {
        if (waits.length > --calls) waits.shift();
      }
      return { done: true, value: undefined };
    },
    async return(value) {
      isDone = true;
      for (const fail of waits.splice(0)) fail(END);
      return { done: true, value };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
