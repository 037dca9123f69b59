// The Worker that owns a pool's environments. Its event loop is never blocked, so it can grow the
// pool, stop a thread and notice a dead environment while every other thread waits.

import { access } from 'node:fs';
import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import { HAS_NODE_INTERNALS } from '../backend/engine.js';
import { RealPromise, realTimers } from '../backend/intrinsics.js';
import { openNative } from '../backend/native.js';
import { Interest } from '../backend/shim.generated.js';
import { openWasm } from '../backend/wasm.js';
import { MessageRelay } from '../marshal/relay.js';
import { stageThrown } from '../routine/result.js';
import { loadBlob } from '../runtime/blob.js';
import { afterCall } from '../runtime/intercept.js';
import { Runtime } from '../runtime/runtime.js';
import { Flag } from './flags.js';
import { countRetirement } from './retirement.js';
import {
  ENLISTED,
  exitedEarly,
  type Failure,
  failureOf,
  SPENT,
  startWorker,
  type WorkerData,
} from './workers.js';

/** The reply is null once there are `prewarm` environments, or else why one could not start. */
export interface PrewarmRequest {
  prewarm: number;
  reply: MessagePort;
}

const DRAIN_PATIENCE_MS = 15;

export function supervisePool(data: WorkerData): void {
  const { pool, port: owner, flags } = data;
  const runtime = new Runtime(
    data.backend === 'native' ? openNative() : openWasm(data.inheritance),
  );
  const { shim, results } = runtime;
  const relay = new MessageRelay(runtime, pool);
  /** How to stop each pooled Worker by its id, and each isolated one by its thread's. */
  const pooled = new Map<number, () => void>();
  const isolated = new Map<number, () => void>();
  // Few at a time: short threads will have freed an environment before a new one is up.
  const mostStarting = Math.max(2, availableParallelism());
  let prewarming: PrewarmRequest[] = [];
  /** How many environments to keep, as the latest `prewarm` asked. */
  let reserve = 0;
  /** How many spent environments have not been replaced yet. */
  let owed = 0;
  let starting = 0;
  let failuresInARow = 0;
  let watch = 0;
  let patience: NodeJS.Timeout | undefined;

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
      stageThrown(runtime, cause);
      if (!shim.pool_refuse_one(pool)) break;
    }
    answerPrewarming(() => true, failureOf(cause));
    // Nobody waits for these, so they would be tried without end.
    reserve = owed = 0;
    realTimers.setImmediate(balance);
  }

  function prewarm(request: PrewarmRequest): void {
    prewarming.push(request);
    reserve = request.prewarm;
    shim.pool_set_reserve(pool, reserve);
  }

  function listen(port: MessagePort, onEnlisted?: () => void): void {
    port.on('messageerror', (error) => relay.receiveUnreadable(port, error));
    port.on('message', (message) => {
      if (message === ENLISTED) onEnlisted?.();
      else if (message === SPENT) owed++;
      else if ('prewarm' in message) prewarm(message);
      else return relay.receive(port, message);
      balance();
    });
  }

  function startEnvironment(): void {
    const link = runtime.backend.buffers ? undefined : new MessageChannel();
    const { worker, port, status, terminate } = startWorker(runtime, {
      pool,
      flags,
      linkToOwner: link?.port2,
    });
    const { threadId } = worker;
    let enlisted = false;
    let cause: unknown;
    function onEnlisted(): void {
      if (enlisted) return;
      enlisted = true;
      starting--;
      failuresInARow = 0;
      owed = Math.max(0, owed - 1);
    }
    pooled.set(threadId, () => {
      // It has a thread, so it did enlist, though it may be stopped before it can say so.
      onEnlisted();
      if (countRetirement(flags, status, 'terminated')) owed++;
      terminate();
    });
    if (link) relay.keepLink(threadId, link.port1);
    Atomics.add(flags, Flag.Started, 1);
    starting++;
    listen(port, onEnlisted);
    worker.on('error', (error) => {
      cause = error;
    });
    // The port may still hold the news that the environment did enlist.
    const closed = new RealPromise((resolve) => port.once('close', resolve));
    worker.once('exit', async () => {
      pooled.delete(threadId);
      countRetirement(flags, status, 'crashed');
      shim.pool_note_loss(pool);
      if (!enlisted)
        await RealPromise.race([
          closed,
          new RealPromise((resolve) => realTimers.setImmediate(resolve)),
        ]);
      if (enlisted) return balance();
      starting--;
      couldNotStart(cause ?? exitedEarly());
    });
  }

  function startIsolated(thread: number, options: number): void {
    let isOutOfHeap = false;
    let hasError = false;
    const noteCause = (error: unknown) => {
      stageThrown(runtime, error);
      shim.thread_set_cause(thread);
    };
    const end = () => {
      isolated.delete(thread);
      shim.pool_end_isolated(pool, thread, isOutOfHeap);
      shim.object_release(thread);
    };
    try {
      const limits = JSON.parse(loadBlob(runtime, options).toString());
      const role = { pool, flags, thread };
      const { worker, port, status, terminate } = startWorker(runtime, role, limits);
      Atomics.add(flags, Flag.Started, 1);
      worker.once('exit', () => {
        const wasSudden = countRetirement(flags, status, 'isolated');
        if (wasSudden && !hasError) noteCause(exitedEarly());
      });
      isolated.set(thread, terminate);
      listen(port);
      worker.once('exit', end).on('error', (error: NodeJS.ErrnoException) => {
        hasError = true;
        isOutOfHeap = error?.code === 'ERR_WORKER_OUT_OF_MEMORY';
        if (!isOutOfHeap) noteCause(error);
      });
    } catch (error) {
      noteCause(error);
      end();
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
    realTimers.clearTimeout(patience);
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
    if (expected > 0) patience = realTimers.setTimeout(balance, DRAIN_PATIENCE_MS, false);
    try {
      while (starting < Math.min(wanted, mostStarting)) startEnvironment();
      watch = runtime.watches.start(pool, seen, balance);
    } catch (error) {
      if (wanted > 0) couldNotStart(error);
      else realTimers.setTimeout(balance, 50);
    }
  }

  // libuv's pool inherits the priority and affinity of the thread that first uses it.
  if (HAS_NODE_INTERNALS) access(__filename, () => {});
  afterCall(Worker.prototype, 'startCpuProfile', (profile) => {
    Atomics.store(flags, Flag.WorkerProfiled, 1);
    return profile;
  });
  shim.pool_keep(pool);
  shim.wait_begin(pool, Interest.Listen);
  listen(owner);
  balance();
}
