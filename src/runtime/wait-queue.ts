// The tasks of one thread that wait for one object stand in a WaitQueue, and are served in order.
//
// Only the first task makes attempts. The queue reads the object's event counter, lets the task try
// and, if it is blocked, watches for the counter to change. Since the counter is read before the
// attempt, no wake-up is lost. When the first task leaves, the next one is served after the pending
// microtasks, so the task before it has had its chance to run.
//
// A task takes the object only when it will be the next code to run. Otherwise the code before it
// could block or exit while the object is held by a task that has not started.

import { host } from '#host/basics.js';
import { Interest } from '../backend/shim.generated.js';
import type { Runtime } from './runtime.js';

/** Says what to wait for after an attempt that did not succeed. */
export class Blocked {
  /** This thread holds the object and serves the queue on release, so no watch is needed. */
  static readonly HERE = new Blocked(false, Infinity, false);
  static readonly ON_EVENT = new Blocked(false, Infinity);
  /** The same, where another copy of the library would release it without serving this queue. */
  static readonly ON_OWN_LOCK = new Blocked(true, Infinity, false);

  constructor(
    /**
     * Also watch the lock itself, because a release by another process may not change the event.
     */
    readonly onLock: boolean,
    /** The milliseconds after which to try again in any case. */
    readonly timeout: number,
    /** False if it waits for its own thread, since an event loop that runs dry is then a deadlock. */
    readonly keepsAlive = true,
  ) {}
}

/** What a wait that can be part of a deadlock asks for. */
export type Wanted = 'lock' | 'read' | 'write' | 'join';

export interface Wait<Result = unknown> {
  id: number;
  /** The key of its queue, if that is not the id. */
  queue?: number;
  syscall: string;
  /** Gives what the wait resolves with, or what to wait for. May throw. */
  attempt(): Result | Blocked;
  /** Runs at once if the wait fails, before any other waiter is served. */
  withdraw?(): void;
  /** Gets a function that fails the wait with a given error, unless it has settled. */
  onStart?(fail: (error: unknown) => void): void;
  cancellable?: boolean;
  wanted?: Wanted;
  /** Makes its `ETIMEDOUT`, where there is more to say than that. */
  timeoutError?(): Error;
}

export interface Waiter {
  readonly wait?: Wait;
  /** Tries once, on the event loop's own thread. Settles the wait unless it is blocked. */
  attempt(): Blocked | undefined;
  fail(error: unknown): void;
  previous?: Waiter;
  next?: Waiter;
}

/** The tasks of one thread that wait for one object. They share one watch. */
export class WaitQueue {
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #watch = 0;
  #isScheduled = false;
  #listens = false;
  #keepsAlive = false;

  constructor(
    private readonly runtime: Runtime,
    private readonly id: number,
    private readonly onEmpty: () => void,
  ) {}

  get first(): Waiter | undefined {
    return this.#first;
  }

  get last(): Waiter | undefined {
    return this.#last;
  }

  get waitsForOwnThread(): boolean {
    return !this.#keepsAlive && !this.#isScheduled;
  }

  #keepAlive(keepsAlive: boolean): void {
    if (keepsAlive !== this.#keepsAlive) this.runtime.watches.hold(keepsAlive);
    this.#keepsAlive = keepsAlive;
  }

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
    // A removed waiter that kept its links would keep the others from being collected.
    waiter.previous = waiter.next = undefined;
    if (this.#first) {
      if (!previous) this.serveSoon();
      return;
    }
    this.#stopWatching();
    this.#listen(false);
    this.#keepAlive(false);
    this.onEmpty();
  }

  readonly #serveScheduled = () => {
    this.#isScheduled = false;
    this.serve();
  };

  serveSoon(): void {
    if (!this.#isScheduled) host.whenNothingElseIsDue(this.#serveScheduled);
    this.#isScheduled = true;
  }

  /** Lets the first task make an attempt. If it settles, `remove` schedules the next one. */
  serve(): void {
    const waiter = this.#first;
    // An exiting thread must take nothing more.
    if (!waiter || this.runtime.unwinding) return;
    try {
      for (;;) {
        const seen = this.runtime.shim.event_read(this.id);
        const blocked = waiter.attempt();
        if (!blocked) return;
        this.#keepAlive(blocked.keepsAlive);
        const wasListening = this.#listens;
        this.#listen(blocked !== Blocked.HERE);
        this.#stopWatching();
        // The event counter changes only while somebody listens, so a release just before listening
        // began would be missed without another attempt.
        if (this.#listens && !wasListening) continue;
        if (this.#listens)
          this.#watch = this.runtime.watches.start(this.id, seen, this.#fire, blocked);
        return;
      }
    } catch (error) {
      waiter.fail(error);
    }
  }

  /**
   * Serves tasks until one is blocked. Use it only for waits that take nothing, such as those for a
   * broadcast.
   */
  serveAll(): void {
    for (let served: Waiter | undefined; this.#first !== served; this.serve()) served = this.#first;
  }

  readonly #fire = () => {
    this.#watch = 0;
    this.serve();
  };

  #stopWatching(): void {
    if (this.#watch !== 0) this.runtime.watches.stop(this.#watch);
    this.#watch = 0;
  }

  // The queue listens only while it must, because a listener costs every release a system call.
  #listen(listens: boolean): void {
    if (listens === this.#listens) return;
    const { runtime, id } = this;
    if (listens) runtime.check(runtime.shim.wait_begin(id, Interest.Listen), 'malloc');
    else runtime.shim.wait_end(id, Interest.Listen);
    this.#listens = listens;
  }
}
