import { host } from '#host/basics.js';
import { describe, milliseconds, wrongType } from './arguments.js';

/** Options of a blocking wait. */
export interface WaitOptions {
  /** Milliseconds on the monotonic clock, after which it throws `ETIMEDOUT`. */
  timeout?: number;
}

/** Options of an async wait. */
export interface AsyncWaitOptions extends WaitOptions {
  /** Ends the wait, which then rejects with the signal's reason. */
  signal?: AbortSignal;
}

/** Options of a call that sends a value to another thread. */
export interface TransferOptions {
  /** What to move and not copy, as in postMessage's list: ArrayBuffers, MessagePorts and so on. */
  transfer?: readonly object[];
}

export function transferList(list: unknown): readonly object[] | undefined {
  if (list === undefined) return undefined;
  if (!Array.isArray(list)) wrongType('transfer', 'an array', list);
  for (const [index, item] of list.entries()) {
    if (typeof item !== 'object' || item === null || ArrayBuffer.isView(item)) {
      const expected = "an ArrayBuffer, such as a view's .buffer, or another transferable object";
      wrongType(`transfer[${index}]`, expected, item);
    }
  }
  if (new Set(list).size < list.length)
    throw new DOMException('transfer has the same object twice', 'DataCloneError');
  return list;
}

export function checkSignal(signal: unknown): AbortSignal | undefined {
  if (signal === undefined || signal instanceof AbortSignal) return signal;
  return wrongType('signal', 'an AbortSignal', signal);
}

/** Refuses an option that would otherwise be ignored. */
export function checkOptions<T extends object>(
  options: T | undefined,
  known: readonly (keyof T & string)[],
  name = 'options',
): Partial<T> {
  if (options === undefined) return {};
  if (typeof options !== 'object' || options === null)
    wrongType(
      name,
      known.length > 0 ? `an object with any of { ${known.join(', ')} }` : 'left out',
      options,
    );
  for (const key in options) {
    if (!(known as readonly string[]).includes(key) && options[key] !== undefined) {
      throw new TypeError(
        `${name} has no ${describe(key)} here; it takes ${known.join(', ') || 'nothing'}`,
      );
    }
  }
  return options;
}

export function oneOf<T extends string>(value: unknown, name: string, choices: readonly T[]): T {
  if (choices.includes(value as T)) return value as T;
  const message = `${name} must be one of ${choices.map((choice) => `'${choice}'`).join(', ')}, not ${describe(value)}`;
  throw typeof value === 'string' ? new RangeError(message) : new TypeError(message);
}

export function flag(value: unknown, name: string): boolean {
  return typeof value === 'boolean' ? value : wrongType(name, 'true or false', value);
}

/** The deadline and abort signal of one wait, which hold across all of its retries. */
export class Limit {
  static readonly NONE = new Limit(Infinity, undefined);
  readonly #deadline: number;
  /** An awaited timeout is one of the program's timers, so it also follows a faked clock. */
  #programsDeadline = Infinity;

  private constructor(
    timeout: number,
    readonly signal: AbortSignal | undefined,
  ) {
    this.#deadline = timeout === Infinity ? timeout : host.now() + timeout;
  }

  static blocking(options: WaitOptions | undefined, ...others: string[]): Limit {
    if (options === undefined) return Limit.NONE;
    const { timeout = Infinity, signal } = checkOptions<AsyncWaitOptions>(options, [
      'timeout',
      ...others,
    ] as 'timeout'[]);
    return new Limit(milliseconds(timeout, 'timeout'), checkSignal(signal));
  }

  /** Throws if the signal is already aborted. */
  static async(options: AsyncWaitOptions | undefined, ...others: string[]): Limit {
    if (options === undefined) return Limit.NONE;
    const limit = Limit.blocking(options, 'signal', ...others);
    limit.signal?.throwIfAborted();
    if (limit.#deadline !== Infinity)
      limit.#programsDeadline = globalThis.performance.now() + Math.ceil(limit.remaining);
    return limit;
  }

  static untilAborted(options: Pick<AsyncWaitOptions, 'signal'>): Limit {
    return new Limit(Infinity, checkSignal(checkOptions(options, ['signal']).signal));
  }

  get remaining(): number {
    if (this.#deadline === Infinity) return Infinity;
    const real = Math.max(0, this.#deadline - host.now());
    if (this.#programsDeadline === Infinity) return real;
    return Math.min(real, Math.max(0, this.#programsDeadline - globalThis.performance.now()));
  }

  /** Calls back on timeout or on abort. Gives a function that cancels both callbacks. */
  watch(onTimeout: () => void, onAborted: (reason: unknown) => void): () => void {
    let timer: ReturnType<typeof setTimeout> | undefined;
    // Timers can fire early, and cannot span more than 24 days.
    const arm = () => {
      timer = globalThis.setTimeout(
        () => (this.remaining > 0 ? arm() : onTimeout()),
        Math.min(Math.ceil(this.remaining), 2 ** 31 - 1),
      );
    };
    if (this.#deadline !== Infinity) arm();
    const stopListening = this.signal && listen(this.signal, onAborted);
    return () => {
      globalThis.clearTimeout(timer);
      stopListening?.();
    };
  }
}

type Listener = (reason: unknown) => void;
const subscriptions = new WeakMap<AbortSignal, { listeners: Set<Listener>; stop(): void }>();

// All waits on a signal share one event listener, because Node searches its whole list of listeners
// whenever one is added or removed.
export function listen(signal: AbortSignal, listener: Listener): () => void {
  let subscription = subscriptions.get(signal);
  if (!subscription) {
    const listeners = new Set<Listener>();
    const tellAll = () => {
      for (const each of listeners) each(signal.reason);
    };
    subscription = { listeners, stop: host.onAbort(signal, tellAll) };
    subscriptions.set(signal, subscription);
  }
  const { listeners, stop } = subscription;
  listeners.add(listener);
  return () => {
    if (!listeners.delete(listener) || listeners.size > 0) return;
    subscriptions.delete(signal);
    stop();
  };
}
