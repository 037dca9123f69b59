// The owner's side of a ThreadPool: it sends jobs, reads replies, and enforces timeouts. Whatever it
// does from the event loop it also does while `runSync` blocks.
import { host } from '#host/basics.js';
import { Interest, Mode } from '../backend/shim.generated.js';
import { type Channel, encodedAs } from '../classes/channel.js';
import type { Classes } from '../classes/classes.js';
import type { ThreadOptions } from '../classes/thread-spawn.js';
import { RealPromise, type Timer } from '../host/host.js';
import { BUILT_IN } from '../routine/routine.js';
import { idOf, release } from '../runtime/handle.js';
import { listen } from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { overdueTurn } from '../runtime/scheduling.js';
import {
  type Board,
  MOST_JOBS,
  News,
  NO_JOB,
  newBoard,
  type Order,
  Phase,
  type Post,
  phaseIn,
  type Reply,
  seatIn,
  sharedNow,
  wordOf,
} from './board.js';
import { Crew, type Ending, stoppedError } from './crew.js';
import { STARVED, Starvation } from './starvation.js';

export interface Settings {
  size: number;
  capacity: number;
  threadOptions: ThreadOptions;
  onError(error: unknown): void;
  owner: Post['owner'];
}

export interface Request {
  /** The blob of its routine. */
  routine: number;
  arg: unknown;
  timeout: number;
  signal?: AbortSignal;
  transfer?: readonly object[];
  items?: Channel;
  /** Its timeout does not run while the threads work on other jobs. */
  isReadAhead?: boolean;
  resolve(value: unknown): void;
  reject(error: unknown): void;
}

export interface Job {
  readonly slot: number;
  readonly routine: number;
  /** Absent once the caller has its answer, though the job may still be in the queue or running. */
  caller?: Pick<Request, 'resolve' | 'reject'>;
  readonly timeout: number;
  readonly isStream: boolean;
  /** A stream's job leaves it to the reader's wait to keep the process alive. */
  keepsAlive: boolean;
  calledAt: number;
  /** For a job that was read ahead: the threads' beats when it was last looked at. */
  beatsSeen?: number;
  /** When to look at it next, for its timeout or the end of its grace. */
  dueAt: number;
  timer?: Timer;
  stopListening?(): void;
  /** While it waits for room in the queue. */
  sending?: { abort(): void };
}

export const SERVE = 'posix-threads.serve';
const RUN = 'run';
const SENDING = encodedAs({ root: 'arg', isWrapped: true });
/** How long a job has to end by itself once its signal is aborted. */
const GRACE_MS = 100;
/** The most that a timeout is put off while threads start or modules load. */
const MOST_UNPAID_MS = 10_000;
/** How long a thread with no job may ignore the queue, once that has cost a caller its job. */
const STUCK_MS = 2000;
const STUCK =
  "A pool's thread was terminated, because code that an earlier job left behind kept it from taking jobs";
const LOOK_EVERY_MS = 10;
const MOST_PRELOADED = 256;
const settled = RealPromise.resolve();
const NOT_SENT = { abort() {} };
const REUSE = { reusesSlot: true };

export class Dispatcher {
  readonly #runtime: Runtime;
  readonly #board: Board;
  readonly #orders: Channel<Order>;
  readonly #replies: Channel<Reply>;
  readonly crew: Crew;
  readonly #starvation: Starvation;
  /** By slot, oldest first. */
  readonly #jobs = new Map<number, Job>();
  readonly #freeSlots: number[] = [];
  readonly #preload = new Set<number>();
  /** False once a thread has failed to start, since a module may be the cause. */
  #preloads = true;
  #slotsMade = 0;
  #awaitingRoom = 0;
  #streams = 0;
  /** The one dropped job that is watched for stuck threads. */
  #probe: { job: Job; findStuck(): number[] } | undefined;
  /** The deaths of threads that may have been reading a job. */
  readonly #unexplained: unknown[] = [];
  #watch = 0;
  #isReading = false;
  #onIdle: (() => void) | undefined;
  #closed: Promise<void> | undefined;
  #isStopping = false;

