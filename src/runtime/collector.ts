// Helps V8's garbage collector in ways that JavaScript has no call for.

// An allocator maps a block of this size afresh, so it takes no memory until it is written to.
const BLOCK_BYTES = 33 * 2 ** 20;
const MOST_AT_ONCE = 4 * BLOCK_BYTES;

const PROBES = 64;

/** Sees and hastens full collections, which are the only ones that clear a WeakRef. */
export class Collector {
  #probes: WeakRef<object>[] = [];
  #unreported = 0;
  readonly #blocks: WeakRef<ArrayBuffer>[] = [];

  /** Whether there has been one since this last gave true. It may miss one. */
  hasRun(): boolean {
    // Reading a WeakRef saves its target from a collection in progress, so each is read only once.
    const probe = this.#probes.pop();
    const hasRun = probe !== undefined && !probe.deref();
    if (hasRun || this.#probes.length === 0)
      this.#probes = Array.from({ length: PROBES }, () => new WeakRef({}));
    if (hasRun) this.#blocks.length = this.#unreported = 0;
    return hasRun;
  }

  /**
   * Tells V8 of more memory outside its heap, with untouched buffers that last until the next full
   * collection. Buffers that outlasted it would make V8 wait longer for each one after.
   */
  press(bytes: number): void {
    this.#unreported = Math.min(this.#unreported + bytes, MOST_AT_ONCE);
    try {
      for (; this.#unreported >= BLOCK_BYTES; this.#unreported -= BLOCK_BYTES)
        this.#blocks.push(new WeakRef(new ArrayBuffer(BLOCK_BYTES)));
    } catch {
      // V8 has collected all that it could before it refused, so the purpose is served.
      this.#unreported = 0;
    }
  }
}
