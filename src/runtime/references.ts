// An environment's references to the objects in the shim's table.
//
// It has one reference to each object that it has handles for, and those handles share it. The
// reference is given back when the last of them is closed, or once they have been collected.
//
// A finalizer reports that, but only when the event loop turns, and a thread that only blocks never
// turns it. So making references also sweeps the earlier ones, a few for each that is made.
import type { Shim } from '../backend/shim.generated.js';
import { ExternalMemory, forgetWeakTargets } from './collector.js';

const SWEEP_AFTER = 1024;
const SWEPT_AT_ONCE = 4 * SWEEP_AFTER;

export class Reference {
  /** How many of its handles have not been closed. */
  handles = 0;
  /** The handle that stands for the object when it is received again. */
  handle: object | undefined;

  /** `id` becomes 0, which no object has, when the reference is given back. */
  constructor(public id: number) {}
}

/** What a closed handle has. */
export const NO_REFERENCE: Reference = new Reference(0);

class Entry extends WeakRef<Reference> {
  readonly id: number;

  constructor(reference: Reference) {
    super(reference);
    this.id = reference.id;
  }
}

export class References {
  readonly #entries = new Map<number, Entry>();
  readonly #messages = new ExternalMemory();
  #unswept = this.#entries.values();
  #madeSinceSweep = 0;

  // On Node 26, V8 calls this even in an environment that has been stopped, where the shim cannot
  // be called. Node runs no microtask there, so the release waits for one.
  readonly #collected: Entry[] = [];
  readonly #finalizer = new FinalizationRegistry<Entry>((entry) => {
    if (this.#collected.push(entry) > 1) return;
    Promise.resolve().then(() => {
      for (const each of this.#collected.splice(0)) this.#release(each);
    });
  });

  constructor(private readonly shim: Shim) {}

  find(id: number): Reference | undefined {
    return this.#entries.get(id)?.deref();
  }

  /** Takes over a reference that the shim has given to this environment. Call `close` once for it. */
  open(id: number): Reference {
    if (id === 0) return NO_REFERENCE;
    const known = this.#entries.get(id);
    let reference = known?.deref();
    if (reference) {
      this.shim.object_release(id);
    } else {
      if (known) this.#release(known);
      this.#sweepIfDue();
      reference = new Reference(id);
      const entry = new Entry(reference);
      this.#entries.set(id, entry);
      this.#finalizer.register(reference, entry, entry);
    }
    reference.handles++;
    return reference;
  }

  close(reference: Reference): void {
    if (reference.id === 0 || --reference.handles > 0) return;
    this.#release(this.#entries.get(reference.id) as Entry);
    reference.id = 0;
  }

  #release(entry: Entry): void {
    if (this.#entries.get(entry.id) !== entry) return;
    this.#entries.delete(entry.id);
    this.#finalizer.unregister(entry);
    this.shim.object_release(entry.id);
  }

  #sweepIfDue(): void {
    // Any environment's dropped handles may be what keeps a message, so each reports them all.
    const hasGrown = this.#messages.report(this.shim.message_bytes_kept());
    if (++this.#madeSinceSweep < SWEEP_AFTER && !hasGrown) return;
    this.#madeSinceSweep = 0;
    for (let left = Math.min(SWEPT_AT_ONCE, this.#entries.size); left > 0; left--) {
      const { value: entry } = this.#unswept.next();
      if (entry) this.#sweep(entry);
      else this.#unswept = this.#entries.values();
    }
    forgetWeakTargets();
  }

  #sweep(entry: Entry): void {
    const reference = entry.deref();
    if (reference && !this.shim.object_is_disposed(entry.id)) return;
    if (reference) reference.id = 0;
    this.#release(entry);
  }
}
