import type { Threads } from '../pool/threads.js';
import { createKey, deleteKey } from '../posix/key.js';
import { KeyValues } from '../routine/key-values.js';
import type { Routine } from '../routine/routine.js';
import { Handle, type HandleType, idOf, retire, typeOf } from '../runtime/handle.js';
import { checkOptions } from '../runtime/options.js';

/** How a {@link Key} behaves. */
export interface KeyOptions<Value> {
  /** A routine that gets a thread's value, on that thread, when it exits. */
  destructor?: Routine<Value>;
}

/** @internal */
export function initKey(threads: Threads, id: number, options?: KeyOptions<never>): void {
  const { runtime } = threads;
  const status = createKey(threads, id, checkOptions(options, ['destructor']).destructor);
  runtime.check(status, 'pthread_key_create', {
    EAGAIN: `all ${runtime.constants.host.PTHREAD_KEYS_MAX} keys are in use; dispose of some`,
  });
}

/** A variable with a value of its own in each thread. */
export class Key<Value = unknown> extends Handle {
  readonly #threads: Threads;

  /** @internal */
  constructor(type: HandleType, id: number, threads: Threads) {
    super(type, id);
    this.#threads = threads;
  }

  /** This thread's value, or undefined. */
  get(): Value | undefined {
    const { runtime } = typeOf(this);
    const id = idOf(this);
    runtime.check(runtime.enter().key_get(id), 'pthread_getspecific');
    // Emscripten leaves a deleted key's value for the next key to find.
    return KeyValues.find(runtime)?.get(id, runtime.shim.object_serial(id)) as Value | undefined;
  }

  /** Sets this thread's value. It is not cloned. Null and undefined get no destructor call. */
  set(value: Value | undefined): void {
    const { runtime } = typeOf(this);
    runtime.enter();
    runtime.check(
      KeyValues.of(runtime, this.#threads.routines).set(this, idOf(this), value),
      'pthread_setspecific',
    );
  }

  /** Deletes the key for every thread, and calls no destructor. */
  override dispose(): void {
    const { runtime } = typeOf(this);
    while (runtime.is(deleteKey(runtime, this), 'EBUSY')) runtime.shim.yield();
    retire(this);
  }
}