  constructor(
    runtime: Runtime,
    { Thread, Channel }: Classes,
    private readonly settings: Settings,
  ) {
    this.#runtime = runtime;
    this.#board = newBoard(settings.size);
    this.#starvation = new Starvation(this.#board, () => this.#jobs.keys());
    this.#orders = new Channel({ capacity: settings.capacity });
    this.#replies = new Channel();
    const spawn = (seat: number) => {
      const [board, orders, replies] = [this.#board, this.#orders, this.#replies];
      const post: Post = {
        seat,
        board,
        orders,
        replies,
        preload: this.#preloads ? [...this.#preload] : [],
        owner: settings.owner,
      };
      return Thread.spawn({ [BUILT_IN]: SERVE } as never, post, settings.threadOptions);
    };
    this.crew = new Crew(runtime, settings.size, spawn, (ending) => this.#onEnd(ending));
    try {
      this.crew.fill();
    } catch (error) {
      this.#isStopping = true;
      this.crew.terminateAll();
      throw error;
    }
    runtime.check(runtime.shim.wait_begin(idOf(this.#replies), Interest.Listen), 'malloc');
    runtime.threadState.waits++;
    runtime.threadState.atEnd ??= new Set();
    runtime.threadState.atEnd.add(this.#stopWithOwner);
    this.#listen();
  }

  readonly #stopWithOwner = (): void => {
    this.#isStopping = true;
    this.crew.terminateAll();
  };

  get running(): number {
    return this.#board.current.reduce((count, slot) => count + Number(slot !== NO_JOB), 0);
  }

  get #beats(): number {
    return this.#board.beats.reduce((sum, beats) => sum + beats);
  }

  get waiting(): number {
    let count = 0;
    for (const { slot, sending, caller } of this.#jobs.values()) {
      // Every later job waits for room too.
      if (sending && caller) break;
      if (caller && this.#board.words[slot] === Phase.Waiting) count++;
    }
    return count;
  }

  /** The request is answered exactly once, perhaps before this returns. */
  submit(request: Request): Job | undefined {
    const job = this.#admit(request);
    const order = this.#orderOf(job, request);
    const options = request.transfer ? { ...SENDING, transfer: request.transfer } : SENDING;
    try {
      if (this.#awaitingRoom > 0 || !this.#orders.trySend(order, options))
        this.#awaitRoom(job, order, options);
    } catch (error) {
      return void this.#withdraw(job, error);
    }
    const { signal } = request;
    if (signal) job.stopListening = listen(signal, (reason) => this.giveUp(job, reason));
    if (job.timeout !== Infinity) {
      if (request.isReadAhead) job.beatsSeen = this.#beats;
      this.#lookAt(job, job.calledAt + job.timeout);
    }
    if (this.#jobs.size === 1) settled.then(this.#readIfSoon);
    return job;
  }

  /** The same, but it blocks until the answer. */
  submitAndWait(request: Request): void {
    const job = this.#admit(request);
    const order = this.#orderOf(job, request);
    const options = request.transfer ? { ...SENDING, transfer: request.transfer } : SENDING;
    job.dueAt = job.calledAt + job.timeout;
    // Until it is sent, it must not pass for a job that has left the queue.
    job.sending = NOT_SENT;
    let tendAt = host.now() + Math.min(LOOK_EVERY_MS, job.timeout);
    try {
      while (job.caller) {
        if (job.sending && this.#orders.trySend(order, options)) job.sending = undefined;
        this.#readBlocking(Math.min(LOOK_EVERY_MS, job.timeout));
        if (!job.caller || host.now() < tendAt) continue;
        tendAt = host.now() + Math.min(LOOK_EVERY_MS, job.timeout);
        this.#tend();
        // Only this thread could read those streams.
        if (job.timeout === Infinity && this.#starvation.hasLasted())
          throw this.#runtime.error('EDEADLK', RUN, STARVED);
      }
    } catch (error) {
      this.giveUp(job, error);
    }
    if (job.sending) this.#free(job);
  }

  #admit({ routine, timeout, signal, items, resolve, reject }: Request): Job {
    const runtime = this.#runtime;
    signal?.throwIfAborted();
    if (this.#closed) throw runtime.error('EPIPE', RUN, 'the pool is closed');
    if (this.#slotsMade === MOST_JOBS && this.#freeSlots.length === 0)
      throw runtime.error('EAGAIN', RUN, `a pool takes at most ${MOST_JOBS} jobs at once; use map`);
    try {
      this.crew.fill();
    } catch (error) {
      if (this.crew.count === 0) throw error;
    }
    const slot = this.#freeSlots.pop() ?? this.#slotsMade++;
    const calledAt = timeout === Infinity ? 0 : sharedNow(runtime);
    runtime.allocated(runtime.enter().object_retain(routine));
    const job: Job = {
      slot,
      routine,
      caller: { resolve, reject },
      timeout,
      isStream: items !== undefined,
      keepsAlive: false,
      calledAt,
      dueAt: Infinity,
    };
    this.#board.words[slot] = Phase.Waiting;
    this.#jobs.set(slot, job);
    this.#keepAlive(job, !items);
    if (this.#streams >= this.settings.size) this.#starvation.watch();
    if (job.isStream) this.#streams++;
    return job;
  }

  #keepAlive(job: Job, keepsAlive: boolean): void {
    if (job.keepsAlive !== keepsAlive) this.#runtime.watches.hold(keepsAlive);
    job.keepsAlive = keepsAlive;
  }

  #orderOf({ slot, routine, timeout }: Job, { arg, items }: Request): Order {
    const order: Order = [slot, routine, timeout !== Infinity, arg];
    if (items) order.push(items);
    return order;
  }

  #awaitRoom(job: Job, order: Order, options: object): void {
    const controller = new AbortController();
    job.sending = controller;
    this.#awaitingRoom++;
    this.#orders
      .sendAsync(order, { ...options, signal: controller.signal })
      .then(undefined, (error) => this.#withdraw(job, error))
      .then(() => {
        job.sending = undefined;
        this.#awaitingRoom--;
      });
  }

  /** For a job that never entered the queue. */
  #withdraw(job: Job, error: unknown): void {
    this.#answered(job)?.reject(error);
    this.#free(job);
  }

  /** Gives the job's caller, unless it has been answered before. */
  #answered(job: Job): Job['caller'] {
    const { caller } = job;
    job.caller = undefined;
    job.stopListening?.();
    return caller;
  }

  /** Call once no thread can have the job or come to it. */
  #free(job: Job, { reusesSlot } = REUSE): void {
    const { slot } = job;
    if (this.#jobs.get(slot) !== job) return;
    if (job.timer) host.timers.clearTimeout(job.timer);
    this.#runtime.shim.object_release(job.routine);
    this.#jobs.delete(slot);
    if (job.isStream) this.#streams--;
    if (reusesSlot) this.#freeSlots.push(slot);
    if (this.#probe?.job === job) this.#probe = undefined;
    this.#keepAlive(job, false);
    if (this.#jobs.size === 0) this.#onIdle?.();
  }

  /** Rejects the job now. If it is running, it has a moment to end before its thread is terminated. */
  giveUp(job: Job, reason: unknown): void {
    const { words } = this.#board;
    const caller = this.#answered(job);
    if (!caller) return;
    caller.reject(reason);
    this.#keepAlive(job, true);
    job.sending?.abort();
    job.dueAt = Infinity;
    for (;;) {
      const word = Atomics.load(words, job.slot);
      if (phaseIn(word) === Phase.Done) return;
      const next = word === Phase.Waiting ? Phase.Dropped : wordOf(Phase.Aborted, seatIn(word));
      if (Atomics.compareExchange(words, job.slot, word, next) !== word) continue;
      if (next === Phase.Dropped) return void (this.#probe || job.sending || this.#probeWith(job));
      Atomics.notify(words, job.slot);
      this.crew.setAway(seatIn(word), true);
      this.#lookAt(job, sharedNow(this.#runtime) + GRACE_MS);
      return;
    }
  }

  // A timer that a job left behind can run away too. No job's timeout would stop that thread.
  #probeWith(job: Job): void {
    this.#probe = { job, findStuck: this.#watchForStuck() };
    this.#lookAt(job, sharedNow(this.#runtime) + STUCK_MS);
  }

  /** Gives a function that finds the threads which have had no job, and taken none, since now. */
  #watchForStuck(): () => number[] {
    const { beats, current } = this.#board;
    const idle = () => this.crew.present.filter((seat) => current[seat] === NO_JOB);
    const before = new Map(idle().map((seat) => [seat, beats[seat]]));
    return () => idle().filter((seat) => before.get(seat) === beats[seat]);
  }

  #lookAt(job: Job, time: number): void {
    job.dueAt = time;
    host.timers.clearTimeout(job.timer);
    const left = Math.ceil(time - sharedNow(this.#runtime));
    const delay = Math.max(0, Math.min(left, 2 ** 31 - 1));
    job.timer = host.timers.setTimeout(() => {
      this.#readAll();
      this.#review(job);
    }, delay);
  }

  #review(job: Job): void {
    if (this.#jobs.get(job.slot) !== job || job.dueAt === Infinity) return;
    const { words } = this.#board;
    const now = sharedNow(this.#runtime);
    const word = Atomics.load(words, job.slot);
    if (job.beatsSeen !== undefined) this.#excuseWait(job, word, now);
    const dueAt = job.caller ? this.#deadlineOf(job, word, now) : job.dueAt;
    if (phaseIn(word) === Phase.Done) return;
    if (dueAt > now) return void this.#lookAt(job, dueAt);
    if (job.caller) return void this.giveUp(job, this.#runtime.error('ETIMEDOUT', RUN));
    job.dueAt = Infinity;
    if (this.#probe?.job === job) {
      const stuck = this.#probe.findStuck();
      this.#probeWith(job);
      // While the job is still in the queue, no thread has had reason to be idle.
      if (!this.#missingJobs().includes(job) && this.#probe?.job === job)
        for (const seat of stuck) this.crew.terminate(seat, stoppedError(STUCK));
      return;
    }
    const [aborted, doomed] = [Phase.Aborted, Phase.Doomed].map((it) => wordOf(it, seatIn(word)));
    if (Atomics.compareExchange(words, job.slot, aborted, doomed) === aborted)
      this.crew.terminate(seatIn(word));
  }

  #excuseWait(job: Job, word: number, now: number): void {
    const beats = this.#beats;
    if (phaseIn(word) === Phase.Running) job.calledAt = this.#board.startedAt[seatIn(word)];
    else if (beats !== job.beatsSeen || (word === Phase.Waiting && this.running > 0))
      job.calledAt = now;
    job.beatsSeen = beats;
  }

  // A timeout counts from the call. But if the pool has since been short of a thread, or has loaded a
  // module, it counts from when that was over, or from the job's start if that came first.
  #deadlineOf({ calledAt, timeout }: Job, word: number, now: number): number {
    const phase = phaseIn(word);
    const startedAt = phase === Phase.Running ? this.#board.startedAt[seatIn(word)] : Infinity;
    const isLoading = this.#board.current.some(
      (slot) => slot !== NO_JOB && phaseIn(this.#board.words[slot]) === Phase.Loading,
    );
    const from = Math.min(isLoading ? Infinity : this.crew.completeSince, startedAt);
    const latest = calledAt + MOST_UNPAID_MS + timeout;
    if (from === Infinity) return Math.min(now + LOOK_EVERY_MS, latest);
    return Math.min(Math.max(calledAt, from) + timeout, latest);
  }

  /** What timers and watches would do, if the event loop were turning. */
  #tend(): void {
    this.crew.reap();
    const now = sharedNow(this.#runtime);
    for (const job of this.#jobs.values()) if (job.dueAt <= now) this.#review(job);
    this.#explainDeaths();
  }

  readonly #listen = (): void => {
    const { shim, watches } = this.#runtime;
    const id = idOf(this.#replies);
    const seen = shim.event_read(id);
    this.#readAll();
    if (id === idOf(this.#replies))
      this.#watch = watches.start(id, seen, this.#listen, { keepsAlive: false });
  };

  // A short job is over before the event loop could be woken for it.
  readonly #readIfSoon = (): void => {
    if (this.#jobs.size === 1 && !overdueTurn()) this.#readAll(this.#replies.receiveIfSoon);
  };

  #readAll(first = this.#replies.tryReceive): void {
    if (this.#isReading || idOf(this.#replies) === 0 || this.#runtime.unwinding) return;
    try {
      for (let reply = first.call(this.#replies); reply; reply = this.#replies.tryReceive())
        this.#hear(reply);
    } catch (error) {
      if ((error as { code?: string }).code !== 'ENOTSUP') return void this.#onUnreadable(error);
      // In a browser, this reply can be had only through the event loop.
      this.#isReading = true;
      this.#replies
        .receiveAsync()
        .finally(() => (this.#isReading = false))
        .then(
          (reply) => this.#hear(reply),
          (cause) => this.#onUnreadable(cause),
        )
        .then(() => this.#readAll());
    }
  }

  #readBlocking(timeout: number): void {
    try {
      this.#hear(this.#replies.receive({ timeout }));
    } catch (error) {
      if ((error as { code?: string }).code !== 'ETIMEDOUT') throw error;
    }
  }

  // Nothing says whose reply it was. It is one of the jobs that are done, and get no other.
  #onUnreadable(error: unknown): void {
    const isDone = ({ slot }: Job) =>
      phaseIn(this.#board.words[slot]) === Phase.Done && !this.#board.current.includes(slot);
    host.timers.setTimeout(() => {
      const done = [...this.#jobs.values()].filter(isDone);
      this.#readAll();
      for (const job of done) this.#withdraw(job, error);
    }, LOOK_EVERY_MS);
  }

  #hear([number, news, value]: Reply): void {
    if (news === News.Ready) return void this.crew.setAway(number, false);
    if (news === News.StrayError) return void this.#report(value);
    const job = this.#jobs.get(number);
    if (!job) return;
    if (news === News.Loaded) {
      this.crew.noteReturn();
      if (this.#preload.size < MOST_PRELOADED && !this.#preload.has(job.routine))
        this.#preload.add(this.#runtime.shim.object_retain(job.routine));
      return;
    }
    const caller = this.#answered(job);
    if (!caller && news !== News.Skipped)
      this.crew.setAway(seatIn(this.#board.words[number]), false);
    this.#free(job);
    if (news === News.Returned) caller?.resolve(value);
    else caller?.reject(value);
  }

  #onEnd({ seat, error, hadStarted, wasExpected }: Ending): void {
    const { words, current } = this.#board;
    this.#readAll();
    const job = this.#jobs.get(current[seat]);
    const word = job && words[job.slot];
    const hadJob =
      job && phaseIn(word as number) >= Phase.Loading && seatIn(word as number) === seat;
    current[seat] = NO_JOB;
    this.#board.pauses[seat] = 0;
    if (hadJob) this.#withdraw(job, error);
    if (this.#isStopping) return;
    if (!hadJob && !wasExpected) this.#unexplained.push(error);
    try {
      // A thread that could not start is tried again only for the next job.
      if (!hadStarted && !hadJob && this.#missingJobs().length === 0) throw error;
      this.crew.fill();
    } catch (cause) {
      this.#preloads = false;
      if (this.crew.count === 0) this.#failAll(cause);
    }
    this.#explainDeaths();
  }

  /** The jobs that have left the queue, and that no thread has started. */
  #missingJobs(): Job[] {
    const queued = this.#orders.size;
    const unstarted = [...this.#jobs.values()].filter(
      ({ slot, sending }) => !sending && Atomics.load(this.#board.words, slot) <= Phase.Dropped,
    );
    this.#readAll();
    return unstarted
      .slice(0, Math.max(0, unstarted.length - queued))
      .filter((job) => this.#jobs.get(job.slot) === job);
  }

  // A thread can die while it reads a job, as when the argument exceeds its heap. That job is then
  // missing for good, whereas one that a live thread is reading is missing only for a moment.
  #explainDeaths(): void {
    if (this.#unexplained.length === 0 || this.#isStopping) return;
    const missing = this.#missingJobs();
    if (missing.length > this.#unexplained.length) {
      host.timers.setTimeout(() => this.#explainDeaths(), LOOK_EVERY_MS);
      return;
    }
    for (const job of missing) {
      const error = this.#unexplained.pop();
      // If a live thread has it after all, that will skip it, so its slot is never reused.
      this.giveUp(job, error);
      if (this.#board.words[job.slot] === Phase.Dropped) this.#free(job, { reusesSlot: false });
    }
    for (const error of this.#unexplained.splice(0)) this.#report(error);
  }

  #report(error: unknown): void {
    host.timers.setImmediate(() => this.settings.onError(error));
  }

  /** Call when no thread is left, or all are being terminated. */
  #failAll(error: unknown): void {
    this.#unexplained.length = 0;
    for (const job of this.#jobs.values()) {
      this.#answered(job)?.reject(error);
      job.sending?.abort();
    }
    const { shim } = this.#runtime;
    while (shim.channel_receive(idOf(this.#orders), Mode.Trying, 0) === 0) shim.message_drop();
    if (this.crew.count === 0) for (const job of this.#jobs.values()) this.#free(job);
  }

  close(): Promise<void> {
    this.#closed ??= this.#shutDown();
    return this.#closed;
  }

  terminate(): Promise<void> {
    if (!this.#isStopping)
      this.#failAll(stoppedError('The pool was terminated before the job finished'));
    this.#isStopping = true;
    this.crew.terminateAll();
    this.#onIdle?.();
    return this.close();
  }

  async #shutDown(): Promise<void> {
    const { shim, watches, threadState } = this.#runtime;
    for (const job of this.#jobs.values()) this.#keepAlive(job, true);
    if (this.#jobs.size > 0 && !this.#isStopping)
      await new RealPromise<void>((resolve) => (this.#onIdle = resolve));
    this.#isStopping = true;
    const findStuck = this.#watchForStuck();
    const patience = host.timers.setTimeout(() => {
      for (const seat of findStuck()) {
        this.crew.terminate(seat);
        this.#report(stoppedError(STUCK));
      }
    }, STUCK_MS);
    this.#orders.close();
    await this.crew.ended();
    host.timers.clearTimeout(patience);
    for (const job of this.#jobs.values()) this.#free(job);
    for (const blob of this.#preload) shim.object_release(blob);
    watches.stop(this.#watch);
    shim.wait_end(idOf(this.#replies), Interest.Listen);
    threadState.waits--;
    threadState.atEnd?.delete(this.#stopWithOwner);
    release(this.#orders);
    release(this.#replies);
  }
}
