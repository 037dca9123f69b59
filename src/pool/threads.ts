// The way in to threads. A program that only locks never loads the pool behind it.
import { host } from '#host/basics.js';
import type { Routines } from '../routine/routines.js';
import { type Handle, type HandleType, idOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Pool } from './pool.js';

export class Threads {
  #pool: Pool | undefined;

  constructor(
    readonly runtime: Runtime,
    private readonly loadPool: () => Pool,
  ) {}

  get pool(): Pool {
    this.#pool ??= this.loadPool();
    return this.#pool;
  }

  readonly routines = (): Routines => this.pool.routines;

  /** The id of the pool, or 0 if none has been started. */
  get poolId(): number {
    return this.#pool?.connection?.id ?? 0;
  }

  #startEarly(): void {
    try {
      this.pool.connect();
    } catch {
      // A spawn will say why.
    }
  }

  /** Call before changing a nice value, policy or affinity, so that the pool does not inherit it. */
  beforeRescheduling(): void {
    const { shim } = this.runtime;
    if (!this.poolId && shim.thread_getnice(shim.thread_self()) === 0) this.#startEarly();
  }

  /**
   * Call when a channel is shared with a Worker. What that Worker sends outlives it only if the main
   * thread's pool is there to keep it: see marshal/relay.ts.
   */
  beforeSharing(): void {
    if (host.isMainThread() && this.runtime.backend.buffers) this.#startEarly();
  }

  /** Gives a status. If the thread has already failed, that is raised as for any detached thread. */
  detach(thread: number): number {
    const status = this.runtime.shim.thread_detach(thread);
    this.#pool?.connection?.monitor?.schedule();
    return status;
  }
}

/** The calling thread, as the same handle each time. */
export function currentThread<H extends Handle>(type: HandleType<H>): H {
  const { runtime } = type;
  const shim = runtime.enter();
  runtime.threadState.selves ??= new Map();
  const known = runtime.threadState.selves.get(type.name) as H | undefined;
  if (known && idOf(known) !== 0) return known;
  const self = type.adopt(runtime.allocated(shim.object_retain(shim.thread_self())));
  runtime.threadState.selves.set(type.name, self);
  return self;
}
