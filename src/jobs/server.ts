// The routine of a ThreadPool's threads. It gives each job what a thread of its own would have: a
// signal, key values, cleanup handlers, and its uncaught errors.
import { host } from '#host/basics.js';
import { End } from '../backend/shim.generated.js';
import { type Channel, encodedAs } from '../classes/channel.js';
import type { Classes } from '../classes/classes.js';
import { EndWatch } from '../classes/thread-end.js';
import { type Environment, RealPromise, THREAD_EXIT } from '../host/host.js';
import type { Pool } from '../pool/pool.js';
import { KeyValues } from '../routine/key-values.js';
import type { LoadedRoutine } from '../routine/routines.js';
import { isThenable, wrongType } from '../runtime/arguments.js';
import { pollOnRead } from '../runtime/cancel-signal.js';
import { idOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import { overdueTurn } from '../runtime/scheduling.js';
import type { ThreadState } from '../runtime/thread-state.js';
import { News, NO_JOB, type Order, Phase, type Post, phaseIn, sharedNow, wordOf } from './board.js';

const RESULT = { root: 'result', isWrapped: true, warnsReader: true };
const RETURNED = encodedAs(RESULT);
// A timer of an earlier job may hold a lock for a moment, just as this job ends.
const LOCK_GRACE_MS = 100;
const LINGER = { timeout: 1 };

const hasCode = (error: unknown, code: string): boolean =>
  (error as { code?: unknown } | null)?.code === code;

interface Job {
  readonly slot: number;
  routine?: LoadedRoutine;
  controller?: AbortController;
}

export class Server {
  readonly #runtime: Runtime;
  readonly #threadState: ThreadState;
  readonly #environment: Environment;
  #job: Job | undefined;

  constructor(
    private readonly pool: Pool,
    private readonly post: Post,
  ) {
    this.#runtime = pool.runtime;
    this.#threadState = pool.runtime.threadState;
    this.#environment = pool.environment as Environment;
    this.#threadState.jobSignal = () => this.#job && this.#signalOf(this.#job);
    // An error of the running job's own ends the thread, since the rest of that job would run on.
    this.#threadState.absorbs = (error) => {
      const isStray = !this.#job || this.#environment.blame() !== this.#job;
      if (isStray) this.#replyWithError(post.seat, News.StrayError, error);
      return isStray;
    };
  }

  async serve(): Promise<void> {
    const { seat, board, orders, replies, preload, owner } = this.post;
    // An owner that is terminated cannot end its pool.
    const stop = () => (this.pool.routines.api as Classes).Thread.current().terminate();
    if (owner) new EndWatch(this.#runtime, idOf(owner), () => false, stop);
    // One that fails will fail again for its job.
    for (const blob of preload) await (async () => this.#load(blob))().catch(() => {});
    replies.send([seat, News.Ready]);
    for await (const first of orders) {
      for (let order: Order | undefined = first; order; order = this.#nextAtOnce()) {
        const pending = this.#take(order);
        if (pending) await pending;
        if (this.#runtime.shim.thread_holds_any() && !(await this.#locksAreReleased())) return;
      }
    }
    board.beats[seat]++;
  }

  // This spares a run of short jobs its promises. And a thread that blocks for a moment is woken
  // directly, whereas waking its event loop takes a helper thread too.
  #nextAtOnce(): Order | undefined {
    if (overdueTurn()) return undefined;
    try {
      return this.post.orders.receive(LINGER);
    } catch (error) {
      if (['ETIMEDOUT', 'EPIPE', 'ENOTSUP'].some((code) => hasCode(error, code))) return undefined;
      throw error;
    }
  }

  // If they are not, the thread ends, and that reports their holder's death.
  async #locksAreReleased(): Promise<boolean> {
    for (const giveUp = host.now() + LOCK_GRACE_MS; this.#runtime.shim.thread_holds_any(); ) {
      if (host.now() > giveUp) return false;
      await new RealPromise<void>((resolve) => host.timers.setTimeout(resolve, 1));
    }
    return true;
  }

  #load(blob: number): LoadedRoutine | Promise<LoadedRoutine> {
    return this.pool.routines.load(blob, this.#runtime.shim.object_serial(blob));
  }

  /** Says whether the job's word was in the phase `from`. */
  #advance(slot: number, from: Phase, to: Phase): boolean {
    const { board, seat } = this.post;
    const expected = from === Phase.Waiting ? from : wordOf(from, seat);
    return Atomics.compareExchange(board.words, slot, expected, wordOf(to, seat)) === expected;
  }

  /** Gives a promise unless the job is over already. */
  #take(order: Order): Promise<void> | undefined {
    const [slot] = order;
    const { board, seat, replies } = this.post;
    board.beats[seat]++;
    if (!this.#advance(slot, Phase.Waiting, Phase.Loading))
      return void replies.send([slot, News.Skipped]);
    board.current[seat] = slot;
    const job: Job = { slot };
    this.#job = job;
    let result: unknown;
    try {
      result = this.#environment.runAs(job, () => this.#start(job, order));
      if (!isThenable(result)) return this.#finish(job, End.Returned, result);
    } catch (error) {
      return this.#finish(job, End.Threw, error);
    }
    return RealPromise.resolve(result).then(
      (value) => this.#finish(job, End.Returned, value),
      (error) => this.#finish(job, End.Threw, error),
    );
  }

  #start(job: Job, order: Order): unknown {
    const routine = this.#load(order[1]);
    if (!(routine instanceof RealPromise)) return this.#call(job, routine, order);
    return routine.then((loaded) => {
      this.post.replies.send([job.slot, News.Loaded]);
      return this.#call(job, loaded, order);
    });
  }

  #call(job: Job, routine: LoadedRoutine, [, , isTimed, arg, items]: Order): unknown {
    if (isTimed) this.post.board.startedAt[this.post.seat] = sharedNow(this.#runtime);
    if (!this.#advance(job.slot, Phase.Loading, Phase.Running)) return undefined;
    job.routine = routine;
    const { run } = routine;
    const result = run(arg, this.pool.routines.api);
    return items ? this.#sendItems(result, items) : result;
  }

  async #sendItems(result: unknown, items: Channel): Promise<void> {
    const { board, seat } = this.post;
    const iterable = (await result) as AsyncIterable<unknown>;
    if (!(Symbol.asyncIterator in Object(iterable) || Symbol.iterator in Object(iterable)))
      wrongType("The routine's result", 'a generator or another iterable', iterable);
    for await (const item of iterable) {
      const { movable } = this.#threadState;
      board.pauses[seat]++;
      try {
        await items.sendAsync(item, encodedAs({ root: 'item', warnsReader: true, movable }));
      } catch (error) {
        if (hasCode(error, 'EPIPE')) return;
        throw error;
      } finally {
        board.pauses[seat]++;
      }
    }
  }

  #signalOf(job: Job): AbortSignal {
    if (job.controller) return job.controller.signal;
    const { board, seat } = this.post;
    const running = wordOf(Phase.Running, seat);
    const controller = new AbortController();
    const poll = () => {
      const isGivenUp =
        this.#job === job && phaseIn(Atomics.load(board.words, job.slot)) >= Phase.Aborted;
      if (isGivenUp) controller.abort(new DOMException('The job was stopped', 'AbortError'));
    };
    pollOnRead(controller.signal, poll);
    RealPromise.resolve(Atomics.waitAsync(board.words, job.slot, running).value).then(poll);
    job.controller = controller;
    return controller.signal;
  }

  #finish(job: Job, end: End, value: unknown): Promise<void> | undefined {
    const threadState = this.#threadState;
    // The job has ended its thread, as with Thread.exit, whether or not it caught that.
    if (threadState.outcome) throw THREAD_EXIT;
    const outcome = end === End.Threw ? this.pool.routines.explain(value, job.routine) : value;
    if (threadState.cleanups.length === 0 && !threadState.keyValues?.hasPending)
      return this.#reply(job, end, outcome);
    return this.#cleanUp().then(() => {
      const failure = end === End.Threw ? undefined : threadState.outcome;
      threadState.outcome = undefined;
      return failure ? this.#reply(job, End.Threw, failure.value) : this.#reply(job, end, outcome);
    });
  }

  /** An error of a handler or a destructor is left as the thread's outcome. */
  async #cleanUp(): Promise<void> {
    this.#threadState.runCleanups();
    for (const destruction of this.#threadState.keyValues?.destructAll() ?? []) await destruction;
  }

  #reply({ slot, controller }: Job, end: End, value: unknown): Promise<never> | undefined {
    const { board, seat, replies } = this.post;
    const { movable } = this.#threadState;
    this.#job = this.#threadState.movable = undefined;
    KeyValues.find(this.#runtime)?.clear();
    const isDone =
      this.#advance(slot, Phase.Running, Phase.Done) ||
      this.#advance(slot, Phase.Loading, Phase.Done) ||
      this.#advance(slot, Phase.Aborted, Phase.Done);
    // The thread is being terminated, and must take no other job with it.
    if (!isDone) return new RealPromise(() => {});
    if (controller) Atomics.notify(board.words, slot);
    try {
      if (end === End.Threw) throw value;
      replies.send(
        [slot, News.Returned, value],
        movable ? encodedAs({ ...RESULT, movable }) : RETURNED,
      );
    } catch (error) {
      this.#replyWithError(slot, News.Threw, error);
    }
    board.current[seat] = NO_JOB;
    return undefined;
  }

  #replyWithError(slotOrSeat: number, news: News, error: unknown): void {
    this.pool.sendThrown(error, (value, encoding) =>
      this.post.replies.send(
        [slotOrSeat, news, value],
        encodedAs({ ...encoding, isWrapped: true }),
      ),
    );
  }
}
