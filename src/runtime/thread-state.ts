import { End, Role, type Shim } from '../backend/shim.generated.js';
import { THREAD_EXIT } from '../host/host.js';
import type { CancelSignal } from './cancel-signal.js';

export interface Outcome {
  end: End;
  value: unknown;
}

/** The part of a thread's key values that its exit uses: see routine/key-values.ts. */
export interface Destructors {
  readonly hasPending: boolean;
  readonly needsEventLoop: boolean;
  destruct(number: number): unknown;
  destructAll(): Iterable<PromiseLike<unknown> | undefined>;
}

/** What JavaScript keeps for one thread. The next thread in the environment starts afresh. */
export class ThreadState {
  readonly cleanups: (() => void)[] = [];
  keyValues: Destructors | undefined;
  outcome: Outcome | undefined;
  cancelSignal: CancelSignal | undefined;
  /** See deadlock/await-watch.ts. */
  awaitWatch: { stop(): void } | undefined;
  /** Under NODE_DEBUG, where it last took each lock. */
  lockSites: Map<number, string> | undefined;
  /** What `Thread.transfer` has marked. */
  movable: WeakSet<object> | undefined;
  /** In a pool's thread: the signal of the job that it runs, if any. */
  jobSignal: (() => AbortSignal | undefined) | undefined;
  /** In a pool's thread: says whether an uncaught error has been dealt with, and so ends nothing. */
  absorbs: ((error: unknown) => boolean) | undefined;
  /** Called when a routine's thread ends. */
  atEnd: Set<() => void> | undefined;
  /** Async waits in progress. */
  waits = 0;
  /** The handles that stand for this thread, by type. */
  selves: Map<string, unknown> | undefined;

  /**
   * `onUnwind` is called when a routine starts to exit. A thread that the host started has no
   * routine to unwind, and calls `exitInPlace` instead.
   */
  constructor(
    private readonly shim: Shim,
    readonly onUnwind: (() => void) | undefined,
    private readonly exitInPlace?: () => never,
  ) {}

  /** Starts the thread's exit. If an outcome is already recorded, it is kept. */
  unwind(end: End, value: unknown): never {
    if (this.exitInPlace && !this.outcome) {
      this.outcome = { end, value };
      this.exitInPlace();
    }
    // First, so that its listeners can still call the library.
    if (end === End.Canceled) this.cancelSignal?.abort();
    if (!this.outcome) {
      this.outcome = { end, value };
      this.onUnwind?.();
    }
    throw THREAD_EXIT;
  }

  /** Records an error for the joiner, unless an earlier one is recorded. */
  fail(error: unknown): void {
    const threw = End.Threw;
    if (error !== THREAD_EXIT && this.outcome?.end !== threw)
      this.outcome = { end: threw, value: error };
  }

  runCleanups(): void {
    for (let cleanup = this.cleanups.pop(); cleanup; cleanup = this.cleanups.pop()) {
      this.shim.stand_in(Role.Cleanup);
      try {
        cleanup();
      } catch (error) {
        this.fail(error);
      }
    }
  }
}
