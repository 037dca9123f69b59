import { Mode, Want } from '../backend/shim.generated.js';
import { checkFunction, numberIn } from '../runtime/arguments.js';
import { idOf, typeOf } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import { type AsyncWaitOptions, Limit, type WaitOptions } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { Waits } from '../runtime/waits.js';
import { Acquisition } from './acquisition.js';
import { Permit } from './permit.js';
import { awaitHolding, type Holding, runHolding } from './sections.js';

/** @internal */
export const checkPermits = (runtime: Runtime, value: unknown, name = 'value'): number =>
  numberIn(value, name, 0, runtime.constants.host.SEM_VALUE_MAX);

/** @internal The value of an `open`, where leaving it out accepts any limit. */
export const checkGivenPermits = (runtime: Runtime, value: unknown): number | undefined =>
  value === undefined ? value : checkPermits(runtime, value);

/** @internal */
export function initSemaphore(runtime: Runtime, id: number, value = 0): void {
  const status = runtime.shim.semaphore_init(id, checkPermits(runtime, value));
  if (runtime.is(status, 'ENOSYS'))
    throw runtime.error('ENOTSUP', 'sem_init', 'this host has no unnamed semaphores');
  runtime.check(status, 'sem_init');
}

const WAIT = 'sem_wait';
const PERMITS: Holding<Permit> = { release: (permit) => permit.release() };

/**
 * A count that threads take from and add to. What `wait` takes has no owner, so a death gives
 * nothing back. What `acquire` takes is a permit, which comes back when its owner dies.
 */
export class Semaphore extends Openable {
  #wait(want: Want, options: WaitOptions | undefined): void {
    const { runtime } = typeOf(this);
    const { remaining } = Limit.blocking(options);
    const status = runtime.enter().acquire_wait(idOf(this), want, remaining, Infinity);
    runtime.check(status, WAIT);
  }

  #try(want: Want): boolean {
    const { runtime } = typeOf(this);
    const status = runtime.enter().acquire_try(idOf(this), want, Mode.Trying);
    if (runtime.is(status, 'EBUSY')) return false;
    runtime.check(status, 'sem_trywait');
    return true;
  }

  async #await<T>(want: Want, options: AsyncWaitOptions | undefined, result: () => T): Promise<T> {
    const { runtime } = typeOf(this);
    const limit = Limit.async(options);
    const waits = Waits.of(runtime);
    runtime.enter();
    const acquisition = new Acquisition({
      runtime,
      id: idOf(this),
      want,
      syscall: WAIT,
      cancellable: true,
      grant(status) {
        runtime.check(status, WAIT);
        return result();
      },
    });
    return waits.start(acquisition, limit).catch(waits.rethrow);
  }

  #newPermit(): Permit {
    return new Permit(typeOf(this).runtime, idOf(this));
  }

  /** Blocks until it can take one. A cancellation point. */
  wait(options?: WaitOptions): void {
    this.#wait(Want.Signal, options);
  }

  /** Takes one if there is one, and says whether there was. */
  tryWait(): boolean {
    return this.#try(Want.Signal);
  }

  /** Waits with the event loop free. Tasks of one thread are served in order. */
  waitAsync(options?: AsyncWaitOptions): Promise<void> {
    return this.#await(Want.Signal, options, () => {});
  }

  /** Blocks until it has a permit. A cancellation point. */
  acquire(options?: WaitOptions): Permit {
    this.#wait(Want.Permit, options);
    return this.#newPermit();
  }

  /** Gives a permit if one is free. */
  tryAcquire(): Permit | undefined {
    return this.#try(Want.Permit) ? this.#newPermit() : undefined;
  }

  /** Waits for a permit with the event loop free. */
  acquireAsync(options?: AsyncWaitOptions): Promise<Permit> {
    return this.#await(Want.Permit, options, () => this.#newPermit());
  }

  /** Calls `fn` with a permit. If it returns a promise, keeps the permit until that has settled. */
  withPermit<T>(fn: (permit: Permit) => T, options?: WaitOptions): T {
    checkFunction(fn, 'fn');
    return runHolding(PERMITS, this.acquire(options), fn);
  }

  /** The same, waiting with the event loop free. */
  withPermitAsync<T>(fn: (permit: Permit) => T, options?: AsyncWaitOptions): Promise<Awaited<T>> {
    return awaitHolding(PERMITS, () => [this.acquireAsync(options)], fn);
  }

  /** Adds one. */
  post(): void {
    const { runtime } = typeOf(this);
    runtime.check(runtime.shim.semaphore_post(idOf(this)), 'sem_post', {
      EOVERFLOW: 'the count is at its limit',
    });
    Waits.of(runtime).serveSoon(idOf(this));
  }

  /**
   * Changes the number of permits, for every thread and process, and never blocks. The count moves
   * by the difference. Permits that are held stay good, and no more are given until fewer than
   * `limit` are out.
   */
  setLimit(limit: number): void {
    const { runtime } = typeOf(this);
    const count = checkPermits(runtime, limit, 'limit');
    runtime.check(runtime.enter().semaphore_set_limit(idOf(this), count), 'sem_post');
    Waits.of(runtime).serveSoon(idOf(this));
  }

  /** The value that it was made with, or that {@link setLimit} last gave it. */
  get limit(): number {
    const { runtime } = typeOf(this);
    runtime.check(runtime.enter().semaphore_limit(idOf(this)), 'sem_getvalue');
    return runtime.results.value;
  }

  /** The count, which another thread may already have changed. */
  get value(): number {
    const { runtime } = typeOf(this);
    runtime.check(runtime.enter().semaphore_value(idOf(this)), 'sem_getvalue');
    return runtime.results.value;
  }
}
