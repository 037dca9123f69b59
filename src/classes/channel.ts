// The queue and its protocol are in native/classes/channel.c.

import { Mode } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import type { EncodeOptions } from '../marshal/encoder.js';
import type { OutgoingMessage } from '../marshal/message.js';
import type { Threads } from '../pool/threads.js';
import { INT_MAX, numberIn } from '../runtime/arguments.js';
import { type HandleType, idOf, typeOf } from '../runtime/handle.js';
import { Openable } from '../runtime/openable.js';
import {
  type AsyncWaitOptions,
  checkOptions,
  Limit,
  type TransferOptions,
  transferList,
  type WaitOptions,
} from '../runtime/options.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';
import { overdueTurn } from '../runtime/scheduling.js';
import type { Token } from '../runtime/token.js';
import type { Wait } from '../runtime/wait-queue.js';
import { Blocked } from '../runtime/wait-queue.js';
import { secondQueueOf, Waits } from '../runtime/waits.js';
import { channelIterator, END, type Next } from './channel-iterator.js';
import { Claim } from './claim.js';

/** How a channel is made. */
export interface ChannelOptions {
  /** How many values it holds before senders wait. At least 1; by default there is no limit. */
  capacity?: number;
}

const ENCODING = Symbol('encoding');

interface Encoded extends TransferOptions {
  [ENCODING]: EncodeOptions;
}

/** @internal The options of a send that is encoded in this way. */
export const encodedAs = (encoding: EncodeOptions): TransferOptions =>
  ({ [ENCODING]: encoding }) as Encoded;

const SENT = { root: 'value' };
const STORED = { root: 'value', isStored: true };
// As the timeout of a task's attempt, it lets that spin for some microseconds: see channel.c.
const SPIN = 1;
// Even the smallest named channel holds this many bytes.
const ALWAYS_FITS = 2048;
const SEND = 'send';
const RECEIVE = 'receive';
const CLAIM = 'claim';
const DAMAGED: Explanations = {
  EIO: "the channel's memory is damaged; unlink its name, and open it again",
};
const CLOSED: Explanations = { ...DAMAGED, EPIPE: 'the channel is closed' };
const TOO_LARGE = 'the value can never fit; create the channel with a larger size';
const DRAINED: Explanations = { EPIPE: 'the channel is closed, and has no values left' };

/** @internal */
export const checkCapacity = (capacity: unknown): number =>
  capacity === Infinity ? capacity : numberIn(capacity, 'capacity', 1, INT_MAX);

/** @internal */
export function initChannel(runtime: Runtime, id: number, options?: ChannelOptions): void {
  if (typeof options === 'string')
    throw new TypeError(
      'options must be an object, not a string; a named channel comes from Channel.open(name)',
    );
  const { capacity = Infinity } = checkOptions(options, ['capacity']);
  runtime.check(runtime.shim.channel_init(id, checkCapacity(capacity), 0), 'malloc');
}

/**
 * A first-in, first-out queue of values, for any number of senders and receivers. It carries
 * whatever a thread's argument can be. One from `Channel.open` carries data between processes.
 */
export class Channel<Value = unknown> extends Openable {
  readonly #threads: Threads;
  readonly #isNamed: boolean;

  /** @internal */
  constructor(type: HandleType, id: number, threads: Threads) {
    super(type, id);
    this.#threads = threads;
    this.#isNamed = type.runtime.shim.object_has_closable_handles(id) !== 0;
  }

