// In a browser a SharedArrayBuffer can reach a thread only through its event loop, so a blocking
// receive or join cannot fetch one. It can name one that the thread has already, though. So each
// buffer gets a number when it is first sent, and a thread remembers the buffers that pass through it.
import type { Runtime } from '../runtime/runtime.js';
import { brands } from './brands.js';

const LEAST_TO_SWEEP = 256;

export class KnownBuffers {
  readonly #numbers = new WeakMap<object, number>();
  readonly #buffers = new Map<number, WeakRef<object>>();
  #sweepAt = LEAST_TO_SWEEP;
  /** The externals of the thread's argument, which stay known even if its routine drops them. */
  ofArgument: unknown;

  constructor(private readonly runtime: Runtime) {}

  /** Gives 0 for anything but a shared buffer. */
  numberOf(external: object): number {
    if (!brands.isSharedArrayBuffer(external)) return 0;
    const number = this.#numbers.get(external) ?? this.#newNumber();
    this.learn(number, external);
    return number;
  }

  // No two objects ever have the same serial.
  #newNumber(): number {
    const { shim } = this.runtime;
    const blob = this.runtime.allocated(shim.blob_new(0));
    const serial = shim.object_serial(blob);
    shim.object_release(blob);
    return serial;
  }

  find(number: number): object | undefined {
    return this.#buffers.get(number)?.deref();
  }

  /** Gives the object that stands for this buffer here, which is the first one that was met. */
  learn(number: number, external: object): object {
    const known = number === 0 ? external : this.find(number);
    if (known) return known;
    this.#numbers.set(external, number);
    if (this.#buffers.set(number, new WeakRef(external)).size < this.#sweepAt) return external;
    for (const each of this.#buffers.keys()) if (!this.find(each)) this.#buffers.delete(each);
    this.#sweepAt = Math.max(LEAST_TO_SWEEP, 2 * this.#buffers.size);
    return external;
  }

  /** What a thread can receive must not depend on which threads its environment ran before. */
  forgetAll(): void {
    if (this.#buffers.size > 0) this.#buffers.clear();
    this.ofArgument = undefined;
  }
}
