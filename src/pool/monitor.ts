import { host } from '#host/basics.js';
import { workers } from '#host/workers.js';
import { Interest } from '../backend/shim.generated.js';
import type { Messages } from '../marshal/message.js';
import { takeResult } from '../routine/result.js';
import { loadBlob } from '../runtime/blob.js';
import type { Runtime } from '../runtime/runtime.js';
import { warnOfChurn } from './retirement.js';

/** Each copy of the library has a monitor, but one is enough to watch the pool that they share. */
export interface Duty {
  holder?: { standDown(): void };
}

/**
 * Keeps a pool's owner alive while threads run, writes the output that they leave to it, and
 * raises the errors of detached threads.
 */
export class PoolMonitor {
  #scheduled = false;
  #listens = false;
  #watch = 0;
  private readonly runtime: Runtime;
  /** Tells the threads how the owner's output is set up now. */
  readonly publishRoutes: () => void;

  constructor(
    private readonly messages: Messages,
    private readonly pool: number,
    private readonly activity: number,
    private readonly flags: Int32Array,
    private readonly duty: Duty,
  ) {
    this.runtime = messages.runtime;
    this.publishRoutes = workers.routeOutput(flags, () => this.flushOutput());
  }

  /** Writes what threads have left for the owner. */
  flushOutput(): void {
    const { runtime, pool } = this;
    for (
      let blob = runtime.shim.pool_take_output(pool);
      blob;
      blob = runtime.shim.pool_take_output(pool)
    ) {
      const bytes = loadBlob(runtime, blob);
      runtime.shim.object_release(blob);
      workers.writeOutput(bytes);
    }
  }

  /** Looks on the next turn of the event loop, so a run of blocking spawns pays nothing. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    host.timers.setImmediate(() => {
      this.#scheduled = false;
      this.#look();
    });
  }

  // Only while it has to, since each spawn then costs two wake-ups more.
  #listen(listens: boolean): void {
    if (listens !== this.#listens)
      this.runtime.shim[listens ? 'wait_begin' : 'wait_end'](this.activity, Interest.Listen);
    this.#listens = listens;
  }

  /** Stops watching, so that nothing keeps this copy of the library from being collected. */
  standDown(): void {
    this.runtime.watches.stop(this.#watch);
    this.#listen(false);
  }

  #look(): void {
    const { shim, results, watches } = this.runtime;
    if (this.duty.holder !== this) this.duty.holder?.standDown();
    this.duty.holder = this;
    watches.stop(this.#watch);
    this.#listen(true);
    const seen = shim.event_read(this.activity);
    shim.pool_read(this.pool);
    const { running, draining, keepingAlive, hasFailure } = results.pool;
    warnOfChurn(this.flags);
    workers.warnInOwner(this.flags);
    if (hasFailure) {
      this.schedule();
      this.#raiseFailure();
    } else if (running + draining > 0) {
      this.#watch = watches.start(this.activity, seen, () => this.schedule(), {
        keepsAlive: keepingAlive > 0,
      });
    } else {
      this.#listen(false);
    }
    this.publishRoutes();
    this.flushOutput();
  }

  #raiseFailure(): void {
    const thread = this.runtime.shim.pool_take_failure(this.pool);
    try {
      this.flushOutput();
      if (thread !== 0) takeResult(this.messages, thread);
    } finally {
      this.runtime.shim.object_release(thread);
    }
  }

  /** Blocks until no thread keeps the process alive. */
  waitForThreads(): void {
    const { shim, results } = this.runtime;
    for (this.#listen(true); ; ) {
      const seen = shim.event_read(this.activity);
      shim.pool_read(this.pool);
      const { keepingAlive, hasFailure } = results.pool;
      this.flushOutput();
      if (hasFailure) this.#raiseFailure();
      else if (keepingAlive === 0) return;
      else this.runtime.answer(shim.event_wait(this.activity, seen));
    }
  }
}
