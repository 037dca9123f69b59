// A condition wait has the same three stages whether it blocks or is awaited:
//
// 1. With the mutex held, it joins the condition's waiters and notes the epoch. Only then does it
//    release the mutex, so a signal that follows the release cannot be missed.
// 2. It waits to be woken. If it gives up instead, it withdraws from the waiters.
// 3. It takes the mutex again, with no deadline, and restores its recursion depth.
//
// The guard is suspended from the release until the last stage. The mutex stays pinned all that
// time, and the condition until the wait is over, so neither can be disposed of under a waiter.
import { Cancellation, Interest, Wakes, Want } from '../backend/shim.generated.js';
import { checkSynchronous } from '../runtime/arguments.js';
import { type HandleType, handleTypesOf, idOf, receive, typeOf } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import { type AsyncWaitOptions, Limit, type WaitOptions } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { Blocked } from '../runtime/wait-queue.js';
import { Waits } from '../runtime/waits.js';
import {
  forfeit,
  GUARD_RUNTIME,
  type Guard,
  heldLock,
  resume,
  suspend,
  wasPassedToTask,
} from './guard.js';
import type { Lock } from './lock.js';

/** What a condition wait waits for. */
export interface Until {
  /** Called with the mutex held. The wait goes on until it gives true, so early wake-ups do no harm. */
  until?: () => unknown;
}

const WAIT = 'pthread_cond_wait';
// Marking a mutex unrecoverable does not wake the waiters of its conditions, so they poll for it.
const RECHECK = new Blocked(false, 500);

/** @internal */
export function initCond(runtime: Runtime, id: number): void {
  runtime.check(runtime.shim.condition_init(id), 'pthread_cond_init');
}

function predicateOf(options: Until | undefined): Until['until'] {
  const until = options?.until;
  if (until !== undefined) checkSynchronous(until, 'until', 'a promise always counts as true');
  return until;
}

/**
 * A condition variable. However a wait ends, its guard holds the mutex again, and its
 * `ownerDied` is up to date, also inside `until`.
 */
