// Watches the tasks of one thread that await a lock or a thread. It has two jobs.
//
// First, a timer looks at the queues. A task that is first in its queue at two looks in a row has
// waited for a while, so it goes into the thread's wait record, for `inspect` and for warnings.
//
// Second, it fails a task that awaits a lock which its own thread holds, once the event loop has
// nothing left to run. No code could release that lock any more. Such a wait does not keep the loop
// alive, so the host says when that moment has come. In a routine, StallWatch says it instead.
import { host } from '#host/basics.js';
import type { Timer } from '../host/host.js';
import type { Runtime } from '../runtime/runtime.js';
import type { ThreadState } from '../runtime/thread-state.js';
import type { Waiter } from '../runtime/wait-queue.js';
import { type Head, Waits } from '../runtime/waits.js';
import type { BlockingWait } from './blocking.js';
import { detection } from './index.js';
import type { Desire } from './record.js';
import type { LastingHead, Published } from './tasks.js';

const FIRST_LOOK_MS = 20;
const LONGEST_PAUSE_MS = 500;
// A look goes over every queue, so with thousands of them it is made less often.
const PAUSE_PER_QUEUE_MS = 2;

const { timers } = host;

export class AwaitWatch implements Published {
  published: Desire[] = [];
  publishedText = '';
  /** How often a wait has begun or ended. */
  changes = 0;
  /** The first task of each queue at the last look. */
  #heads = new Map<Waiter, LastingHead>();
  #timer: Timer | undefined;
  #pause = 0;
  #waitCount = 0;
  #extraTurn: Timer | undefined;
  #stopListening: (() => void) | undefined;
  /** The task that was stuck when the loop last ran dry, if no other code has run since. */
  #suspect: Waiter | undefined;
  #forgetSuspect: Timer | undefined;
  readonly #isInRoutine: boolean;

  private constructor(private readonly runtime: Runtime) {
    this.#isInRoutine = runtime.threadState.onUnwind !== undefined;
  }

  /** A thread has one from the first time that it awaits a lock or a thread. */
  static of(threadState: ThreadState): AwaitWatch | undefined {
    return threadState.awaitWatch as AwaitWatch | undefined;
  }

  /** Call when a task begins a wait, or ends one for the object `ended`. */
  static notice(runtime: Runtime, ended?: number): void {
    runtime.threadState.awaitWatch ??= new AwaitWatch(runtime);
    const watch = runtime.threadState.awaitWatch as AwaitWatch;
    watch.changes++;
    if (!watch.#isInRoutine) watch.#count(ended === undefined ? 1 : -1);
    if (watch.published.length > 0) watch.#unpublish(ended);
    else if (!watch.#timer || watch.#pause > FIRST_LOOK_MS) watch.#lookIn(FIRST_LOOK_MS);
  }

  /** Call when a blocking wait has given STILL_WAITING. Gives its last status, or throws `EDEADLK`. */
  static block(runtime: Runtime, wait: BlockingWait): number {
    const watch = AwaitWatch.of(runtime.threadState);
    try {
      return detection().waitWatched(runtime, wait, watch?.published ?? []);
    } finally {
      if (watch) watch.#republishSoon();
    }
  }

  // A blocking wait replaces the thread's record, so the tasks must be published again.
  #republishSoon(): void {
    this.publishedText = '';
    if (this.#timer) this.#lookIn(1);
  }

  // Node says again that the loop is dry only if a listener gave it more to do. A wait may begin in
  // such a listener, so it adds one turn of the loop. It takes that back if it ends at once.
  #count(change: number): void {
    this.#waitCount += change;
    if (this.#waitCount > 0) {
      this.#extraTurn ??= timers.setImmediate(() => (this.#extraTurn = undefined));
    } else {
      timers.clearImmediate(this.#extraTurn);
      this.#extraTurn = undefined;
    }
  }

  // A wait that has ended leaves the record now, since its task may keep the timer from firing.
  #unpublish(ended: number | undefined): void {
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

  #lookIn(ms: number): void {
    if (this.#timer && this.#pause === ms) return;
    if (!this.#isInRoutine) this.#stopListening ??= host.onLoopDry(this.#onLoopDry);
    timers.clearTimeout(this.#timer);
    this.#pause = ms;
    this.#timer = timers.setTimeout(this.#look, ms).unref();
  }

  readonly #look = (): void => {
    const { runtime } = this;
    const before = this.#heads;
    const seenAt = host.now();
    const lasting: LastingHead[] = [];
    this.#heads = new Map();
    for (const head of Waits.of(runtime).heads()) {
      const known = before.get(head.first);
      this.#heads.set(head.first, Object.assign(known ?? { seenAt }, head));
      if (known) lasting.push(known);
    }
    if (lasting.length + this.published.length > 0) detection().watchTasks(runtime, this, lasting);
    if (this.#heads.size === 0) return void this.stop();
    // While no queue moves, the looks grow further apart.
    const isStill = lasting.length === this.#heads.size;
    const least = PAUSE_PER_QUEUE_MS * this.#heads.size;
    const pause = isStill ? Math.max(least, Math.min(4 * this.#pause, LONGEST_PAUSE_MS)) : 0;
    this.#pause = 0;
    this.#lookIn(Math.max(pause, FIRST_LOOK_MS));
  };

  stop(): void {
    timers.clearTimeout(this.#timer);
    this.#stopListening?.();
    this.#timer = this.#stopListening = undefined;
    this.#heads.clear();
  }

  #stalledHeads(): Head[] {
    return Waits.of(this.runtime)
      .heads()
      .filter((head) => head.isOwn);
  }

  // The program's own listeners for a dry loop may start work that releases the lock. So a task
  // fails only when the loop runs dry twice in a row, with no other work in between.
  readonly #onLoopDry = (): void => {
    timers.clearImmediate(this.#forgetSuspect);
    const last = this.#stalledHeads().at(-1)?.last;
    if (!last) return;
    if (this.#suspect === last) this.failStalled();
    else this.retryStalled();
    this.#suspect = last;
    // The outer immediate gives the loop one more turn. The inner one keeps nothing alive, so it
    // runs only if other work gives the loop a second turn.
    timers.setImmediate(() => {
      this.#forgetSuspect = timers.setImmediate(() => (this.#suspect = undefined)).unref();
    });
  };

  /** Call a turn before `failStalled`, in case another copy of the library has released the lock. */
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
