import { AsyncLocalStorage } from 'node:async_hooks';
import type { Backend } from '../backend/backend.js';
import { RealPromise } from '../backend/intrinsics.js';
import { newResource, type PendingWork } from '../routine/pending-work.js';
import { afterCall } from '../runtime/intercept.js';
import type { RetirementReason } from './flags.js';
import { watchProcess } from './process-state.js';
import { ThreadBoundState } from './thread-bound.js';

/** While an async hook is enabled, a promise takes an async id. Gives how many one took. */
function idsPerPromise(): number {
  const before = newResource().asyncId();
  RealPromise.resolve();
  return newResource().asyncId() - before - 1;
}

/** Finds whatever a thread leaves in a pooled environment that the next thread could notice. */
export class LeakCheck {
  readonly threadBound: ThreadBoundState;
  readonly #work: PendingWork;
  readonly #processHasChanged = watchProcess();
  readonly #hadHooks = idsPerPromise() > 0;
  readonly #root = newResource();
  #hasContexts = this.#hadHooks;

  constructor(backend: Backend, flags: Int32Array, work: PendingWork) {
    this.threadBound = new ThreadBoundState(backend, flags);
    this.#work = work;
    afterCall(AsyncLocalStorage.prototype, 'enterWith', () => {
      this.#hasContexts = true;
    });
  }

  /** Calls `start` in an async context that owes nothing to the thread before. */
  inNewContext(start: () => void): void {
    if (this.#hasContexts)
      this.#root.runInAsyncScope(this.#work.ownResource).runInAsyncScope(start);
    else start();
  }

  /** After a drain, which has just read the event loop, this leaves the loop out. */
  find(isAfterDrain: boolean): RetirementReason | undefined {
    if (this.#work.hasAddon) return 'addon';
    if (this.#processHasChanged()) return 'process';
    if (this.threadBound.hasLeaked) return 'thread';
    // A promise takes an async id only under a hook, so this one shows up below if a hook is on.
    if (!this.#hadHooks) RealPromise.resolve();
    const madeResources = this.#work.madeResources();
    if (madeResources && !this.#hadHooks) {
      if (idsPerPromise() > 0) return 'hook';
      this.#work.madeResources(); // forgets those of the probe
    }
    return isAfterDrain ? undefined : this.#work.findLeftover(madeResources);
  }
}
