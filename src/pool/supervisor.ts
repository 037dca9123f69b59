// The Worker that owns a pool's environments. Its event loop is never blocked, so it can grow the
// pool, stop a thread and notice a dead environment while every other thread waits.

import { host } from '#host/basics.js';
import { ports } from '#host/ports.js';
import { workers } from '#host/workers.js';
import type { Backend } from '../backend/backend.js';
import { Interest } from '../backend/shim.generated.js';
import { Flag } from '../host/flags.js';
import { type Limits, type Port, RealPromise, type Timer } from '../host/host.js';
import { Messages } from '../marshal/message.js';
import { MessageRelay } from '../marshal/relay.js';
import { needsLinks, RelayClient } from '../marshal/relay-client.js';
import { stageThrown } from '../routine/result.js';
import { loadJson } from '../runtime/blob.js';
import { Runtime } from '../runtime/runtime.js';
import { countRetirement } from './retirement.js';
import {
  ENLISTED,
  exitedEarly,
  type Failure,
  failureOf,
  type PrewarmRequest,
  SPENT,
  startWorker,
  type WorkerData,
} from './workers.js';

const DRAIN_PATIENCE_MS = 15;

// The supervisor sends only errors, and cannot leave their parts with its own relay.
const NO_HOME = {
  connection: undefined,
  connect(): never {
    throw new Error('The supervisor has no relay');
  },
};

