import type { Threads } from '../pool/threads.js';
import { KeyValues } from '../routine/key-values.js';
import type { Routine } from '../routine/routine.js';
import { allocate, type Handle, idOf, release, retire } from '../runtime/handle.js';
import type { Runtime, Status } from '../runtime/runtime.js';
import { callsOn, defineCType, writable } from './calls.js';
import type { Out, pthread_key_t } from './types.js';

/** Makes the object a key, and gives a status. */
export function createKey({ runtime, routines }: Threads, id: number, destructor: unknown): number {
  const source = destructor == null ? 0 : routines().store(destructor, 'destructor');
  const status = runtime.shim.key_create(id, source);
  if (status === 0 && typeof destructor === 'function') {
    KeyValues.of(runtime, routines).ownDestructors.set(
      runtime.shim.object_serial(id),
      destructor as () => unknown,
    );
  }
  return status;
}

export function deleteKey(runtime: Runtime, key: Handle): number {
  const status = runtime.shim.object_destroy(idOf(key));
  if (status !== 0) return status;
  KeyValues.find(runtime)?.forget(idOf(key));
  retire(key);
  return 0;
}

export function keyFunctions(threads: Threads) {
  const { runtime, routines } = threads;
  const type = defineCType(runtime, 'pthread_key_t', 'KEY');
  const { id } = callsOn(type, 'key');
  return {
    /** The destructor is a routine. It gets each thread's value when that thread exits. */
    pthread_key_create(key: Out<pthread_key_t>, destructor?: Routine<never> | null): Status {
      writable(key, 'key');
      const created = allocate(type);
      const status = createKey(threads, idOf(created), destructor);
      if (status === 0) key.value = created;
      else release(created);
      return runtime.answer(status);
    },
    /** Calls no destructor. */
    pthread_key_delete(key: pthread_key_t): Status {
      id(key);
      return runtime.answer(deleteKey(runtime, key));
    },
    /** The value stays on this thread and is not cloned. Null and undefined stand for NULL. */
    pthread_setspecific: (key: pthread_key_t, value: unknown): Status =>
      runtime.answer(KeyValues.of(runtime, routines).set(key, id(key), value)),
    /** This thread's value, or null. */
    pthread_getspecific(key: pthread_key_t): unknown {
      if (runtime.answer(runtime.shim.key_get(id(key))) !== 0) return null;
      return KeyValues.find(runtime)?.get(runtime.results.value) ?? null;
    },
  };
}
