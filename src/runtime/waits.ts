// An async wait is a series of non-blocking attempts, made on the waiting thread's own event loop.
//
// A task is one async caller on that thread. `Waits` keeps a queue of tasks for each object that is
// awaited (wait-queue.ts), and the queue makes another attempt whenever the object may have changed
// (watches.ts). While a queue exists, it pins its object against disposal. It also keeps the event
// loop alive, unless it waits for its own thread.
//
// A successful attempt resolves the promise synchronously. A timeout, an abort or a cancel request
// therefore comes either before the object is taken or after the wait has settled, and can never
// leave a lock held with nobody to release it.

import { Interest } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import { Limit } from './options.js';
import { PendingWait } from './pending-wait.js';
import type { Runtime } from './runtime.js';
import { Blocked, type Wait, type Waiter, WaitQueue, type Wanted } from './wait-queue.js';

// Queues are keyed by object id, and ids are positive.
const CANCEL_QUEUE = -1;
/** The key of another queue, for an object whose waiters wait for either of two things. */
export const secondQueueOf = (id: number): number => CANCEL_QUEUE - id;
const CANCEL_REQUEST = Symbol('cancel request');

/** A queue of tasks that wait for a lock or a thread. */
export interface Head {
  id: number;
  /** What its first task wants. */
  wanted: Wanted;
  syscall: string;
  /** Its own thread is in the way. */
  isOwn: boolean;
  first: Waiter;
  last: Waiter;
}

const instances = new WeakMap<Runtime, Waits>();

/** The async waits of one environment. */
export class Waits {
  readonly #queues = new Map<number, WaitQueue>();

  private constructor(private readonly runtime: Runtime) {}

  static of(runtime: Runtime): Waits {
    if (!instances.has(runtime)) instances.set(runtime, new Waits(runtime));
    return instances.get(runtime) as Waits;
  }

  has(id: number): boolean {
    return this.#queues.size > 0 && this.#queues.has(id);
  }

  heads(): Head[] {
    const heads: Head[] = [];
    for (const { first, last, waitsForOwnThread: isOwn } of this.#queues.values()) {
      if (!first?.wait?.wanted || !last) continue;
      const { id, wanted, syscall } = first.wait;
      heads.push({ id, wanted, syscall, isOwn, first, last });
    }
    return heads;
  }

  /** Call after releasing something that tasks of this thread may be waiting for. */
  serveSoon(id: number): void {
    if (this.#queues.size > 0) this.#queues.get(id)?.serveSoon();
  }

  /**
   * Call after waking a condition's or a barrier's waiters. It serves them at once, because the
   * caller may dispose of the object next.
   */
  serveAll(id: number): void {
    if (this.#queues.size > 0) this.#queues.get(id)?.serveAll();
  }

  #queue(id: number, syscall: string, key = id): WaitQueue {
    return this.#queues.get(key) ?? this.#openQueue(key, id, syscall);
  }

  #openQueue(key: number, id: number, syscall: string): WaitQueue {
    const { runtime } = this;
    runtime.check(runtime.shim.wait_begin(id, Interest.Pin), syscall);
    const queue = new WaitQueue(runtime, id, () => {
      this.#queues.delete(key);
      runtime.shim.wait_end(id, Interest.Pin);
    });
    this.#queues.set(key, queue);
    return queue;
  }

  start<Result>(wait: Wait<Result>, limit: Limit): Promise<Result> {
    return new RealPromise((resolve, reject) =>
      this.#begin(new PendingWait(this.runtime.threadState, wait, resolve, reject), wait, limit),
    );
  }

  #begin<Result>(pending: PendingWait<Result>, wait: Wait, limit: Limit): void {
    const { runtime } = this;
    try {
      limit.signal?.throwIfAborted();
      if (wait.cancellable && runtime.shim.test_cancel() !== 0) throw CANCEL_REQUEST;
      pending.join(this.#queue(wait.id, wait.syscall, wait.queue));
      if (!pending.settled) wait.onStart?.((error) => pending.fail(error));
      if (!pending.settled && limit !== Limit.NONE) this.#enforce(limit, pending, wait);
      if (!pending.settled && wait.cancellable && runtime.threadState.onUnwind)
        this.#watchForCancel(pending, wait);
    } catch (error) {
      pending.fail(error);
    }
  }

  #enforce<Result>(limit: Limit, pending: PendingWait<Result>, wait: Wait): void {
    const timeOut = () => {
      this.#queues.get(wait.queue ?? wait.id)?.serve();
      if (!pending.settled)
        pending.fail(wait.timeoutError?.() ?? this.runtime.error('ETIMEDOUT', wait.syscall));
    };
    // A signal may abort from a timer that keeps nothing alive, as that of AbortSignal.timeout().
    if (limit.signal) {
      this.runtime.watches.hold(true);
      pending.afterwards(() => this.runtime.watches.hold(false));
    }
    pending.afterwards(limit.watch(timeOut, (reason) => pending.fail(reason)));
  }

  // A cancel request changes the event counter of the target thread, so the wait watches that too.
  #watchForCancel<Result>(pending: PendingWait<Result>, wait: Wait): void {
    const { shim } = this.runtime;
    const queue = this.#queue(shim.thread_self(), wait.syscall, CANCEL_QUEUE);
    const waiter: Waiter = {
      attempt: () => (shim.test_cancel() === 0 ? Blocked.ON_EVENT : pending.fail(CANCEL_REQUEST)),
      fail: (error) => pending.fail(error),
    };
    pending.afterwards(() => queue.remove(waiter));
    queue.add(waiter);
  }

  /**
   * Waits until `wait_try` succeeds. A condition or a barrier passes the `epoch` at which the task
   * joined.
   */
  untilReady(
    wait: Omit<Wait, 'attempt'>,
    epoch: number,
    limit: Limit,
    whenBusy = () => Blocked.ON_EVENT as Blocked | 0,
  ): Promise<number> {
    const { runtime } = this;
    const attempt = () => {
      const status = runtime.shim.wait_try(wait.id, epoch);
      if (runtime.is(status, 'EBUSY')) return whenBusy();
      runtime.check(status, wait.syscall);
      return 0;
    };
    return this.start<number>({ ...wait, attempt }, limit);
  }

  /** Rethrows the error of a cancellable wait. For a cancel request, starts the thread's exit. */
  readonly rethrow = (error: unknown): never => {
    if (error === CANCEL_REQUEST) this.runtime.answer(this.runtime.constants.own.CANCELED);
    throw error;
  };
}
