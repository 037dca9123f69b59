// Lock is the part that Mutex and RwLock share: it calls the shim's lock and interprets the status.
//
// Every acquisition starts with an attempt that does not wait. If the lock is busy, a blocking
// caller waits inside the shim, and an async caller queues an Acquisition. An async caller skips
// the first attempt when other tasks of this thread are queued, so that it cannot overtake them.
//
// A status of 0 or EOWNERDEAD means that this thread now holds the lock. EBUSY means that another
// thread is in the way, and EDEADLK that this one is.

import { host } from '#host/basics.js';
import { readString } from '../backend/constants.js';
import type { Holder } from '../backend/error.js';
import { Mode, Want } from '../backend/shim.generated.js';
import { AwaitWatch } from '../deadlock/await-watch.js';
import { detection, patienceFor } from '../deadlock/index.js';
import { noteSite } from '../deadlock/notes.js';
import { RealPromise } from '../host/host.js';
import { type Handle, referenceOf, typeOf } from '../runtime/handle.js';
import { Limit } from '../runtime/options.js';
import { NO_REFERENCE, type Reference } from '../runtime/references.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';
import type { Wanted } from '../runtime/wait-queue.js';
import { Waits } from '../runtime/waits.js';
import { Acquisition, type Target } from './acquisition.js';

/** Makes a task's result from the status of its attempt, which may be a failure. May throw. */
export type Grant<Result> = (lock: Lock, status: number) => Result;

const EXPLANATIONS: Explanations = {
  EDEADLK:
    'this thread holds it already, so it would wait for ever; unlock first, since a read cannot be upgraded either. If another task holds it, use the async form',
  ENOTRECOVERABLE: 'a holder marked it unrecoverable; dispose of it and make another',
  EOVERFLOW: 'it is held too many times over',
  EPERM: 'this thread does not hold it, or may not raise its priority to the ceiling',
};

// A task is granted its lock from the event loop, where the stack no longer shows who asked.
function notingSite<Result>(grant: Grant<Result>, site: string): Grant<Result> {
  return (lock, status) => {
    const result = grant(lock, status);
    noteSite(lock.runtime, lock.id, site);
    return result;
  };
}

const wantedBy = (want: Want): Wanted =>
  want === Want.Read ? 'read' : want === Want.Write ? 'write' : 'lock';

/** The lock behind one Mutex or RwLock handle. */
export class Lock {
  readonly runtime: Runtime;
  readonly waits: Waits;
  /** The handle's, which is quicker to read from here. */
  #reference: Reference;
  /** Counts the guards and pending waits that were made through this handle. */
  uses = 0;
  /** The latest task's, which the next shares if it asks for the same. */
  #target: (Target<unknown> & { makes: Grant<unknown> }) | undefined;

  constructor(handle: Handle) {
    this.#reference = referenceOf(handle);
    this.runtime = typeOf(handle).runtime;
    this.waits = Waits.of(this.runtime);
  }

  get id(): number {
    return this.#reference.id;
  }

  /** Call once the handle is disposed. */
  close(): void {
    this.#reference = NO_REFERENCE;
  }

  /** Says whether the last owner died. Throws unless the lock is now held. */
  ownerDied(status: number, syscall: string): boolean {
    const { runtime } = this;
    if (status === 0 || runtime.is(status, 'EOWNERDEAD')) return status !== 0;
    const site = runtime.is(status, 'EDEADLK') && runtime.threadState.lockSites?.get(this.id);
    if (site)
      throw runtime.error('EDEADLK', syscall, `${EXPLANATIONS.EDEADLK}; it was taken at ${site}`);
    if (status !== runtime.constants.errno.EINVAL)
      throw runtime.failure(status, syscall, EXPLANATIONS);
    throw runtime.error(
      'EINVAL',
      syscall,
      "a 'protect' mutex needs a thread with policy 'fifo' or 'rr' and a priority no higher than the ceiling",
    );
  }

  isBusy(status: number): boolean {
    return this.runtime.is(status, 'EBUSY') || this.runtime.is(status, 'EDEADLK');
  }

  /** Makes one attempt without waiting, and gives its status. */
  try(want: Want, mode: Mode): number {
    const shim = this.runtime.enter();
    return want === Want.Mutex
      ? shim.lock_try(this.id, mode)
      : shim.acquire_try(this.id, want, mode);
  }

  /** Takes the status of a first attempt, and blocks if that was EBUSY. */
  waitIfBusy(first: number, want: Want, limit: Limit, syscall: string): number {
    const { runtime, id } = this;
    if (first !== runtime.constants.errno.EBUSY) return first;
    const { remaining } = limit;
    const begun = runtime.shim.acquire_wait(id, want, remaining, patienceFor(remaining));
    const status = this.#waitOn(begun, want, limit, syscall);
    if (runtime.is(status, 'ETIMEDOUT')) throw this.#timeoutError(want, syscall, 'thread');
    return status;
  }

