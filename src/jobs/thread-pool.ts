import { host } from '#host/basics.js';
import { checkCapacity } from '../classes/channel.js';
import type { Classes } from '../classes/classes.js';
import { OPTION_NAMES, type ThreadOptions } from '../classes/thread-spawn.js';
import { RealPromise } from '../host/host.js';
import { threadLimit } from '../pool/support.js';
import type { Threads } from '../pool/threads.js';
import type { ModuleRoutine, Routine } from '../routine/routine.js';
import { checkFunction, milliseconds, numberIn, wrongType } from '../runtime/arguments.js';
import { INSPECT, STAYS_BEHIND } from '../runtime/handle.js';
import {
  type AsyncWaitOptions,
  checkOptions,
  checkSignal,
  flag,
  listen,
  type TransferOptions,
  transferList,
  type WaitOptions,
} from '../runtime/options.js';
import type { Reference } from '../runtime/references.js';
import { closeWhenCollected } from './collected.js';
import { Dispatcher, type Request } from './dispatcher.js';
import { mapJobs, type Submit, streamJob } from './iteration.js';

/** How a pool is made. Its threads are spawned with the options that it shares with `Thread.spawn`. */
export interface ThreadPoolOptions
  extends Omit<ThreadOptions, 'detached' | 'transfer' | 'signal' | 'isolated'> {
  /** How many threads it keeps. By default, one for each CPU. */
  size?: number;
  /** How many jobs may wait in its queue. Further callers wait for room. Default 4,096. */
  capacity?: number;
  /** Gives each thread a Worker of its own. Default true, unless there is a `guardSize`. */
  isolated?: boolean;
  /** Aborting it terminates the pool. */
  signal?: AbortSignal;
  /** Gets the errors that belong to no running job. By default each is a process warning. */
  onError?: (error: unknown) => void;
}

/** The options of `pool.map`. The timeout applies to each job, from when that starts. */
export interface MapOptions extends AsyncWaitOptions {
  /** Gives the results in the order of the inputs, and not as they finish. Default true. */
  ordered?: boolean;
}

/** What a generator routine yields. */
export type Yielded<Result> =
  Awaited<Result> extends Iterable<infer Item> | AsyncIterable<infer Item> ? Awaited<Item> : never;

const DEFAULT_CAPACITY = 4096;
// Enough to keep every thread busy while the results before are taken.
const READ_AHEAD_PER_THREAD = 16;
const OPTIONS = [
  ...(['size', 'capacity', 'onError'] as const),
  ...OPTION_NAMES.filter((name) => name !== 'detached' && name !== 'transfer'),
];

function warnOfStray(error: unknown): void {
  const { stack = String(error) } = Object(error) as Partial<Error>;
  host.warn(
    `A pool's thread had an error that belongs to no running job: ${stack}`,
    'POSIX_THREADS_STRAY_ERROR',
  );
}

/** Long-lived threads that take jobs from one queue. Module state, sockets and timers stay between jobs. */
export class ThreadPool {
  readonly #threads: Threads;
  readonly #classes: Classes;
  readonly #dispatcher: Dispatcher;
  readonly #window: number;
  readonly #stopListening: (() => void) | undefined;
  /** Finding a routine's source can cost more than a job, so the latest is remembered. */
  #latest: { code: unknown; name: unknown; blob: Reference } | undefined;

