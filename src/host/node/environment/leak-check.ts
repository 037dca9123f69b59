// Finds whatever a thread has left in a pooled environment that the next thread could notice.
//
// Most of this file is about async hooks, which Node cannot be asked about. But every async resource
// takes the next number of one counter, and a promise counts as a resource only while a hook is on.
// So the counter shows both whether a thread made any resource, and whether a hook is on.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { RetirementReason } from '../../flags.js';
import { RealPromise } from '../../host.js';
import { afterCall } from '../intercept.js';
import { newResource, type PendingWork } from './pending-work.js';
import { watchProcess } from './process-state.js';
import type { ThreadBoundState } from './thread-bound.js';

/** Makes a promise between two resources, and looks whether it took a number. */
function isHookOn(): boolean {
  const before = newResource().asyncId();
  RealPromise.resolve();
  return newResource().asyncId() > before + 1;
}

export class LeakCheck {
  readonly #processHasChanged = watchProcess();
  /** A hook that a preloaded script turned on belongs to the environment, and is no leak. */
  readonly #hadHook = isHookOn();
  /** The async context from before the first thread. */
  readonly #root = newResource();
  /** Whether a thread's AsyncLocalStorage values could reach the next thread. */
  #hasContexts = this.#hadHook;

  constructor(
    private readonly work: PendingWork,
    private readonly threadBound: ThreadBoundState,
  ) {
    afterCall(AsyncLocalStorage.prototype, 'enterWith', () => {
      this.#hasContexts = true;
    });
  }

  /** Calls `start` in a fresh child of the root context, so that it sees no earlier thread's values. */
  inNewContext(start: () => void): void {
    if (this.#hasContexts) this.#root.runInAsyncScope(this.work.ownResource).runInAsyncScope(start);
    else start();
  }

  find(isAfterDrain: boolean): RetirementReason | undefined {
    const { work } = this;
    if (work.hasAddon) return 'addon';
    if (this.#processHasChanged()) return 'process';
    if (this.threadBound.hasLeaked) return 'thread';
    // If a hook is on, this promise moves the counter. So an unmoved counter rules a hook out, and
    // most threads are spared the fuller test below.
    if (!this.#hadHook) RealPromise.resolve();
    const madeResources = work.madeResources();
    if (madeResources && !this.#hadHook) {
      if (isHookOn()) return 'hook';
      // That test made two resources, which must not count against the next thread.
      work.madeResources();
    }
    return isAfterDrain ? undefined : work.findLeftover(madeResources);
  }
}
