// A watch calls back on this event loop when an object's event counter changes.
//
// The backend does the waiting: on a helper thread in the addon, and with Atomics.waitAsync on
// wasm. It knows a watch only by its number, which this file maps to the callback. A watch fires at
// most once and may fire early, so its owner must check the object again. A report for a watch that
// has been stopped is ignored.
import type { Watcher } from '../backend/backend.js';

interface Watch {
  fire(): void;
  keepsAlive: boolean;
}

export interface WatchOptions {
  timeout?: number;
  keepsAlive?: boolean;
  onLock?: boolean;
}

/** The watches of one event loop. */
export class Watches {
  readonly #pending = new Map<number, Watch>();
  #last = 0;
  #keepingAlive = 0;
  #listening = false;

  /** `check` throws unless its status is 0. */
  constructor(
    private readonly backend: Watcher,
    private readonly check: (status: number) => void,
  ) {}

  /**
   * Calls `fire` once, when the object's event counter is no longer `seen`. Gives the watch's
   * number. The counter changes only between `wait_begin(id, Interest.Listen)` and `wait_end`.
   */
  start(id: number, seen: number, fire: () => void, options: WatchOptions = {}): number {
    const { timeout = Infinity, keepsAlive = true, onLock = false } = options;
    this.#listen();
    this.#last = (this.#last % 2 ** 30) + 1;
    this.check(this.backend.watch(this.#last, id, seen, timeout, Number(onLock)));
    this.#pending.set(this.#last, { fire, keepsAlive });
    if (keepsAlive) this.hold(true);
    return this.#last;
  }

  #listen(): void {
    if (!this.#listening) this.backend.setWatchHandler((watch) => this.#remove(watch)?.fire());
    this.#listening = true;
  }

  /** Adds or removes one reason to keep the event loop alive. */
  hold(more: boolean): void {
    this.#listen();
    this.#keepingAlive += more ? 1 : -1;
    if (this.#keepingAlive === Number(more)) this.backend.keepLoopAlive(more);
  }

  stop(watch: number): void {
    if (this.#remove(watch)) this.backend.unwatch(watch);
  }

  #remove(number: number): Watch | undefined {
    const watch = this.#pending.get(number);
    this.#pending.delete(number);
    if (watch?.keepsAlive) this.hold(false);
    return watch;
  }
}