  #message(value: Value, options: TransferOptions | undefined): OutgoingMessage {
    const { runtime } = typeOf(this);
    runtime.enter();
    const transfer = transferList(options?.transfer);
    const encoding: EncodeOptions =
      (options as Encoded | undefined)?.[ENCODING] ?? (this.#isNamed ? STORED : SENT);
    const message = this.#threads.pool.messages.write(
      value,
      transfer ? { ...encoding, transfer } : encoding,
    );
    if (
      this.#isNamed &&
      message.size > ALWAYS_FITS &&
      runtime.shim.channel_is_too_small(idOf(this), message.size)
    )
      throw runtime.error('ENOSPC', SEND, TOO_LARGE);
    if (!encoding.warnsReader) message.warn();
    return message;
  }

  /** Gives a status. Unless that is 0, nothing has been taken from the caller. */
  #send(message: OutgoingMessage, mode: Mode, timeout: number): number {
    const { shim } = typeOf(this).runtime;
    if (this.#isNamed) {
      message.stageCopy();
      const status = shim.channel_send(idOf(this), mode, timeout);
      if (status === 0) message.detach();
      return status;
    }
    if (!message.stagesOnce) {
      message.stage();
      return shim.channel_send(idOf(this), mode, timeout);
    }
    const status = shim.channel_reserve(idOf(this), mode, timeout);
    try {
      if (status === 0) message.stage();
    } finally {
      if (status === 0) shim.channel_commit();
    }
    return status;
  }

  #sent(message: OutgoingMessage, status: number): void {
    const { runtime } = typeOf(this);
    message.discard();
    runtime.check(status, SEND, CLOSED);
    runtime.references.weigh();
    Waits.of(runtime).serveSoon(idOf(this));
  }

  /** Blocks until there is room for the value. `EPIPE` once closed. A cancellation point. */
  send(value: Value, options?: WaitOptions & TransferOptions): void {
    const limit = options === undefined ? Limit.NONE : Limit.blocking(options, 'transfer');
    const message = this.#message(value, options);
    this.#sent(message, this.#send(message, Mode.Blocking, limit.remaining));
  }

  /** Sends the value if there is room, and says whether there was. */
  trySend(value: Value, options?: TransferOptions): boolean {
    if (options !== undefined) checkOptions(options, ['transfer']);
    const message = this.#message(value, options);
    const status = this.#send(message, Mode.Trying, 0);
    if (typeOf(this).runtime.is(status, 'EBUSY')) return false;
    this.#sent(message, status);
    return true;
  }

  /** Copies the value now, and waits for room with the event loop free. Tasks send in order. */
  async sendAsync(value: Value, options?: AsyncWaitOptions & TransferOptions): Promise<void> {
    const { runtime } = typeOf(this);
    const limit = options === undefined ? Limit.NONE : Limit.async(options, 'transfer');
    const message = this.#message(value, options);
    const queue = secondQueueOf(idOf(this));
    if (Waits.of(runtime).has(queue)) message.snapshot();
    const sent = this.#await(SEND, queue, limit, () => {
      const status = this.#send(message, Mode.Task, 0);
      if (!runtime.is(status, 'EBUSY')) return this.#sent(message, status);
      const blocked = this.#blocked();
      message.snapshot();
      return blocked;
    });
    const pending = sent ?? overdueTurn();
    if (pending) await pending;
  }

  /** Call just after an attempt has given EBUSY. */
  #blocked(): Blocked {
    return this.#isNamed
      ? new Blocked(false, typeOf(this).runtime.results.value)
      : Blocked.ON_EVENT;
  }

  /** Tries at once, unless other tasks are in the queue. Gives a promise only if it has to. */
  #await<T>(
    syscall: string,
    queue: number,
    limit: Limit,
    attempt: (spin?: number) => T | Blocked,
    onStart?: Wait['onStart'],
  ): T | Promise<T> {
    const { runtime } = typeOf(this);
    const waits = Waits.of(runtime);
    if (!waits.has(queue)) {
      runtime.check(runtime.shim.test_cancel(), syscall);
      const result = attempt(SPIN);
      if (!(result instanceof Blocked)) return result;
    }
    const wait = { id: idOf(this), queue, syscall, attempt, onStart, cancellable: true };
    return waits.start(wait, limit).catch(waits.rethrow);
  }

  #refuseUnreadable(): never {
    const { runtime, pool } = this.#threads;
    runtime.shim.channel_put_back(idOf(this));
    const remedy =
      "the value is still in the channel; use receiveAsync, or put the buffer in the thread's argument too";
    throw pool.messages.refusal(RECEIVE, remedy);
  }

  /** For a call that cannot give a promise. */
  #receivedNow(status: number): Next<Value> {
    return this.#received(status, () => this.#refuseUnreadable());
  }

  #received(status: number, refuse?: () => never): Next<Value> {
    const { runtime } = typeOf(this);
    if (status !== 0 && runtime.is(status, 'EPIPE')) return END;
    runtime.check(status, RECEIVE, DAMAGED);
    const { messages } = this.#threads.pool;
    const value = (this.#isNamed ? messages.readStored(RECEIVE) : messages.read(refuse)) as Value;
    Waits.of(runtime).serveSoon(secondQueueOf(idOf(this)));
    return value;
  }

  #unlessEnded(value: Next<Value>): Value {
    if (value !== END) return value;
    throw typeOf(this).runtime.error('EPIPE', RECEIVE, DRAINED.EPIPE);
  }

  #receive(mode: Mode, timeout: number): number {
    return typeOf(this).runtime.enter().channel_receive(idOf(this), mode, timeout);
  }

  #receiveAsync(limit: Limit, onStart?: Wait['onStart']): Next<Value> | Promise<Next<Value>> {
    const { runtime } = typeOf(this);
    const attempt = (spin = 0) => {
      const status = this.#receive(Mode.Task, spin);
      return runtime.is(status, 'EBUSY') ? this.#blocked() : this.#received(status);
    };
    return this.#await(RECEIVE, idOf(this), limit, attempt, onStart);
  }

  /** Blocks until there is a value. `EPIPE` once closed and drained. A cancellation point. */
  receive(options?: WaitOptions): Value {
    const { remaining } = Limit.blocking(options);
    return this.#unlessEnded(this.#receivedNow(this.#receive(Mode.Blocking, remaining)));
  }

  /** Gives a value if there is one. `EPIPE` once closed and drained. */
  tryReceive(): Value | undefined {
    const status = this.#receive(Mode.Trying, 0);
    if (typeOf(this).runtime.is(status, 'EBUSY')) return undefined;
    return this.#unlessEnded(this.#receivedNow(status));
  }

  /** @internal The same, but it waits some microseconds for one, as long as that keeps paying off. */
  receiveIfSoon(): Value | undefined {
    const status = this.#receive(Mode.Task, SPIN);
    if (typeOf(this).runtime.is(status, 'EBUSY')) return undefined;
    return this.#unlessEnded(this.#receivedNow(status));
  }

  /** Waits for a value with the event loop free. After a timeout or an abort it has taken none. */
  async receiveAsync(options?: AsyncWaitOptions): Promise<Value> {
    const value = this.#receiveAsync(Limit.async(options));
    if (value instanceof RealPromise) return this.#unlessEnded(await value);
    const turn = overdueTurn();
    if (turn) await turn;
    return this.#unlessEnded(value);
  }

  /** With `canWait` it may give a promise: see `Messages.read`. */
  #claimed(status: number, canWait: boolean): Claim<Value> | Promise<Claim<Value>> {
    const { runtime, pool } = this.#threads;
    runtime.check(status, CLAIM, { ...DAMAGED, ...DRAINED });
    const claim = new Claim<Value>(runtime, idOf(this));
    const withValue = (value: unknown) => Object.assign(claim, { value });
    const giveBack = (error: unknown): never => {
      claim.release();
      throw error;
    };
    const refuse = () => giveBack(pool.messages.refusal(CLAIM, 'use claimAsync'));
    Waits.of(runtime).serveSoon(secondQueueOf(idOf(this)));
    try {
      if (this.#isNamed) return withValue(pool.messages.readStored(CLAIM));
      const value = pool.messages.readClaimed(canWait ? undefined : refuse);
      return value instanceof RealPromise ? value.then(withValue, giveBack) : withValue(value);
    } catch (error) {
      return giveBack(error);
    }
  }

  #claim(mode: Mode, timeout: number): number {
    return typeOf(this).runtime.enter().channel_claim(idOf(this), mode, timeout);
  }

  /** The same as {@link receive}, but the value comes back unless the claim is marked as done. */
  claim(options?: WaitOptions): Claim<Value> {
    const { remaining } = Limit.blocking(options);
    return this.#claimed(this.#claim(Mode.Blocking, remaining), false) as Claim<Value>;
  }

  /** Claims a value if there is one. `EPIPE` once closed and drained. */
  tryClaim(): Claim<Value> | undefined {
    const status = this.#claim(Mode.Trying, 0);
    if (typeOf(this).runtime.is(status, 'EBUSY')) return undefined;
    return this.#claimed(status, false) as Claim<Value>;
  }

  /** Waits for a claim with the event loop free. After a timeout or an abort it has made none. */
  async claimAsync(options?: AsyncWaitOptions): Promise<Claim<Value>> {
    const limit = Limit.async(options);
    // This comes first, so that a value is never held while other code runs.
    const turn = overdueTurn();
    if (turn) await turn;
    limit.signal?.throwIfAborted();
    return this.#await(CLAIM, idOf(this), limit, (spin = 0) => {
      const status = this.#claim(Mode.Task, spin);
      return typeOf(this).runtime.is(status, 'EBUSY')
        ? this.#blocked()
        : this.#claimed(status, true);
    });
  }

  /** Blocks for each value, until the channel is closed and drained. */
  *[Symbol.iterator](): Generator<Value, void, undefined> {
    for (;;) {
      const value = this.#receivedNow(this.#receive(Mode.Blocking, Infinity));
      if (value === END) return;
      yield value;
    }
  }

  /**
   * Awaits each value, until the channel is closed and drained. Aborting `signal` ends the loop with
   * its reason. After that, or after the iterator's `return()`, it takes no more values.
   */
  values(options?: Pick<AsyncWaitOptions, 'signal'>): AsyncIterableIterator<Value> {
    const limit = options === undefined ? Limit.NONE : Limit.untilAborted(options);
    return channelIterator(limit, (onStart) => this.#receiveAsync(limit, onStart));
  }

  /** The same as {@link values}, with no signal. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Value> {
    return this.values();
  }

  /** Refuses further values, also from senders that are waiting. A second call does nothing. */
  close(): void {
    const { runtime } = typeOf(this);
    runtime.check(runtime.shim.channel_close(idOf(this)), 'close');
  }

  override share(): Token<this> {
    const token = super.share();
    this.#threads.beforeSharing();
    return token;
  }

  #read(): Runtime['results']['channel'] {
    const { runtime } = typeOf(this);
    runtime.check(runtime.shim.channel_read(idOf(this)), 'read');
    return runtime.results.channel;
  }

  /** How many values it holds, which another thread may already have changed. */
  get size(): number {
    return this.#read().size;
  }

  /** How many of its values are claimed, in all threads and processes. They are not in `size`. */
  get claimed(): number {
    return this.#read().claimed;
  }

  /** How many values it can hold. */
  get capacity(): number {
    return this.#read().capacity;
  }

  /** Whether it has been closed. It may still hold values. */
  get closed(): boolean {
    return this.#read().closed !== 0;
  }
}
