import { numberIn } from '../thread/arguments.js';
import { Handle, idOf, typeOf } from '../thread/handle.js';
import type { Runtime } from '../thread/runtime.js';
import { type AsyncWaitOptions, Limit, type WaitOptions } from './options.js';
import { Waits } from './waits.js';

/** @internal */
export const checkPermits = (runtime: Runtime, value: unknown = 0): number =>
  numberIn(value, 'value', 0, runtime.constants.host.SEM_VALUE_MAX);

/** @internal */
export function initSemaphore(runtime: Runtime, id: number, value?: number): void {
  const status = runtime.shim.semaphore_init(id, checkPermits(runtime, value));
  if (runtime.is(status, 'ENOSYS'))
    throw runtime.error('ENOTSUP', 'sem_init', 'this host has no unnamed semaphores');
  runtime.check(status, 'sem_init');
}

/** A count that threads take from and add to. It has no owner, so a death gives nothing back. */
export class Semaphore extends Handle {
  /** Blocks until it can take one. A cancellation point. */
  wait(options?: WaitOptions): void {
    const { runtime } = typeOf(this);
    const { remaining } = Limit.blocking(options);
    runtime.check(runtime.enter().step_wait(idOf(this), 0, remaining, 1), 'sem_wait');
  }

  /** Takes one if there is one, and says whether there was. */
  tryWait(): boolean {
    const { runtime } = typeOf(this);
    const status = runtime.enter().step_try(idOf(this), 0);
    if (runtime.is(status, 'EBUSY')) return false;
    runtime.check(status, 'sem_trywait');
    return true;
  }

  /** Waits with the event loop free. Tasks of one thread are served in order. */
  async waitAsync(options?: AsyncWaitOptions): Promise<void> {
    const { runtime } = typeOf(this);
    const limit = Limit.async(options);
    const waits = Waits.of(runtime);
    runtime.enter();
    await waits
      .step({ id: idOf(this), syscall: 'sem_wait', cancellable: true }, 0, limit)
      .catch(waits.rethrow);
  }

  /** Adds one. */
  post(): void {
    const { runtime } = typeOf(this);
    runtime.check(runtime.shim.semaphore_post(idOf(this)), 'sem_post', {
      EOVERFLOW: 'the count is at its limit',
    });
    Waits.of(runtime).serve(idOf(this));
  }

  /** The count, which another thread may already have changed. */
  get value(): number {
    const { runtime } = typeOf(this);
    runtime.check(runtime.enter().semaphore_value(idOf(this)), 'sem_getvalue');
    return runtime.out[0];
  }
}