export function supervisePool(backend: Backend, data: WorkerData): void {
  const { pool, port: owner, flags } = data;
  const runtime = new Runtime(backend);
  const messages = new Messages(runtime, new RelayClient(runtime, NO_HOME));
  const { shim, results } = runtime;
  const relay = new MessageRelay(runtime, pool);
  /** How to stop each pooled Worker by its id, and each isolated one by its thread's. */
  const pooled = new Map<number, () => void>();
  const isolated = new Map<number, () => void>();
  // Few at a time: short threads will have freed an environment before a new one is up.
  const mostStarting = Math.max(2, workers.parallelism());
  let prewarming: PrewarmRequest[] = [];
  /** How many environments to keep, as the latest `prewarm` asked. */
  let reserve = 0;
  /** How many spent environments have not been replaced yet. */
  let owed = 0;
  let starting = 0;
  let failuresInARow = 0;
  let watch = 0;
  let patience: Timer | undefined;

  function answerPrewarming(
    satisfied: (request: PrewarmRequest) => boolean,
    failure: Failure | null,
  ): void {
    for (const { reply } of prewarming.filter(satisfied)) {
      reply.postMessage(failure);
      reply.close();
    }
    prewarming = prewarming.filter((request) => !satisfied(request));
  }

  // Each failure in a row refuses twice as many threads, so that a long queue hears of it soon.
  function couldNotStart(cause: unknown): void {
    // A thread that a refused one's joiner spawns next has had no try of its own.
    shim.pool_read(pool);
    for (let left = Math.min(results.pool.queued, 2 ** failuresInARow++); left > 0; left--) {
      stageThrown(messages, cause);
      if (!shim.pool_refuse_one(pool)) break;
    }
    answerPrewarming(() => true, failureOf(cause));
    // Nobody waits for these, so they would be tried without end.
    reserve = owed = 0;
    host.timers.setImmediate(balance);
  }

  function prewarm(request: PrewarmRequest): void {
    prewarming.push(request);
    reserve = request.prewarm;
    shim.pool_set_reserve(pool, reserve);
  }

  function listen(port: Port, onEnlisted?: () => void): void {
    relay.listen(port, (message) => {
      if (message === ENLISTED) onEnlisted?.();
      else if (message === SPENT) owed++;
      // The owner posts null to learn whether this Worker is alive.
      else if (message === null) return true;
      else if ('prewarm' in (message as object)) prewarm(message as PrewarmRequest);
      else return false;
      balance();
      return true;
    });
  }

  function startEnvironment(): void {
    const [link, linkToOwner] = needsLinks(backend) ? ports.channel() : [];
    const role = { pool, flags, linkToOwner };
    const { id, port, status, terminate } = startWorker(backend, role, onExit);
    const closed = new RealPromise<void>((resolve) => ports.onClose(port, resolve));
    let enlisted = false;

    function onEnlisted(): void {
      if (enlisted) return;
      enlisted = true;
      starting--;
      failuresInARow = 0;
      owed = Math.max(0, owed - 1);
    }

    async function onExit(cause: unknown): Promise<void> {
      pooled.delete(id);
      countRetirement(flags, status, 'crashed');
      shim.pool_note_loss(pool);
      // The port may still hold the news that the environment did enlist.
      if (!enlisted)
        await RealPromise.race([
          closed,
          new RealPromise<void>((resolve) => host.timers.setImmediate(resolve)),
        ]);
      if (enlisted) return balance();
      starting--;
      couldNotStart(cause ?? exitedEarly());
    }

    pooled.set(id, () => {
      // It has a thread, so it did enlist, though it may be stopped before it can say so.
      onEnlisted();
      if (countRetirement(flags, status, 'terminated')) owed++;
      terminate();
    });
    if (link) relay.keepLink(id, link);
    Atomics.add(flags, Flag.Started, 1);
    starting++;
    listen(port, onEnlisted);
  }

  function startIsolated(thread: number, limits: number): void {
    function end(cause: unknown): void {
      const isOutOfHeap = (cause as Failure | undefined)?.code === 'ERR_WORKER_OUT_OF_MEMORY';
      if (cause !== undefined && !isOutOfHeap) {
        stageThrown(messages, cause);
        shim.thread_set_cause(thread);
      }
      isolated.delete(thread);
      shim.pool_end_isolated(pool, thread, isOutOfHeap);
      shim.object_release(thread);
    }
    function onExit(error: unknown, status: Int32Array): void {
      const wasSudden = countRetirement(flags, status, 'isolated');
      end(error ?? (wasSudden ? exitedEarly() : undefined));
    }
    try {
      const { port, status, terminate } = startWorker(
        backend,
        { pool, flags, thread },
        (error) => onExit(error, status),
        loadJson<Limits>(runtime, limits),
      );
      Atomics.add(flags, Flag.Started, 1);
      isolated.set(thread, terminate);
      listen(port);
    } catch (error) {
      end(error);
    }
  }

  function startIsolatedThreads(): void {
    for (let next = shim.pool_take_isolated(pool); next; next = shim.pool_take_isolated(pool))
      startIsolated(next, results.value);
  }

  function stopTerminated(): void {
    for (let next = shim.pool_take_terminated(pool); next; next = shim.pool_take_terminated(pool)) {
      const terminate = pooled.get(results.value);
      // It may have been spawned since the last look.
      if (!terminate) startIsolatedThreads();
      (terminate ?? isolated.get(next))?.();
      shim.object_release(next);
    }
  }

  // A drain usually ends long before a new Worker could start, so it is counted on for a moment.
  // One is not, so that a run of spawns has two environments to take turns.
  function balance(countsOnDrains = true): void {
    host.timers.clearTimeout(patience);
    runtime.watches.stop(watch);
    const seen = shim.event_read(pool);
    stopTerminated();
    startIsolatedThreads();
    shim.pool_read(pool);
    const { running, queued, idle, draining, isolated: runningIsolated } = results.pool;
    // Busy environments count, or a busy pool would never be warm.
    const warm = idle + running - runningIsolated - queued;
    answerPrewarming((request) => request.prewarm <= warm, null);
    const asked = Math.max(reserve, ...prewarming.map((request) => request.prewarm));
    const expected = countsOnDrains ? Math.max(0, draining - 1) : 0;
    const wanted = Math.max(queued - expected, owed, asked - warm - expected);
    if (expected > 0) patience = host.timers.setTimeout(() => balance(false), DRAIN_PATIENCE_MS);
    try {
      while (starting < Math.min(wanted, mostStarting)) startEnvironment();
      watch = runtime.watches.start(pool, seen, balance);
    } catch (error) {
      if (wanted > 0) couldNotStart(error);
      else host.timers.setTimeout(balance, 50);
    }
  }

  workers.beginSupervising(flags);
  shim.pool_keep(pool);
  shim.wait_begin(pool, Interest.Listen);
  listen(owner);
  balance();
}