export class Cond extends Openable {
  /**
   * If the guard is from another copy of the library, gives that copy's handle to this condition.
   */
  #twinFor(guard: Guard): Cond | undefined {
    const { runtime } = typeOf(this);
    const other = (guard as Guard | undefined)?.[GUARD_RUNTIME];
    if (!other || other === runtime || other.backend.table !== runtime.backend.table)
      return undefined;
    return receive(handleTypesOf(other).get('Cond') as HandleType<Cond>, idOf(this));
  }

  #lockOf(guard: Guard): Lock {
    const lock = heldLock(guard, WAIT);
    const { runtime } = typeOf(this);
    if (lock.runtime !== runtime)
      throw new TypeError(`guard must be of the ${runtime.backend.name} backend, like this Cond`);
    if (idOf(this) === 0) throw runtime.error('EINVAL', WAIT);
    runtime.enter();
    return lock;
  }

  // Joins the waiters, releases the mutex, and gives the epoch. The caller must unpin both objects.
  #begin(guard: Guard): number {
    const lock = this.#lockOf(guard);
    const { runtime } = lock;
    const { shim } = runtime;
    const id = idOf(this);
    runtime.check(shim.wait_begin(id, Interest.Pin), WAIT);
    const status = shim.condition_join(id);
    const epoch = runtime.results.value;
    if (status !== 0) shim.wait_end(id, Interest.Pin);
    runtime.check(status, WAIT, { EAGAIN: 'it has too many waiters' });
    shim.wait_begin(lock.id, Interest.Pin);
    suspend(guard);
    shim.lock_set_depth(lock.id, 1, 0);
    shim.lock_release(lock.id);
    return epoch;
  }

  /** Gives the status of the wait. */
  #waitOnce(guard: Guard, lock: Lock, limit: Limit): number {
    const { runtime } = lock;
    const { shim } = runtime;
    const id = idOf(this);
    const [depth, taskHolds] = [shim.lock_depth(lock.id), runtime.results.value];
    // Tasks queued for the mutex are not served here: one that took it could not run while this
    // thread blocks, and so would never release it.
    const epoch = this.#begin(guard);
    let status: number;
    do
      status = shim.wait_block(
        id,
        epoch,
        Math.min(limit.remaining, RECHECK.timeout),
        Cancellation.Point,
      );
    while (
      runtime.is(status, 'ETIMEDOUT') &&
      limit.remaining > 0 &&
      !shim.lock_is_unrecoverable(lock.id)
    );
    if (status !== 0) shim.condition_leave(id, epoch);
    shim.wait_end(id, Interest.Pin);
    if (status === runtime.constants.own.STOPPED) runtime.answer(status);
    let relocked: number;
    try {
      relocked = lock.retake(WAIT);
    } catch (error) {
      forfeit(guard);
      throw error;
    } finally {
      shim.wait_end(lock.id, Interest.Pin);
    }
    shim.lock_set_depth(lock.id, depth, taskHolds);
    resume(guard, relocked, WAIT);
    return status;
  }

  /** Releases the guard's mutex, blocks until woken, and takes it again. A cancellation point. */
  wait(guard: Guard, options?: WaitOptions & Until): void {
    const twin = this.#twinFor(guard);
    if (twin) {
      twin.wait(guard, options);
      return;
    }
    const limit = Limit.blocking(options, 'until');
    const until = predicateOf(options);
    const lock = this.#lockOf(guard);
    while (!until?.()) {
      lock.runtime.checkCanBlock(WAIT);
      const status = this.#waitOnce(guard, lock, limit);
      if (lock.runtime.is(status, 'ETIMEDOUT') && until?.()) return;
      lock.runtime.check(status, WAIT);
      if (!until) return;
    }
  }

  async #waitOnceAsync(guard: Guard, lock: Lock, limit: Limit): Promise<void> {
    const { runtime, waits } = lock;
    const { shim } = runtime;
    const id = idOf(this);
    const [depth, taskHolds] = [shim.lock_depth(lock.id), runtime.results.value];
    if (depth > 1)
      throw runtime.error(
        'EDEADLK',
        WAIT,
        'the mutex is locked more than once; its outer guards could release it from under another task',
      );
    const epoch = this.#begin(guard);
    const withdraw = () => shim.condition_leave(id, epoch);
    const woken = waits.untilReady(
      { id, syscall: WAIT, cancellable: true, withdraw },
      epoch,
      limit,
      () => {
        if (!shim.lock_is_unrecoverable(lock.id)) return RECHECK;
        withdraw();
        return 0; // taking the mutex again will throw
      },
    );
    shim.wait_end(id, Interest.Pin);
    waits.serveSoon(lock.id);
    try {
      await woken;
    } finally {
      let relocked: number;
      try {
        relocked = await lock.waitAsync(Want.Mutex, Limit.NONE, WAIT, (_, status) => status);
      } catch (error) {
        forfeit(guard);
        // biome-ignore lint/correctness/noUnsafeFinally: losing the mutex outranks how the wait ended
        throw error;
      } finally {
        shim.wait_end(lock.id, Interest.Pin);
      }
      // `withLock` may have passed the guard to its task since this wait began.
      if (relocked === 0 || runtime.is(relocked, 'EOWNERDEAD'))
        shim.lock_set_depth(lock.id, depth, taskHolds || Number(wasPassedToTask(guard)));
      resume(guard, relocked, WAIT);
    }
  }

  /** The same with the event loop free. A timeout or an abort still waits to take the mutex again. */
  async waitAsync(guard: Guard, options?: AsyncWaitOptions & Until): Promise<void> {
    const twin = this.#twinFor(guard);
    if (twin) return twin.waitAsync(guard, options);
    const limit = Limit.async(options, 'until');
    const until = predicateOf(options);
    const lock = this.#lockOf(guard);
    while (!until?.()) {
      try {
        await this.#waitOnceAsync(guard, lock, limit);
      } catch (error) {
        if ((error as { code?: string } | undefined)?.code === 'ETIMEDOUT' && until?.()) return;
        lock.waits.rethrow(error);
      }
      if (!until) return;
    }
  }

  #wake(wakes: Wakes, syscall: string): void {
    const { runtime } = typeOf(this);
    runtime.check(runtime.enter().condition_wake(idOf(this), wakes), syscall);
    Waits.of(runtime).serveAll(idOf(this));
  }

  /** Wakes at least one waiter, if there is one. In a shared region it wakes them all. */
  signal(): void {
    this.#wake(Wakes.One, 'pthread_cond_signal');
  }

  /** Wakes every waiter. */
  broadcast(): void {
    this.#wake(Wakes.All, 'pthread_cond_broadcast');
  }
}
