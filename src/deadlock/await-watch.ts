// Watches the tasks of one thread that await a lock or a thread.
//
// A task that waits for its own thread does not keep the event loop alive. If the loop then runs
// dry, nothing can ever release the lock, and the task fails. Otherwise nothing is certain, so a
// timer only publishes the waits that last, and warns of those that look stuck.
import { now, realTimers } from '../backend/intrinsics.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Waiter } from '../runtime/wait-queue.js';
import { type Head, Waits } from '../runtime/waits.js';
import { detection } from './index.js';
import type { Desire } from './record.js';

/** The first task of a queue, which has been seen there more than once. */
export interface LastingHead extends Head {
  seenAt: number;
  desire?: Desire;
  isReported?: boolean;
}

const FIRST_LOOK_MS = 20;
const LONGEST_PAUSE_MS = 500;
// A look goes over every queue, so with thousands of them it is made less often.
const PAUSE_PER_QUEUE_MS = 2;

export class AwaitWatch {
  /** What this thread's record says that its tasks want. */
  published: Desire[] = [];
  /** The record without its time, to tell whether it has changed. */
  publishedText = '';
  /** How often a wait has begun or ended. */
  changes = 0;
  #heads = new Map<Waiter, LastingHead>();
  #timer: NodeJS.Timeout | undefined;
  #pause = 0;
  /** The task that fails at the next 'beforeExit', unless anything runs until then. */
  #doomed: Waiter | undefined;
  #reprieve: NodeJS.Immediate | undefined;
  #waitCount = 0;
  #nextTurn: NodeJS.Immediate | undefined;
  readonly #isNodeThread: boolean;

  private constructor(private readonly runtime: Runtime) {
    this.#isNodeThread = !runtime.threadState.onUnwind;
  }

  /** Call when a task begins a wait, or ends one for the object `ended`. */
  static notice(runtime: Runtime, ended?: number): void {
    runtime.threadState.awaitWatch ??= new AwaitWatch(runtime);
    const watch = runtime.threadState.awaitWatch;
    watch.changes++;
    if (watch.#isNodeThread) watch.#count(ended === undefined ? 1 : -1);
    if (watch.published.length > 0) watch.#revise(ended);
    else if (!watch.#timer || watch.#pause > FIRST_LOOK_MS) watch.#lookIn(FIRST_LOOK_MS);
  }

  // A wait that begins during 'beforeExit' needs another turn of the loop, or Node exits without a
  // second such event. A wait that ends at once must not cause one.
  #count(change: number): void {
    this.#waitCount += change;
    if (this.#waitCount > 0) {
      this.#nextTurn ??= realTimers.setImmediate(() => (this.#nextTurn = undefined));
    } else {
      realTimers.clearImmediate(this.#nextTurn);
      this.#nextTurn = undefined;
    }
  }

  // The task may go on to keep the event loop busy, so its wait cannot be left to the next look.
  #revise(ended: number | undefined): void {
    if (this.published.some(({ id }) => id === ended)) {
      this.runtime.shim.wait_record_publish(0);
      this.published = this.published.filter(({ id }) => id !== ended);
      this.publishedText = '';
    }
    this.#lookIn(1);
  }

  get hasTimer(): boolean {
    return this.#timer !== undefined;
  }

  /** Call when a blocking wait has replaced the thread's record. */
  republishSoon(): void {
    this.publishedText = '';
    if (this.#timer) this.#lookIn(1);
  }

  #lookIn(ms: number): void {
    if (this.#timer && this.#pause === ms) return;
    // In a routine, StallWatch notices that the loop has run dry.
    if (!this.#timer && this.#isNodeThread) process.on('beforeExit', this.#onBeforeExit);
    realTimers.clearTimeout(this.#timer);
    this.#pause = ms;
    this.#timer = realTimers.setTimeout(this.#look, ms).unref();
  }

  readonly #look = (): void => {
    const { runtime } = this;
    const before = this.#heads;
    const seenAt = now();
    const lasting: LastingHead[] = [];
    this.#heads = new Map();
    for (const head of Waits.of(runtime).heads()) {
      const known = before.get(head.first);
      this.#heads.set(head.first, Object.assign(known ?? { seenAt }, head));
      if (known) lasting.push(known);
    }
    if (lasting.length + this.published.length > 0) detection().watchTasks(runtime, this, lasting);
    if (this.#heads.size === 0) return void this.stop();
    const isSettled = lasting.length === this.#heads.size;
    const least = PAUSE_PER_QUEUE_MS * this.#heads.size;
    const pause = isSettled ? Math.max(least, Math.min(4 * this.#pause, LONGEST_PAUSE_MS)) : 0;
    this.#pause = 0;
    this.#lookIn(Math.max(pause, FIRST_LOOK_MS));
  };

  stop(): void {
    realTimers.clearTimeout(this.#timer);
    if (this.#timer && this.#isNodeThread) process.off('beforeExit', this.#onBeforeExit);
    this.#timer = undefined;
    this.#heads.clear();
  }

  #stalledHeads(): Head[] {
    return Waits.of(this.runtime)
      .heads()
      .filter((head) => head.isOwn);
  }

  readonly #onBeforeExit = (): void => {
    realTimers.clearImmediate(this.#reprieve);
    const last = this.#stalledHeads().at(-1)?.last;
    if (!last) return;
    if (this.#doomed === last) this.failStalled();
    else this.retryStalled();
    this.#doomed = last;
    // Other listeners may start work that releases the lock, so the loop gets another turn. An
    // unreferenced immediate runs only if something else gives it a second one.
    realTimers.setImmediate(() => {
      this.#reprieve = realTimers.setImmediate(() => (this.#doomed = undefined)).unref();
    });
  };

  /** Call a turn before `failStalled`. News of a release by another copy may be on its way. */
  retryStalled(): void {
    for (const { id } of this.#stalledHeads()) Waits.of(this.runtime).serveSoon(id);
  }

  /**
   * Call when nothing is left to run. Fails the latest task that waits for this thread, which is
   * the likeliest to be the holder's own. Says whether there was one.
   */
  failStalled(): boolean {
    const heads = this.#stalledHeads().reverse();
    heads[0]?.last.fail(detection().stalledTaskError(this.runtime, heads));
    return heads.length > 0;
  }
}
