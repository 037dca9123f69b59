// A guard stands for one hold of a Mutex or an RwLock, and releases it at most once.
//
// Its `Hold` starts as Mutex, Write or Read, and becomes None on unlock. A condition wait moves a
// Mutex guard to Suspended and back. If it is unlocked meanwhile, it becomes Abandoned, and the
// wait releases the mutex as soon as it has taken it again.
//
// A pooled environment outlives its threads, so a guard remembers which thread made it, and holds
// nothing for any later one.
import { host } from '#host/basics.js';
import { Mark } from '../backend/shim.generated.js';
import { noteSite } from '../deadlock/notes.js';
import { wrongType } from '../runtime/arguments.js';
import { INSPECT, STAYS_BEHIND } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import type { ThreadState } from '../runtime/thread-state.js';
import type { Lock } from './lock.js';
import type { Holding } from './sections.js';

/** @internal */
export enum Hold {
  Mutex,
  Write,
  Read,
  /** A condition wait has released the mutex, and will take it again. */
  Suspended,
  /**
   * The guard was unlocked while suspended, so the wait releases the mutex once it has it again.
   */
  Abandoned,
  None,
}

const { callSite } = host;

const isExclusive = (hold: Hold) => hold === Hold.Mutex || hold === Hold.Write;
const isHeld = (hold: Hold) => isExclusive(hold) || hold === Hold.Read;

/** @internal Gives the lock of a guard that holds a Mutex, and throws for any other value. */
export let heldLock: (guard: Guard, syscall: string) => Lock;
/** @internal */
export let suspend: (guard: Guard) => void;
/** @internal Ends a suspension after which the mutex could not be taken again. */
export let forfeit: (guard: Guard) => void;
/** @internal */
export let wasPassedToTask: (guard: Guard) => boolean;
/** @internal Ends a suspension. `status` is the result of taking the mutex again. */
export let resume: (guard: Guard, status: number, syscall: string) => void;

/** @internal */
export let GUARDS: Holding<Guard>;

/** @internal Gives the runtime of a guard, also of one from another copy of the library. */
export const GUARD_RUNTIME: unique symbol = Symbol.for('posix-threads.guard-runtime');

/** Proof that this thread holds a lock. It cannot be sent to another thread. */
export class Guard {
  readonly #lock: Lock;
  /** A guard kept in module state must not release what a later thread holds. */
  readonly #threadState: ThreadState;
  #hold: Hold;
  #ownerDied: boolean;
  /** It was taken synchronously, and now lasts across an await. */
  #wasPassedToTask = false;

  /** @internal */
  constructor(lock: Lock, hold: Hold, ownerDied: boolean) {
    this.#lock = lock;
    this.#threadState = lock.runtime.threadState;
    this.#hold = hold;
    this.#ownerDied = ownerDied;
    lock.uses++;
    if (callSite) noteSite(lock.runtime, lock.id, callSite());
  }

  /** A holder died, and none since has called {@link markConsistent}. The data may be half updated. */
  get ownerDied(): boolean {
    return this.#ownerDied;
  }

  /** Says that the data is repaired, so that later guards no longer have `ownerDied`. */
  markConsistent(): void {
    this.#mark(Mark.Consistent);
    this.#ownerDied = false;
  }

  /** Says that the data is beyond repair. Every later lock throws `ENOTRECOVERABLE`. */
  markUnrecoverable(): void {
    this.#mark(Mark.Unrecoverable);
  }

  #mark(mark: Mark): void {
    const { runtime, id } = this.#lock;
    const syscall = 'pthread_mutex_consistent';
    if (!isExclusive(this.#hold) || this.#threadState !== runtime.threadState) {
      throw runtime.error(
        'EPERM',
        syscall,
        'this guard is unlocked, waiting, or only for reading; repair under the write lock',
      );
    }
    runtime.check(runtime.enter().lock_mark(id, mark), syscall, {
      ENOTRECOVERABLE: 'it was marked unrecoverable, which is final',
    });
  }

  /** Releases the lock. A second call does nothing. */
  unlock(): void {
    const hold = this.#hold;
    const lock = this.#lock;
    if (this.#threadState !== lock.runtime.threadState) return;
    if (hold === Hold.Mutex) {
      this.#hold = Hold.None;
      lock.uses--;
      if (this.#wasPassedToTask) lock.countTaskHolds(-1);
      lock.release();
    } else {
      this.#unlockOther(hold, lock);
    }
  }

  #unlockOther(hold: Hold, lock: Lock): void {
    if (hold === Hold.Suspended) this.#hold = Hold.Abandoned;
    if (!isHeld(hold)) return;
    this.#hold = Hold.None;
    lock.uses--;
    if (hold === Hold.Read) {
      lock.runtime.shim.readers_leave(lock.id);
      lock.waits.serveSoon(lock.id);
    } else {
      lock.runtime.shim.readers_admit(lock.id);
      lock.release();
    }
  }

  /** The same as {@link unlock}. */
  dispose(): void {
    this.unlock();
  }

  /** The same as {@link unlock}, for `using`. */
  [Symbol.dispose](): void {
    this.unlock();
  }

  /** @internal What `console.log` shows. */
  [INSPECT](): string {
    const holds = isHeld(this.#hold) && this.#threadState === this.#lock.runtime.threadState;
    return `Guard <${holds ? 'held' : 'not held'}${this.#ownerDied ? ', owner died' : ''}>`;
  }

  /** @internal */
  get [STAYS_BEHIND](): string {
    return 'A guard stays with the thread that took the lock, and arrives in another as an empty object. Pass the Mutex or RwLock itself, and lock it in the routine.';
  }

  /** @internal */
  get [GUARD_RUNTIME](): Runtime {
    return this.#lock.runtime;
  }

  static {
    const holdsAlone = (guard: Guard) =>
      isExclusive(guard.#hold) && guard.#threadState === guard.#lock.runtime.threadState;
    GUARDS = {
      release: (guard) => guard.unlock(),
      poison(guard) {
        const { runtime, id } = guard.#lock;
        if (holdsAlone(guard)) runtime.shim.lock_mark(id, Mark.Poisoned);
      },
      // Other tasks of this thread run during the await, and must not enter a recursive mutex.
      passToTask(guard) {
        guard.#wasPassedToTask = true;
        if (holdsAlone(guard)) guard.#lock.countTaskHolds(1);
      },
    };
    heldLock = (guard, syscall) => {
      if (typeof guard !== 'object' || guard === null || !(#lock in guard))
        wrongType('guard', 'the guard of a Mutex', guard);
      const { runtime } = guard.#lock;
      if (guard.#hold === Hold.Read || guard.#hold === Hold.Write)
        throw new TypeError('guard must be the guard of a Mutex, not of an RwLock');
      if (guard.#hold === Hold.Mutex && guard.#threadState === runtime.threadState)
        return guard.#lock;
      throw runtime.error(
        'EPERM',
        syscall,
        'the guard does not hold its mutex: it is unlocked, or waiting already',
      );
    };
    wasPassedToTask = (guard) => guard.#wasPassedToTask;
    suspend = (guard) => {
      guard.#hold = Hold.Suspended;
    };
    forfeit = (guard) => {
      guard.#hold = Hold.None;
      guard.#lock.uses--;
    };
    resume = (guard, status, syscall) => {
      const abandoned = guard.#hold === Hold.Abandoned;
      forfeit(guard);
      guard.#ownerDied = guard.#lock.ownerDied(status, syscall);
      guard.#hold = Hold.Mutex;
      guard.#lock.uses++;
      if (abandoned) guard.unlock();
    };
  }
}
