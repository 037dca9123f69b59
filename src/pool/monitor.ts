import { realTimers } from '../backend/intrinsics.js';
import { Interest } from '../backend/shim.generated.js';
import { takeResult } from '../routine/result.js';
import { isTracing, warnOfLostSpans } from '../routine/tracing.js';
import type { Runtime } from '../runtime/runtime.js';
import { Flag } from './flags.js';
import type { OutputRelay } from './output-relay.js';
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

  constructor(
    private readonly runtime: Runtime,
    private readonly pool: number,
    private readonly activity: number,
    private readonly flags: Int32Array,
    private readonly output: OutputRelay,
    private readonly duty: Duty,
  ) {}

  /** Looks on the next turn of the event loop, so a run of blocking spawns pays nothing. */
  schedule(): void {
    if (this.#scheduled) return;
    this.#scheduled = true;
    realTimers.setImmediate(() => {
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
    if (this.flags[Flag.Untraced] === 1 && isTracing()) {
      this.flags[Flag.Untraced] = 2;
      warnOfLostSpans();
    }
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
    this.output.publishRoutes();
    this.output.flush();
  }

  #raiseFailure(): void {
    const thread = this.runtime.shim.pool_take_failure(this.pool);
    try {
      if (thread !== 0) takeResult(this.runtime, thread);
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
      this.output.flush();
      if (hasFailure) this.#raiseFailure();
      else if (keepingAlive === 0) return;
      else this.runtime.answer(shim.event_wait(this.activity, seen));
    }
  }
}
