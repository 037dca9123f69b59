// An environment's references to the objects in the shim's table.
//
// It has one reference to each object that it has handles for, and those handles share it. The
// reference is given back when the last of them is closed, or once they have been collected.
//
// A finalizer reports that, but only when the event loop turns, and a thread that only blocks never
// turns it. So making references also looks whether the collector has run, and then sweeps them.
//
// V8 cannot see what a handle keeps outside its heap, and would collect too seldom. So the growth of
// that memory is reported to it.
import { host } from '#host/basics.js';
import type { Shim } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import { Collector } from './collector.js';

const LOOK_AFTER_REFERENCES = 8192;
const LOOK_AFTER_BYTES = 4 * 2 ** 20;
// A total below this is not reported, so that most programs never pay for a look.
const UNREPORTED_BYTES = 32 * 2 ** 20;
// The weights are set for how often they make V8 collect, which is about once in 64 MiB. The heavy
// objects are threads and regions, which also keep a stack, a mapping or a descriptor.
const LIGHT = 4 * 2 ** 10;
const HEAVY = 256 * 2 ** 10;
// Past either of these, a collection costs more, so new handles weigh less in proportion.
const MANY = 8192;
const LARGE_HEAP = 32 * 2 ** 20;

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

  constructor(
    reference: Reference,
    readonly weight: number,
  ) {
    super(reference);
    this.id = reference.id;
  }
}

export class References {
  readonly #entries = new Map<number, Entry>();
  /** It is listed only later, since a handle that is closed at once needs no WeakRef or finalizer. */
  #newest: Reference | undefined;
  #willList = false;
  readonly #collector = new Collector();
  /** The sum of the entries' weights. */
  #weight = 0;
  /** The highest total that has been reported since collected handles were last released. */
  #reported = 0;
  #scale = 1;
  #madeSinceLook = 0;

  // On Node 26, V8 calls this even in an environment that has been stopped, where the shim cannot
  // be called. Node runs no microtask there, so the release waits for one.
  readonly #collected: Entry[] = [];
  readonly #finalizer = new FinalizationRegistry<Entry>((entry) => {
    if (this.#collected.push(entry) > 1) return;
    RealPromise.resolve().then(() => {
      for (const each of this.#collected.splice(0)) this.#release(each);
      this.#reported = Math.min(this.#reported, this.#total());
    });
  });

  constructor(
    private readonly shim: Shim,
    readonly table: unknown,
  ) {}

  find(id: number): Reference | undefined {
    return this.#newest?.id === id ? this.#newest : this.#entries.get(id)?.deref();
  }

  /** Takes over a reference that the shim has given to this environment. Call `close` once for it. */
  open(id: number): Reference {
    if (id === 0) return NO_REFERENCE;
    let reference = this.find(id);
    if (reference) {
      this.shim.object_release(id);
    } else {
      const collected = this.#entries.get(id);
      if (collected) this.#release(collected);
      this.#listNewest();
      reference = this.#newest = new Reference(id);
      if (!this.#willList) RealPromise.resolve().then(this.#listAfterJob);
      this.#willList = true;
    }
    reference.handles++;
    return reference;
  }

  readonly #listAfterJob = (): void => {
    this.#willList = false;
    this.#listNewest();
  };

  #listNewest(): void {
    const reference = this.#newest;
    if (!reference) return;
    this.#newest = undefined;
    const weight = this.shim.object_has_closable_handles(reference.id) ? HEAVY : LIGHT;
    const entry = new Entry(reference, Math.ceil(weight * this.#scale));
    this.#madeSinceLook++;
    this.#weight += entry.weight;
    this.#entries.set(entry.id, entry);
    this.#finalizer.register(reference, entry, entry);
    this.weigh();
  }

  close(reference: Reference): void {
    if (reference.id === 0 || --reference.handles > 0) return;
    if (reference === this.#newest) {
      this.#newest = undefined;
      this.shim.object_release(reference.id);
    } else {
      this.#release(this.#entries.get(reference.id) as Entry);
    }
    reference.id = 0;
  }

  #release(entry: Entry): void {
    if (this.#entries.get(entry.id) !== entry) return;
    this.#entries.delete(entry.id);
    this.#weight -= entry.weight;
    this.#finalizer.unregister(entry);
    this.shim.object_release(entry.id);
  }

  // Any environment's dropped handles may be what keeps a message or a region, so each counts all.
  #total(): number {
    return Math.max(0, this.shim.bytes_kept() + this.#weight - UNREPORTED_BYTES);
  }

  /** Call when memory that dropped handles could keep may have grown. */
  weigh(): void {
    const growth = Math.max(0, this.#total() - this.#reported);
    if (growth < LOOK_AFTER_BYTES && this.#madeSinceLook < LOOK_AFTER_REFERENCES) return;
    this.#reported += growth;
    this.#madeSinceLook = 0;
    if (this.#collector.hasRun()) this.#sweep();
    else this.#collector.press(growth);
    host.forgetWeakTargets();
  }

  #sweep(): void {
    for (const entry of this.#entries.values()) if (!entry.deref()) this.#release(entry);
    this.#reported = this.#total();
    this.#scale = Math.min(1, MANY / this.#entries.size, LARGE_HEAP / host.heapBytes());
  }
}
