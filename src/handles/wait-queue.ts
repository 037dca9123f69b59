import type { Runtime } from '../thread/runtime.js';

/** Why an attempt did not succeed, and so what to wait for. */
export enum Blocked {
  /** Until the object's event changes. */
  Elsewhere = 'elsewhere',
  /** Until another thread or process releases the lock. */
  OnLock = 'on lock',
  /** Until a task of this thread releases it, and serves the queue. */
  Here = 'here',
  /** For a moment, while the lock is kept for another waiter. */
  Briefly = 'briefly',
}

export interface Waiter {
  /** Tries once, on the event loop's own thread. Settles the wait unless it is blocked. */
  attempt(hasWaited: boolean): Blocked | undefined;
  fail(error: unknown): void;
  previous?: Waiter;
  next?: Waiter;
}

/** The tasks of one thread that wait for one thing, served in order. They share one watch. */
export class WaitQueue {
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #watch = 0;
  #serving = false;
  #listens = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly id: number,
    private readonly onEmpty: () => void,
  ) {}

  add(waiter: Waiter): void {
    waiter.previous = this.#last;
    if (this.#last) this.#last.next = waiter;
    else this.#first = waiter;
    this.#last = waiter;
    if (this.#first === waiter) this.serve();
  }

  remove(waiter: Waiter): void {
    const { previous, next } = waiter;
    if (previous) previous.next = next;
    else this.#first = next;
    if (next) next.previous = previous;
    else this.#last = previous;
    // An old waiter that still led to the others would keep them all from being collected.
    waiter.previous = waiter.next = undefined;
    if (this.#first) return;
    this.runtime.watches.stop(this.#watch);
    this.#listen(false);
    this.onEmpty();
  }

  serve(hasWaited = false): void {
    // An exiting thread must take nothing more.
    if (this.#serving || this.runtime.unwinding) return;
    this.#serving = true;
    for (let waiter = this.#first; waiter; waiter = this.#first) {
      try {
        const seen = this.runtime.shim.event_read(this.id);
        const blocked = waiter.attempt(hasWaited);
        if (!blocked) continue;
        const wasListening = this.#listens;
        this.#listen(blocked !== Blocked.Here);
        if (blocked === Blocked.Here) break;
        // What happened before it listened has not moved the event, so it looks once more.
        if (!wasListening) continue;
        this.#await(blocked, seen);
        break;
      } catch (error) {
        waiter.fail(error);
      }
    }
    this.#serving = false;
  }

  // Only while it has to, since a listener costs every release a system call.
  #listen(listens: boolean): void {
    if (listens === this.#listens) return;
    const { runtime, id } = this;
    if (listens) runtime.check(runtime.shim.wait_begin(id, 1), 'malloc');
    else runtime.shim.wait_end(id, 1);
    this.#listens = listens;
  }

  // A watch that is already running has an older `seen`, so it misses nothing.
  #await(blocked: Blocked, seen: number): void {
    const { watches, constants } = this.runtime;
    if (this.#watch !== 0 && blocked === Blocked.Elsewhere) return;
    watches.stop(this.#watch);
    this.#watch = 0;
    const fire = () => {
      this.#watch = 0;
      this.serve(true);
    };
    const timeout = blocked === Blocked.Briefly ? constants.own.YIELD_MS : Infinity;
    this.#watch = watches.start(this.id, seen, fire, {
      timeout,
      onLock: blocked === Blocked.OnLock,
    });
  }
}
