// An Acquisition is one task's wait for a lock or a semaphore. It is the async side of the protocol
// in native/classes/acquire.c.
//
// Each attempt either takes the object or joins the line of waiters from all threads, where the
// oldest is first. The object is then reserved for the first waiter, but only for a grace period,
// in case that waiter never comes. A task whose event loop was too busy to come in time blocks for
// a moment at its next attempt, which is enough to outlast a short hold. Against longer holds it
// asks for a longer grace, so it is served in the end.
//
// If this thread already holds the object, the task leaves the line and waits for its release.
import { host } from '#host/basics.js';
import { Want } from '../backend/shim.generated.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Wait, Wanted } from '../runtime/wait-queue.js';
import { Blocked } from '../runtime/wait-queue.js';

/** Describes the object that a task waits for, and what to do once it has it. */
export interface Target<Result> {
  readonly runtime: Runtime;
  readonly id: number;
  readonly want: Want;
  readonly syscall: string;
  readonly cancellable?: boolean;
  /** Makes the task's result from the status of its attempt, which may be a failure. May throw. */
  grant(status: number): Result;
  /** Set for a lock. */
  readonly wanted?: Wanted;
  timeoutError?(): Error;
  /** Runs when the wait ends, however it does. */
  onEnd?(): void;
}

/** Thousands may be pending, so this holds only what differs between the tasks of one target. */
export class Acquisition<Result> implements Wait<Result> {
  #since = 0;
  /** How long it had waited at its latest attempt. */
  #triedAt = 0;
  #grace = 0;
  #wasFirst = false;

  constructor(private readonly target: Target<Result>) {}

  get id(): number {
    return this.target.id;
  }

  get syscall(): string {
    return this.target.syscall;
  }

  get cancellable(): boolean | undefined {
    return this.target.cancellable;
  }

  get wanted(): Wanted | undefined {
    return this.target.wanted;
  }

  get timeoutError(): (() => Error) | undefined {
    return this.target.timeoutError;
  }

  #try(): number {
    const { runtime, want } = this.target;
    const { shim } = runtime;
    const { GRACE_MS } = runtime.constants.own;
    const waited = this.#since && host.now() - this.#since;
    this.#grace ||= GRACE_MS;
    if (this.#wasFirst && shim.acquire_has_lapsed(this.id, waited)) {
      // The loop has been busy for much longer than this, so it is little the worse for it.
      const patience = host.canBlock ? Math.min(GRACE_MS, (waited - this.#triedAt) / 4) : 0;
      const status = shim.acquire_as_task(this.id, want, waited, this.#grace, patience);
      if (!runtime.is(status, 'EBUSY')) return status;
      this.#grace = Math.max(GRACE_MS, Math.min(2 * this.#grace, waited));
    }
    this.#triedAt = waited;
    return shim.acquire_as_task(this.id, want, waited, this.#grace, 0);
  }

  attempt(): Result | Blocked {
    const { runtime, want } = this.target;
    const { shim, results } = runtime;
    const status = this.#try();
    if (runtime.is(status, 'EBUSY')) {
      const { isFirst, onLock, pause } = results.blocked;
      this.#wasFirst = isFirst !== 0;
      const isOwn = want === Want.Write && shim.readers_held(this.id) !== 0;
      const blocked = new Blocked(onLock !== 0, pause, !isOwn);
      this.#since ||= host.now();
      return blocked;
    }
    if (runtime.is(status, 'EDEADLK')) {
      this.#leaveLine();
      // A guard from another copy of the library would release the lock without serving this queue,
      // so with several copies the lock must be watched.
      return runtime.backend.hasCopies() ? Blocked.ON_OWN_LOCK : Blocked.HERE;
    }
    const result = this.target.grant(status);
    this.withdraw();
    return result;
  }

  #leaveLine(): void {
    if (this.#since) this.target.runtime.shim.acquire_leave(this.id);
    this.#wasFirst = false;
  }

  withdraw(): void {
    this.#leaveLine();
    this.target.onEnd?.();
  }
}
