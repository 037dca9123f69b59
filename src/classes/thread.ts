import { withCause } from '../backend/error.js';
import { Cancellation, End } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import type { ThreadStats } from '../pool/retirement.js';
import { checkTerminating } from '../pool/support.js';
import { currentThread, type Threads } from '../pool/threads.js';
import { CANCELED, type ModuleRoutine, type Routine } from '../routine/routine.js';
import { checkFunction, milliseconds } from '../runtime/arguments.js';
import { CancelSignal } from '../runtime/cancel-signal.js';
import { Handle, type HandleType, idOf, retire, typeOf } from '../runtime/handle.js';
import {
  type AsyncWaitOptions,
  Limit,
  listen,
  transferList,
  type WaitOptions,
} from '../runtime/options.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';
import { Waits } from '../runtime/waits.js';
import { joinAll } from './join-all.js';
import { awaitEnd, EndWatch, waitForEnd } from './thread-end.js';
import { checkSupported, type Sched, SETTINGS } from './thread-settings.js';
import { prewarm, spawnThread, type ThreadOptions } from './thread-spawn.js';

const JOIN = 'pthread_join';
const EXPLANATIONS: Explanations = {
  ESRCH: 'the thread has been joined, or was detached and has ended',
  EINVAL: 'the thread is detached, was started by Node, or is being joined by another',
  EDEADLK: 'a thread cannot join itself, or one that is joining it',
  ENOTSUP: 'only a thread from Thread.spawn can be cancelled; terminate a Worker instead',
};

let cancelOnAbort: (thread: Thread, signal: AbortSignal) => void;

/** A real pthread. `Result` is what its routine returns. */
export class Thread<Result = unknown> extends Handle {
  #disposed = false;
  #totalCpuTime: number | undefined;
  #keepsAlive = true;
  #finished: Promise<void> | undefined;
  #endWatches: EndWatch[] | undefined;
  /** The `signal` option, if it has cancelled the thread. */
  #cancelledBy: AbortSignal | undefined;
  /** A result that a blocking join could not take, because it needs the event loop. */
  #lateResult: Promise<Result> | undefined;
  readonly #threads: Threads;

  /** @internal */
  constructor(type: HandleType, id: number, threads: Threads) {
    super(type, id);
    this.#threads = threads;
  }

  static {
    cancelOnAbort = (thread, signal) => {
      const [runtime, id] = thread.#use('pthread_cancel');
      const cancel = () => {
        thread.#cancelledBy = signal;
        runtime.shim.thread_cancel(id);
      };
      if (signal.aborted) cancel();
      else thread.#watchForEnd(() => false, listen(signal, cancel));
    };
  }