  /** Blocks until it has the mutex again after a condition wait, and gives the status. */
  retake(syscall: string): number {
    const begun = this.runtime.shim.acquire_again(this.id, patienceFor(Infinity));
    return this.#waitOn(begun, Want.MutexAgain, Limit.NONE, syscall);
  }

  #waitOn(status: number, want: Want, limit: Limit, syscall: string): number {
    const { runtime, id } = this;
    if (status !== runtime.constants.own.STILL_WAITING) return status;
    return AwaitWatch.block(runtime, {
      id,
      wanted: wantedBy(want),
      syscall,
      isTimed: limit.remaining !== Infinity,
      isRetaking: want === Want.MutexAgain,
      resume: (patience) => runtime.shim.acquire_resume(id, want, limit.remaining, patience),
      leave: () => runtime.shim.acquire_leave(id),
    });
  }

  /** `grant` is called synchronously when the lock is taken, so no timeout can come in between. */
  waitAsync<Result>(
    want: Want,
    limit: Limit,
    syscall: string,
    grant: Grant<Result>,
    isStandby = false,
  ): Promise<Result> {
    if (host.callSite) grant = notingSite(grant, host.callSite());
    if (!this.waits.has(this.id)) {
      const status = this.try(want, Mode.Task);
      if (status === 0 || !this.isBusy(status)) return RealPromise.resolve(grant(this, status));
    }
    return this.#queue(want, limit, syscall, grant, isStandby);
  }

  #timeoutError(want: Want, syscall: string, waiter: 'task' | 'thread'): Error {
    const { runtime, id } = this;
    const holder = runtime.unwinding ? undefined : this.holder;
    const isTask = waiter === 'task';
    return detection().timeoutError(runtime, {
      id,
      wanted: wantedBy(want),
      syscall,
      isTask,
      holder,
    });
  }

  #queue<Result>(
    want: Want,
    limit: Limit,
    syscall: string,
    grant: Grant<Result>,
    isStandby: boolean,
  ) {
    const { runtime, id } = this;
    runtime.enter();
    this.uses++;
    const wanted = isStandby ? undefined : wantedBy(want);
    let target = this.#target;
    if (target?.makes !== grant || target.wanted !== wanted || target.id !== id)
      target = this.#target = this.#newTarget(want, syscall, grant, wanted);
    AwaitWatch.notice(runtime);
    return this.waits.start(new Acquisition(target as Target<Result>), limit);
  }

  #newTarget(want: Want, syscall: string, grant: Grant<unknown>, wanted: Wanted | undefined) {
    const { runtime, id } = this;
    return {
      runtime,
      id,
      want,
      syscall,
      wanted,
      makes: grant,
      grant: (status: number) => grant(this, status),
      timeoutError: () => this.#timeoutError(want, syscall, 'task'),
      onEnd: () => {
        this.uses--;
        AwaitWatch.notice(runtime, id);
      },
    };
  }

  get holder(): Holder | undefined {
    const { runtime } = this;
    const status = runtime.enter().lock_holder(this.id);
    if (runtime.is(status, 'ESRCH')) return undefined;
    runtime.check(status, 'holder');
    const { pid, kernelId, nameSize } = runtime.results.holder;
    return {
      pid: pid || host.pid,
      ...(kernelId > 0 && { kernelId }),
      ...(nameSize > 0 && { name: readString(runtime.backend, nameSize) }),
    };
  }

  /**
   * Throws `EBUSY` if this handle is in use. The shim does not check that for a lock in a region,
   * because disposing of one only closes the handle.
   */
  checkUnused(syscall: string): void {
    const { runtime, id } = this;
    if (
      this.uses > 0 &&
      runtime.shim.object_has_closable_handles(id) &&
      (runtime.shim.lock_depth(id) >= 0 ||
        runtime.shim.readers_held(id) ||
        runtime.threadState.waits > 0)
    ) {
      throw runtime.error(
        'EBUSY',
        syscall,
        'it is held or waited on; release it before disposing of it',
      );
    }
  }

  /** While a task has one of this thread's holds, no other code may lock it recursively. */
  countTaskHolds(change: number): void {
    const { shim, results } = this.runtime;
    const depth = shim.lock_depth(this.id);
    shim.lock_set_depth(this.id, depth, results.value + change);
  }

  release(): void {
    const { id } = this;
    this.runtime.shim.lock_release(id);
    this.waits.serveSoon(id);
  }
}