  /** @internal */
  constructor(threads: Threads, classes: Classes, options: ThreadPoolOptions | undefined) {
    const {
      size = threads.pool.parallelism(),
      capacity = DEFAULT_CAPACITY,
      onError = warnOfStray,
      signal,
      ...threadOptions
    } = checkOptions(options, OPTIONS);
    numberIn(size, 'size', 1, threadLimit());
    checkCapacity(capacity);
    checkFunction(onError, 'onError');
    checkSignal(signal)?.throwIfAborted();
    threadOptions.isolated ??= !threadOptions.guardSize;
    this.#threads = threads;
    this.#classes = classes;
    this.#window = size + Math.min(capacity, READ_AHEAD_PER_THREAD * size);
    this.#dispatcher = new Dispatcher(threads.runtime, classes, {
      size,
      capacity,
      threadOptions,
      onError,
      owner: threads.pool.environment && classes.Thread.current(),
    });
    closeWhenCollected(this, this.#dispatcher);
    this.#stopListening = signal && listen(signal, () => this.terminate());
  }

  #store(routine: unknown): Reference {
    const { module: code = routine, export: name } = Object(routine);
    if (
      this.#latest &&
      this.#latest.code === code &&
      this.#latest.name === name &&
      typeof routine !== 'string'
    )
      return this.#latest.blob;
    const { runtime, pool } = this.#threads;
    const id = runtime.allocated(
      runtime.shim.object_retain(pool.routines.store(routine, 'routine')),
    );
    // It is given back when it is collected, so a `map` can go on using it.
    this.#latest = { code, name, blob: runtime.references.open(id) };
    return this.#latest.blob;
  }

  #request(routine: unknown, options: (AsyncWaitOptions & TransferOptions) | undefined) {
    const { timeout = Infinity, signal, transfer } = options ?? {};
    return {
      timeout: milliseconds(timeout, 'timeout'),
      signal: checkSignal(signal),
      transfer: transferList(transfer),
      routine: this.#store(routine).id,
    };
  }

  /** Runs a module's export, whose types the caller may give. */
  run<Result = unknown, Argument = unknown>(
    routine: ModuleRoutine,
    arg?: Argument,
    options?: AsyncWaitOptions & TransferOptions,
  ): Promise<Awaited<Result>>;
  /**
   * Runs `routine(arg, pt)` on one of the threads. An abort or a timeout rejects at once. A job that
   * is running then sees `Thread.signal` abort, and its thread is replaced unless it ends soon.
   */
  run<Argument, Result>(
    routine: Routine<Argument, Result>,
    arg: Argument,
    options?: AsyncWaitOptions & TransferOptions,
  ): Promise<Awaited<Result>>;
  /** The same for a routine with no argument. */
  run<Result>(routine: Routine<undefined, Result>): Promise<Awaited<Result>>;
  run(
    routine: unknown,
    arg?: unknown,
    options?: AsyncWaitOptions & TransferOptions,
  ): Promise<unknown> {
    return new RealPromise((resolve, reject) => {
      if (options !== undefined) checkOptions(options, ['timeout', 'signal', 'transfer']);
      const { routine: blob, timeout, signal, transfer } = this.#request(routine, options);
      this.#dispatcher.submit({ routine: blob, arg, timeout, signal, transfer, resolve, reject });
    });
  }

  /** Blocks for a module's export, whose types the caller may give. */
  runSync<Result = unknown, Argument = unknown>(
    routine: ModuleRoutine,
    arg?: Argument,
    options?: WaitOptions & TransferOptions,
  ): Awaited<Result>;
  /** The same as {@link run}, but it blocks and gives the result. The routine may still be async. */
  runSync<Argument, Result>(
    routine: Routine<Argument, Result>,
    arg: Argument,
    options?: WaitOptions & TransferOptions,
  ): Awaited<Result>;
  /** The same for a routine with no argument. */
  runSync<Result>(routine: Routine<undefined, Result>): Awaited<Result>;
  runSync(routine: unknown, arg?: unknown, options?: WaitOptions & TransferOptions): unknown {
    this.#threads.runtime.checkCanBlock('runSync');
    if (options !== undefined) checkOptions(options, ['timeout', 'transfer']);
    const { routine: blob, timeout, transfer } = this.#request(routine, options);
    let result: unknown;
    let failure: { error: unknown } | undefined;
    const resolve = (value: unknown) => (result = value);
    const reject = (error: unknown) => (failure = { error });
    this.#dispatcher.submitAndWait({ routine: blob, arg, timeout, transfer, resolve, reject });
    if (failure) throw failure.error;
    return result;
  }

  #submitter(routine: unknown, settings: Omit<Request, 'arg' | 'resolve' | 'reject'>): Submit {
    const blob = this.#store(routine);
    return (request) => {
      try {
        const job = this.#dispatcher.submit({ ...settings, ...request, routine: blob.id });
        return () => job && this.#dispatcher.giveUp(job, undefined);
      } catch (error) {
        request.reject(error);
        return () => {};
      }
    };
  }

  /** Maps through a module's export, whose types the caller may give. */
  map<Result = unknown, Argument = unknown>(
    routine: ModuleRoutine,
    inputs: Iterable<Argument> | AsyncIterable<Argument>,
    options?: MapOptions,
  ): AsyncGenerator<Awaited<Result>, void, undefined>;
  /**
   * Runs the routine on each input, which it reads only a little ahead of the results that have been
   * taken. An error, an abort or leaving the loop stops the rest.
   */
  map<Argument, Result>(
    routine: Routine<Argument, Result>,
    inputs: Iterable<Argument> | AsyncIterable<Argument>,
    options?: MapOptions,
  ): AsyncGenerator<Awaited<Result>, void, undefined>;
  map(routine: unknown, inputs: Iterable<unknown> | AsyncIterable<unknown>, options?: MapOptions) {
    const { ordered = true } = checkOptions(options, ['ordered', 'timeout', 'signal']);
    if (!(Symbol.asyncIterator in Object(inputs) || Symbol.iterator in Object(inputs)))
      wrongType('inputs', 'an iterable or an async iterable', inputs);
    const { signal, ...settings } = this.#request(routine, options);
    const window = this.#window;
    return mapJobs(this.#submitter(routine, { ...settings, isReadAhead: true }), inputs, {
      window,
      ordered: flag(ordered, 'ordered'),
      signal,
    });
  }

  /** Streams from a module's export, whose types the caller may give. */
  stream<Item = unknown, Argument = unknown>(
    routine: ModuleRoutine,
    arg?: Argument,
    options?: AsyncWaitOptions & TransferOptions,
  ): AsyncGenerator<Item, void, undefined>;
  /**
   * Runs a generator as one job, from the first `next()`, and gives what it yields. It is paused
   * while nobody takes its items, and leaving the loop ends it. The timeout is for the whole job.
   */
  stream<Argument, Result>(
    routine: Routine<Argument, Result>,
    arg: Argument,
    options?: AsyncWaitOptions & TransferOptions,
  ): AsyncGenerator<Yielded<Result>, void, undefined>;
  /** The same for a routine with no argument. */
  stream<Result>(
    routine: Routine<undefined, Result>,
  ): AsyncGenerator<Yielded<Result>, void, undefined>;
  stream(routine: unknown, arg?: unknown, options?: AsyncWaitOptions & TransferOptions) {
    checkOptions(options, ['timeout', 'signal', 'transfer']);
    const settings = this.#request(routine, options);
    const items = new this.#classes.Channel({ capacity: 1 });
    return streamJob(this.#submitter(routine, settings), arg, items, settings.signal);
  }

  /** How many threads it keeps. */
  get size(): number {
    return this.#dispatcher.crew.size;
  }

  /** How many jobs are on a thread. */
  get running(): number {
    return this.#dispatcher.running;
  }

  /** How many jobs are in the queue. Callers that wait for room are not counted. */
  get waiting(): number {
    return this.#dispatcher.waiting;
  }

  /** Refuses further jobs with `EPIPE`, lets the others finish, and ends the threads. */
  close(): Promise<void> {
    return this.#dispatcher.close().finally(this.#stopListening);
  }

  /** Rejects every job with `ERR_THREAD_STOPPED`, and stops the threads. Resolves once they have ended. */
  terminate(): Promise<void> {
    return this.#dispatcher.terminate().finally(this.#stopListening);
  }

  /** The same as {@link close}, for `await using`. */
  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** @internal What `console.log` shows. */
  [INSPECT](): string {
    return `ThreadPool <${this.size} threads, ${this.running} running, ${this.waiting} waiting>`;
  }

  /** @internal */
  get [STAYS_BEHIND](): string {
    return 'A ThreadPool stays with the thread that made it, and arrives in another as an empty object. Pass a Channel, and run what comes through it.';
  }
}

/** The ThreadPool class of one backend. */
export interface ThreadPoolClass {
  /** Starts the threads. An idle pool does not keep the process alive. */
  new (options?: ThreadPoolOptions): ThreadPool;
}

/** @internal */
export function threadPoolClass(threads: Threads, classes: Classes): ThreadPoolClass {
  class OnBackend extends ThreadPool {
    constructor(options?: ThreadPoolOptions) {
      super(threads, classes, options);
    }
  }
  return Object.defineProperty(OnBackend, 'name', { value: 'ThreadPool' });
}
