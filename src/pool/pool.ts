// One environment's side of the pool that its threads run in.
import { host } from '#host/basics.js';
import { ports } from '#host/ports.js';
import { workers } from '#host/workers.js';
import { End, Role, Start } from '../backend/shim.generated.js';
import { newPoolFlags } from '../host/flags.js';
import { type Environment, RealPromise } from '../host/host.js';
import { Messages, type OutgoingMessage } from '../marshal/message.js';
import { type Home, RelayClient } from '../marshal/relay-client.js';
import { sendThrown, startError, takeResult } from '../routine/result.js';
import { Routines } from '../routine/routines.js';
import { storeJson } from '../runtime/blob.js';
import type { Runtime } from '../runtime/runtime.js';
import { connectAsOwner, type PoolConnection } from './connection.js';
import { type ThreadStats, threadStats } from './retirement.js';
import type { Failure, PrewarmRequest } from './workers.js';

export interface Spawn {
  routine: unknown;
  argument: unknown;
  transfer?: readonly object[];
  /** If it is aborted, the thread is cancelled before its routine can start. */
  signal?: AbortSignal;
  /** It waits exactly as the host does, and so cannot be terminated. */
  isPlainPthread?: boolean;
  /** Read last, since cloning the argument can run the caller's getters. */
  attr(): number;
  /** Makes the thread isolated, in a Worker with these limits. */
  limits?: object;
  /** Runs once the thread exists. If it throws, the routine never starts. */
  prepare?(thread: number): void;
}

const ARGUMENT = { isArgument: true };

export class Pool implements Home {
  readonly messages: Messages;
  readonly routines: Routines;
  readonly isProfiling = workers.isProfiling;
  readonly parallelism = workers.parallelism;
  readonly sendThrown = sendThrown;
  /** Only in one of the library's own Workers. */
  environment: Environment | undefined;
  /** Absent until the first use. One of the library's own environments has it from the start. */
  connection: PoolConnection | undefined;
  /** `TZ` at the latest spawn. */
  #timeZone = host.setting('TZ');

  /** `api` is the `pt` that routines receive. */
  constructor(
    readonly runtime: Runtime,
    api: object,
  ) {
    this.messages = new Messages(runtime, new RelayClient(runtime, this));
    this.routines = new Routines(runtime, api);
  }

  connect(): PoolConnection {
    this.connection ??= connectAsOwner(this.messages);
    return this.connection;
  }

  /** Creates a thread. Gives its id, or the negated status of pthread_create. */
  spawn(options: Spawn): number {
    const { runtime } = this;
    const { transfer, limits } = options;
    const shim = runtime.enter();
    const routine = this.routines.store(options.routine, 'routine');
    const { id: pool, monitor } = this.connect();
    const argument = workers.withInherited(options.argument);
    this.#followTimeZone(pool);
    const thread = runtime.allocated(shim.thread_new(pool, routine, !options.isPlainPthread));
    let started = false;
    try {
      const isEmpty = argument === undefined && !transfer;
      const message = isEmpty
        ? undefined
        : this.messages.write(argument, transfer ? { ...ARGUMENT, transfer } : ARGUMENT);
      message?.warn();
      if (limits) {
        const blob = storeJson(runtime, limits);
        shim.thread_isolate(thread, blob);
        shim.object_release(blob);
      }
      monitor?.publishRoutes();
      const status = shim.thread_create(thread, options.attr());
      if (status !== 0) return -status;
      options.prepare?.(thread);
      // Only now, so that a spawn which fails has taken nothing from the caller.
      if (options.signal?.aborted) shim.thread_start(Start.Abandon);
      else this.#start(message);
      started = true;
      monitor?.schedule();
      return thread;
    } finally {
      if (!started) {
        shim.thread_start(Start.Abandon);
        shim.object_release(thread);
      }
    }
  }

  /** Gives a created thread its argument, and lets it run. */
  #start(message: OutgoingMessage | undefined): void {
    const { id, links } = this.connect();
    const { relay } = this.messages;
    const heldBack = message?.stage(links !== undefined);
    const idleWorker = this.runtime.shim.thread_start(Start.Run);
    message?.discard();
    if (heldBack && idleWorker) relay.postToEnvironment(idleWorker, heldBack);
    else if (heldBack) relay.leave(id, heldBack);
  }

  // V8 keeps the time zone that an isolate first used, and only a write to TZ there would renew it.
  #followTimeZone(pool: number): void {
    const timeZone = host.setting('TZ');
    if (timeZone !== this.#timeZone) this.runtime.shim.pool_retire_all(pool);
    this.#timeZone = timeZone;
  }

  /** The result of a thread that has ended, or CANCELED. Throws what the routine threw. */
  takeResult(thread: number): unknown {
    this.connection?.monitor?.flushOutput();
    return takeResult(this.messages, thread);
  }

  async prewarm(count: number): Promise<void> {
    const [answers, reply] = ports.channel();
    this.connect().port.postMessage({ prewarm: count, reply } satisfies PrewarmRequest, [reply]);
    const failure = await new RealPromise<Failure | null>((resolve) =>
      ports.listen(answers, resolve),
    );
    answers.close();
    if (!failure) return;
    const cause = Object.assign(new Error(), failure);
    throw startError(this.runtime, 'an environment could not be started', cause);
  }

  stats(): ThreadStats {
    const { shim, results } = this.runtime;
    if (!this.connection) return threadStats(newPoolFlags(), 0, 0);
    shim.pool_read(this.connection.id);
    return threadStats(this.connection.flags, results.pool.idle, results.pool.draining);
  }

  /**
   * pthread_exit on the main thread or in a Worker. There is no routine to unwind to, so the thread
   * blocks here, running no more of its own JavaScript, until the others have finished.
   */
  exitHostThread(): never {
    const { shim, threadState } = this.runtime;
    shim.stand_in(Role.MainExit);
    threadState.runCleanups();
    Array.from(threadState.keyValues?.destructAll() ?? []);
    if (threadState.outcome?.end === End.Threw) workers.raise(threadState.outcome.value);
    shim.thread_release_locks();
    for (;;) {
      try {
        this.connection?.monitor?.waitForThreads();
        break;
      } catch (error) {
        workers.raise(error);
      }
    }
    return workers.exit();
  }
}
