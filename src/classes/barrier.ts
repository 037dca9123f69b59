import { Mode } from '../backend/shim.generated.js';
import { INT_MAX, numberIn } from '../runtime/arguments.js';
import { idOf, typeOf } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import { checkOptions, Limit } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { Waits } from '../runtime/waits.js';

const WAIT = 'pthread_barrier_wait';

/** @internal */
export const checkParties = (count: unknown): number => numberIn(count, 'count', 1, INT_MAX);

/** @internal */
export function initBarrier(runtime: Runtime, id: number, count: number): void {
  runtime.check(
    runtime.shim.awaitable_barrier_init(id, checkParties(count)),
    'pthread_barrier_init',
  );
}

/** Holds threads and tasks back until `count` of them have come, round after round. */
export class Barrier extends Openable {
  #arrive(mode: Mode, unexpected: unknown[]): boolean {
    const { runtime } = typeOf(this);
    checkOptions(unexpected[0] as object | undefined, []);
    runtime.check(runtime.enter().awaitable_barrier_arrive(idOf(this), mode), WAIT);
    return runtime.results.arrival.wasLast !== 0;
  }

  /** Blocks until the round is full. Gives true to exactly one waiter of each round. */
  wait(...noOptions: []): boolean {
    typeOf(this).runtime.checkCanBlock(WAIT);
    const wasLast = this.#arrive(Mode.Blocking, noOptions);
    Waits.of(typeOf(this).runtime).serveAll(idOf(this));
    return wasLast;
  }

  /** The same with the event loop free. It counts as arrived from the moment of the call. */
  async waitAsync(...noOptions: []): Promise<boolean> {
    const { runtime } = typeOf(this);
    const waits = Waits.of(runtime);
    const wasLast = this.#arrive(Mode.Task, noOptions);
    if (wasLast) waits.serveAll(idOf(this));
    else
      await waits.untilReady(
        { id: idOf(this), syscall: WAIT },
        runtime.results.arrival.round,
        Limit.NONE,
      );
    return wasLast;
  }
}
