// Lists the timers and immediates of this environment that have yet to fire. Node does not list
// unreferenced ones, but it sets a timer's `_destroyed` whenever that starts, restarts or ends.
import { realTimers } from '../intrinsics.js';

type Clear = (timer: never) => void;

function doNothing(this: unknown): unknown {
  return this;
}

export class LiveTimers {
  readonly #live = new Map<object, Clear>();
  /** How many times one has started. */
  starts = 0;
  /** While this is set, a timer that starts will call nothing. */
  disarmsNew = false;

  constructor() {
    this.#follow(realTimers.setTimeout(doNothing), realTimers.clearTimeout, {
      _onTimeout: doNothing,
    });
    this.#follow(realTimers.setImmediate(doNothing), realTimers.clearImmediate, {
      _onImmediate: doNothing,
      ref: doNothing,
    });
  }

  #follow(sample: object, clear: Clear, disarmed: object): void {
    clear(sample as never);
    const timers = this;
    const live = this.#live;
    Object.defineProperty(Object.getPrototypeOf(sample), '_destroyed', {
      configurable: true,
      get(this: object) {
        return !live.has(this);
      },
      set(this: object, destroyed: boolean) {
        if (destroyed) {
          live.delete(this);
        } else if (!live.has(this)) {
          live.set(this, clear);
          timers.starts++;
          if (timers.disarmsNew) Object.assign(this, disarmed);
        }
      },
    });
  }

  get count(): number {
    return this.#live.size;
  }

  clearAll(): void {
    for (const [timer, clear] of this.#live) clear(timer as never);
  }
}
