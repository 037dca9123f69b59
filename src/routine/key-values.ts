// The host's pthread keys hold only numbers, so a thread's JavaScript values are kept here.
//
// The host stores the key's own id as the value, and passes it back to look the real value up or to
// destruct it. Ids are reused, so an entry also records its key's serial, which is not.

import { Role } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import { isAsyncFunction, isThenable } from '../runtime/arguments.js';
import { type Handle, idOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Destructors } from '../runtime/thread-state.js';
import type { LoadedRoutine, Routines } from './routines.js';

interface Entry {
  /** This reference keeps the key from being collected before its value is destructed. */
  key: Handle;
  id: number;
  serial: number;
  value: unknown;
  destructions: number;
}

/** One thread's key values. */
export class KeyValues implements Destructors {
  readonly #runtime: Runtime;
  readonly #entries = new Map<number, Entry>();
  /**
   * The destructors of the keys that this thread made, by serial. Here they are called directly, so
   * they keep their closures.
   */
  readonly ownDestructors = new Map<number, LoadedRoutine['run']>();

  private constructor(
    runtime: Runtime,
    private readonly routines: () => Routines,
  ) {
    this.#runtime = runtime;
  }

  /** Those of the calling thread, if it has any. */
  static find({ threadState }: Runtime): KeyValues | undefined {
    return threadState.keyValues as KeyValues | undefined;
  }

  /** `routines` is called only for a key with a destructor. */
  static of(runtime: Runtime, routines: () => Routines): KeyValues {
    runtime.threadState.keyValues ??= new KeyValues(runtime, routines);
    return runtime.threadState.keyValues as KeyValues;
  }

  /** Gives a status. Null and undefined stand for NULL. */
  set(key: Handle, id: number, value: unknown): number {
    const { shim } = this.#runtime;
    const status = shim.key_set(id, value == null ? 0 : id);
    if (status !== 0) return status;
    const serial = shim.object_serial(id);
    const earlier = this.#entries.get(id);
    const destructions = earlier?.serial === serial ? earlier.destructions : 0;
    this.#entries.set(id, { key, id, serial, value, destructions });
    return 0;
  }

  /**
   * Gives the value for the number that the host stored. With `serial`, a value that an earlier key
   * left is ignored.
   */
  get(number: number, serial?: number): unknown {
    const entry = this.#entries.get(number);
    return entry && (serial ?? entry.serial) === entry.serial ? entry.value : undefined;
  }

  /** Drops the values, as between the jobs of a pool's thread. */
  clear(): void {
    if (this.#entries.size > 0) this.#entries.clear();
  }

  forget(id: number): void {
    this.ownDestructors.delete(this.#runtime.shim.object_serial(id));
    const entry = this.#entries.get(id);
    if (entry) entry.destructions = Infinity;
  }

  #pending(): Entry[] {
    return [...this.#entries.values()].filter((entry) => this.#destructorBlob(entry) !== 0);
  }

  #destructorBlob({ key, id, value, destructions }: Entry): number {
    const spent = destructions >= this.#runtime.constants.host.PTHREAD_DESTRUCTOR_ITERATIONS;
    return value == null || spent || idOf(key) === 0 ? 0 : this.#runtime.shim.key_destructor(id);
  }

  #destructor(entry: Entry): LoadedRoutine | Promise<LoadedRoutine> {
    const own = this.ownDestructors.get(entry.serial);
    if (own) return { run: own };
    const source = this.#destructorBlob(entry);
    return this.routines().load(source, this.#runtime.shim.object_serial(source));
  }

  get hasPending(): boolean {
    return this.#pending().length > 0;
  }

  /** Whether a destructor must be awaited, which cannot happen inside the host's exit path. */
  get needsEventLoop(): boolean {
    return this.#pending().some((entry) => {
      const destructor = this.#destructor(entry);
      if (!(destructor instanceof RealPromise)) return isAsyncFunction(destructor.run);
      destructor.catch(() => {}); // reported when it is loaded again to be run
      return true;
    });
  }

  /** Calls one destructor. Its error goes to the joiner. */
  destruct(number: number): PromiseLike<unknown> | undefined {
    const entry = this.#entries.get(number);
    if (!entry || this.#destructorBlob(entry) === 0) {
      // The host would have called it.
      this.#runtime.shim.stand_in(Role.Destructors);
      return undefined;
    }
    const { threadState, shim } = this.#runtime;
    const routines = this.routines();
    const { api } = routines;
    const { value } = entry;
    const destructor = this.#destructor(entry);
    const isLoading = destructor instanceof RealPromise;
    const fail = (error: unknown) =>
      threadState.fail(routines.explain(error, isLoading ? undefined : destructor));
    entry.value = undefined;
    entry.destructions++;
    shim.key_set(entry.id, 0);
    try {
      const result = isLoading
        ? destructor.then(({ run }) => run(value, api))
        : destructor.run(value, api);
      return isThenable(result) ? result.then(undefined, fail) : undefined;
    } catch (error) {
      fail(error);
      return undefined;
    }
  }

  /** Calls destructors in rounds, as the host would, and yields whatever they return to await. */
  *destructAll(): Generator<PromiseLike<unknown> | undefined> {
    for (let round = this.#pending(); round.length > 0; round = this.#pending()) {
      this.#runtime.shim.stand_in(Role.Destructors);
      for (const { id } of round) yield this.destruct(id);
    }
  }
}
