// Keeps calls that never have to wait from starving the event loop.
import { host } from '#host/basics.js';
import { RealPromise } from '../host/host.js';

const LONGEST_RUN_MS = 5;
let turnDueAt = 0;
let turn: Promise<void> | undefined;
let endTurn: () => void;

/**
 * For calls that can succeed without waiting, again and again. Every few milliseconds it gives a
 * promise of the event loop's next turn, and the same one to each caller until then.
 */
export function overdueTurn(): Promise<void> | undefined {
  if (turn || host.now() < turnDueAt) return turn;
  turn = new RealPromise((resolve) => {
    const immediate = host.timers.setImmediate(skipOverdueTurn);
    endTurn = () => {
      host.timers.clearImmediate(immediate);
      resolve();
    };
  });
  return turn;
}

/** Lets those callers go on now. A thread that ends first would lose the values they have taken. */
export function skipOverdueTurn(): void {
  if (!turn) return;
  turn = undefined;
  turnDueAt = host.now() + LONGEST_RUN_MS;
  endTurn();
}