  #watchForEnd(keepsAlive: () => boolean, onEnd: () => void): void {
    this.#endWatches ??= [];
    this.#endWatches.push(new EndWatch(...this.#use(JOIN), keepsAlive, onEnd));
  }

  #updateEndWatches(): void {
    if (this.#endWatches) for (const watch of this.#endWatches) watch.look();
  }

  /**
   * Gives the runtime and the id. Throws an error that names `syscall` if the handle is disposed.
   */
  #use(syscall: string): [Runtime, number] {
    const { runtime } = typeOf(this);
    runtime.enter();
    if (this.#disposed) throw runtime.error('EINVAL', syscall);
    return [runtime, idOf(this)];
  }

  #join(limit: Limit, cancellation: Cancellation): Result {
    const [runtime, id] = this.#use(JOIN);
    runtime.check(waitForEnd(runtime, id, limit, cancellation), JOIN, EXPLANATIONS);
    try {
      if (runtime.shim.thread_cpu_time(id) === 0) this.#totalCpuTime = runtime.results.value;
      const result = this.#threads.pool.takeResult(id);
      if (result !== CANCELED) return result as Result;
      const error = runtime.error(
        'ECANCELED',
        JOIN,
        'the thread was cancelled, so it has no result',
      );
      throw this.#cancelledBy ? withCause(error, this.#cancelledBy.reason) : error;
    } finally {
      this.#updateEndWatches();
      retire(this);
    }
  }

  /** Blocks until the thread ends, and gives its result. Rethrows its error; `ECANCELED` if cancelled. */
  join(options?: WaitOptions): Result {
    const result = this.#lateResult ?? this.#join(Limit.blocking(options), Cancellation.Point);
    if (!(result instanceof RealPromise)) return result as Result;
    this.#lateResult = result;
    result.catch(() => {}); // joinAsync reports it
    throw this.#threads.pool.messages.refusal(
      JOIN,
      'use joinAsync, which can still get this result',
    );
  }

  /** The same with the event loop free. After a timeout or an abort it can still be joined. */
  async joinAsync(options?: AsyncWaitOptions): Promise<Result> {
    const limit = Limit.async(options);
    const late = this.#lateResult;
    this.#lateResult = undefined;
    if (late) return late;
    const [runtime, id] = this.#use(JOIN);
    const waits = Waits.of(runtime);
    runtime.check(runtime.shim.thread_joinable(id), JOIN, EXPLANATIONS);
    await awaitEnd(runtime, id, limit).catch(waits.rethrow);
    return this.#join(Limit.NONE, Cancellation.Ignored);
  }

  /** Gives up joining. An error in the routine becomes an uncaught exception of the process. */
  detach(): void {
    const [runtime, id] = this.#use('pthread_detach');
    runtime.check(this.#threads.detach(id), 'pthread_detach', EXPLANATIONS);
  }

  /** Asks the thread to end at its next cancellation point. */
  cancel(): void {
    const [runtime, id] = this.#use('pthread_cancel');
    runtime.check(runtime.shim.thread_cancel(id), 'pthread_cancel', EXPLANATIONS);
  }

  /**
   * Stops the thread wherever it is, without running its `finally` blocks or cleanup handlers.
   * `join` then throws `ERR_THREAD_STOPPED`, and its locks report `ownerDied`. Once the thread has
   * ended, this does nothing.
   */
  terminate(): void {
    const [runtime, id] = this.#use('terminate');
    if (id !== 0 && runtime.shim.thread_outcome(id) === End.NotYet) checkTerminating(runtime);
    runtime.check(runtime.shim.thread_terminate(id), 'terminate', {
      ENOTSUP: 'only a thread from Thread.spawn can be terminated',
    });
  }

  /** Fulfils when the thread has ended, however it did. It does not join the thread. */
  get finished(): Promise<void> {
    this.#finished ??= new RealPromise((resolve) => {
      const isJoined = !this.#disposed && idOf(this) === 0;
      // A thread that was kept alive for its own end would never reach it.
      const isOwn = idOf(this) === typeOf(this).runtime.shim.thread_self();
      if (isJoined) resolve();
      else this.#watchForEnd(() => this.#keepsAlive && !isOwn, resolve);
    });
    return this.#finished;
  }

  #keepAlive(keepsAlive: boolean): this {
    const [runtime, id] = this.#use('unref');
    runtime.shim.thread_keep_alive(id, keepsAlive);
    this.#keepsAlive = keepsAlive;
    this.#updateEndWatches();
    return this;
  }

  /** Lets the process exit while this thread runs. */
  unref(): this {
    return this.#keepAlive(false);
  }

  /** Undoes {@link unref}. */
  ref(): this {
    return this.#keepAlive(true);
  }

  /** Detaches the thread unless it has been joined, and drops this handle. The thread runs on. */
  override dispose(): void {
    const { runtime } = typeOf(this);
    const id = idOf(this);
    if (Waits.of(runtime).has(id))
      throw runtime.error('EBUSY', 'pthread_detach', 'a joinAsync is waiting for this thread');
    if (id !== runtime.shim.thread_self()) this.#threads.detach(id);
    this.#disposed = true;
    retire(this);
  }

  #set(name: keyof typeof SETTINGS, value: unknown): void {
    const apply = SETTINGS[name].prepare(this.#threads, value);
    apply(this.#use(name)[1]);
  }

  /** The name that `ps` and `top` show: at most 15 bytes. */
  get name(): string {
    return SETTINGS.name.get(...this.#use('name'));
  }
  /** Renames the running thread. */
  set name(name: string) {
    this.#set('name', name);
  }

  /** The scheduling policy and priority. */
  get sched(): Required<Sched> {
    return SETTINGS.sched.get(...this.#use('sched'));
  }
  /** Throws `EPERM` where it needs a privilege that the process lacks. */
  set sched(sched: Sched) {
    this.#set('sched', sched);
  }

  /** The CPUs that it may run on. */
  get affinity(): number[] {
    return SETTINGS.affinity.get(...this.#use('affinity'));
  }
  /** Throws `EINVAL` unless it can have all of them. */
  set affinity(cpus: readonly number[]) {
    this.#set('affinity', cpus);
  }

  /** The nice value, from -20 to 19. */
  get nice(): number {
    return SETTINGS.nice.get(...this.#use('nice'));
  }
  /** Lowering it needs a privilege. */
  set nice(nice: number) {
    this.#set('nice', nice);
  }

  /** Milliseconds of CPU that it has used. Still readable after it ends. */
  get cpuTime(): number {
    const [runtime, id] = this.#use('pthread_getcpuclockid');
    if (this.#totalCpuTime !== undefined) return this.#totalCpuTime;
    checkSupported(
      runtime,
      runtime.shim.thread_cpu_time(id),
      'pthread_getcpuclockid',
      'CPU clocks',
    );
    return runtime.results.value;
  }

  /** The kernel's id for a running thread, as under `/proc/self/task`. */
  get kernelId(): number {
    const [runtime, id] = this.#use('gettid');
    checkSupported(runtime, runtime.shim.thread_kernel_id(id), 'gettid', 'kernel ids');
    return runtime.results.value;
  }
}

/** A handler from `Thread.onCleanup`. */
export interface Cleanup {
  /** Removes the handler, and runs it if `execute` is true. A second call does nothing. */
  pop(execute?: boolean): void;
}

/** The results of a list of threads. */
export type ResultsOf<Threads> = {
  -readonly [Index in keyof Threads]: Threads[Index] extends Thread<infer Result> ? Result : never;
};

/** The static side of {@link Thread}. */
export interface ThreadStatics {
  /** Starts a thread that calls a module's export, whose types the caller may give. */
  spawn<Result = unknown, Argument = unknown>(
    routine: ModuleRoutine,
    arg?: Argument,
    options?: ThreadOptions,
  ): Thread<Awaited<Result>>;
  /** Starts a thread that calls `routine(arg, pt)`. */
  spawn<Argument, Result>(
    routine: Routine<Argument, Result>,
    arg: Argument,
    options?: ThreadOptions,
  ): Thread<Awaited<Result>>;
  /** The same for a routine with no argument. */
  spawn<Result>(routine: Routine<undefined, Result>): Thread<Awaited<Result>>;
  /**
   * Gives the threads' results in order. At the first error it cancels the rest, waits for them, and
   * throws that error. After a timeout or an abort, every thread can still be joined.
   */
  joinAll<const Threads extends readonly Thread[]>(
    threads: Threads,
    options?: AsyncWaitOptions,
  ): Promise<ResultsOf<Threads>>;
  /** The same for any iterable. */
  joinAll<Result>(threads: Iterable<Thread<Result>>, options?: AsyncWaitOptions): Promise<Result[]>;
  /** Aborts when the calling thread is cancelled. A routine that throws its reason is cancelled. */
  readonly signal: AbortSignal;
  /** Gives `result` back. Whichever of these objects the thread's result holds are moved. */
  transfer<Result>(result: Result, transfer: readonly object[]): Result;
  /** The calling thread. It may be the main thread, or an ordinary Worker. */
  current(): Thread;
  /** Ends the calling thread with this result. On the main thread it first waits for the others. */
  exit(value?: unknown): never;
  /** Ends the calling thread if it has been cancelled. */
  testCancel(): void;
  /** Blocks the calling thread. A cancellation point. */
  sleep(ms: number): void;
  /** Adds a handler that runs if the thread ends before it is popped. The last added runs first. */
  onCleanup(fn: () => void): Cleanup;
  /** Resolves once the pool has environments for `count` threads. It keeps them until the next call. */
  prewarm(count: number): Promise<void>;
  /** How many environments the calling thread's pool has started and retired, and why. */
  stats(): ThreadStats;
}

/** @internal */
export function threadStatics(type: HandleType<Thread>, threads: Threads): ThreadStatics {
  const { runtime } = type;
  return {
    spawn: ((routine: unknown, arg: unknown, options?: ThreadOptions) => {
      const signal = options?.signal;
      const thread = type.adopt(spawnThread(threads, routine, arg, options, signal));
      if (signal) cancelOnAbort(thread, signal);
      return thread;
    }) as ThreadStatics['spawn'],
    joinAll: ((joined: Iterable<Thread>, options?: AsyncWaitOptions) =>
      joinAll(type, joined, options, EXPLANATIONS)) as ThreadStatics['joinAll'],
    get signal() {
      const { shim, watches, threadState } = runtime;
      const ofJob = threadState.jobSignal?.();
      if (ofJob) return ofJob;
      const isCurrent = () => runtime.threadState === threadState;
      threadState.cancelSignal ??= new CancelSignal(shim, watches, isCurrent, {
        canBeCancelled: threadState.onUnwind !== undefined,
        isEnding: threadState.outcome !== undefined,
      });
      return threadState.cancelSignal.signal;
    },
    transfer(result, transfer) {
      runtime.threadState.movable ??= new WeakSet();
      for (const item of transferList(transfer ?? null) ?? [])
        runtime.threadState.movable.add(item);
      return result;
    },
    current: () => currentThread(type),
    exit: (value) => runtime.exitThread(value),
    testCancel: () => runtime.check(runtime.enter().test_cancel(), 'pthread_testcancel'),
    sleep: (ms) => runtime.check(runtime.enter().sleep(milliseconds(ms, 'ms')), 'nanosleep'),
    prewarm: (count) => prewarm(threads, count),
    stats: () => threads.pool.stats(),
    onCleanup(fn) {
      runtime.enter();
      checkFunction(fn, 'fn');
      const { cleanups } = runtime.threadState;
      const handler = () => fn();
      cleanups.push(handler);
      return {
        pop(execute = false) {
          // While the thread exits, a pop in a `finally` block must not take the handler away.
          const index = runtime.unwinding ? -1 : cleanups.lastIndexOf(handler);
          if (index < 0) return;
          cleanups.splice(index, 1);
          if (execute) fn();
        },
      };
    },
  };
}
