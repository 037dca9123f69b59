// Moves a value to another thread: an argument, a result, or what a channel carries.
//
// The value's bytes and handles go in a message of the shim: see native/objects/message.h. Its
// externals, which are large or shared buffers and the host's own objects, need more. Where the backend
// can hold a buffer's memory, the message carries that too. Otherwise only a message port will do,
// and the message carries a receipt for them: see relay.ts.

import { host } from '#host/basics.js';
import { ports } from '#host/ports.js';
import { withCause } from '../backend/error.js';
import type { Bytes } from '../host/host.js';
import { type HandleType, handleTypesOf, idOf, receive } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import { brands, refuseDetached } from './brands.js';
import { ByteReader, ByteWriter } from './bytes.js';
import { decode } from './decoder.js';
import { type EncodeOptions, Encoder } from './encoder.js';
import { Extras } from './extras.js';
import { HEADER_SIZE, MOST_INLINE_BYTES, STORED_V1 } from './format.js';
import { KnownBuffers } from './known-buffers.js';
import { type Losses, warnOf } from './losses.js';
import type { Deposit, RelayClient } from './relay-client.js';

/** The bits of a message's first byte. The next four bytes count its externals. In a browser, the
 * last bytes are a number for each: see known-buffers.ts. */
enum Header {
  /** The last attachments are the externals' memory. Otherwise they are a pool and a receipt. */
  BuffersAttached = 1,
  /** The externals go straight to the reader, if it was idle when the thread started. */
  MayComeFromOwner = 2,
  /** The bytes are the last external. */
  BytesAreExternal = 4,
  HasWasmMemory = 8,
}

// On wasm the shim's memory is fixed, and the threads' stacks need it too.
const MOST_BYTES_IN_SHIM = 1 << 20;
// Up to this size a loop is quicker than making a view to copy from.
const SHORT_TO_COPY = 96;

let spareWriter: ByteWriter | undefined;

/** A value that has not left this thread yet. Stage it, or take a snapshot, before the program runs on. */
export class OutgoingMessage {
  readonly #runtime: Runtime;
  readonly #messages: Messages;
  readonly #out: ByteWriter;
  readonly #extras: Extras | undefined;
  readonly #losses: Losses | undefined;

  constructor(messages: Messages, value: unknown, options?: EncodeOptions) {
    const { runtime } = messages;
    // A getter in the value may send a message of its own, so the writer is borrowed.
    const out = spareWriter ?? new ByteWriter();
    spareWriter = undefined;
    let { extras, losses, avoidsPorts } = new Encoder(runtime, out, value, options);
    out.bytes[0] = options?.isStored ? STORED_V1 : extras?.hasWasmMemory ? Header.HasWasmMemory : 0;
    if (out.size > MOST_BYTES_IN_SHIM && !avoidsPorts) {
      const { buffer } = new Uint8Array(out.bytes.subarray(0, out.size));
      extras ??= new Extras();
      extras.externals.push(buffer);
      extras.transfer.add(buffer);
      out.bytes[0] |= Header.BytesAreExternal;
      out.size = HEADER_SIZE;
    }
    if (extras && !ports.read)
      for (const external of extras.externals) out.double(messages.known.numberOf(external));
    const count = extras?.externals.length ?? 0;
    for (let at = 1; at < HEADER_SIZE; at++) out.bytes[at] = count >>> (8 * (at - 1));
    this.#runtime = runtime;
    this.#messages = messages;
    this.#out = out;
    this.#extras = extras;
    this.#losses = losses;
  }

  get size(): number {
    return this.#out.size;
  }

  /** Whether staging hands things over, and so must wait until the message is sure to be sent. */
  get stagesOnce(): boolean {
    const extras = this.#extras;
    return extras !== undefined && extras.externals.length + extras.transfer.size > 0;
  }

  /** Warns, once for each kind, of the parts that will arrive dead. */
  warn(): void {
    if (this.#losses) for (const [loss, path] of this.#losses) warnOf(loss, path);
  }

  /** Copies the parts that would otherwise be read only when it is staged. */
  snapshot(): void {
    this.#extras?.snapshot();
  }

  /**
   * Makes it the shim's outgoing message. With `postsLater`, buffers that need a port are not left
   * with the relay, but given to the caller.
   */
  stage(postsLater = false): Deposit | undefined {
    const { relay } = this.#messages;
    const runtime = this.#runtime;
    const extras = this.#extras;
    if (!extras) return void this.#writeBytes();
    // A buffer may have been detached while its send waited. Node 20 would transfer it as an empty
    // one, but refuses to clone it.
    for (const item of extras.transfer) refuseDetached(item);
    extras.replaceClosedPorts();
    const { buffers } = runtime.backend;
    const isRelayed = extras.needsPort || (!buffers && extras.externals.length > 0);
    const pool = isRelayed ? relay.choosePool() : 0;
    const isHeldBack = postsLater && isRelayed && !extras.needsPort;
    if (!isRelayed) this.#out.bytes[0] |= Header.BuffersAttached;
    if (isHeldBack) this.#out.bytes[0] |= Header.MayComeFromOwner;
    if (extras.hasWasmMemory) this.#messages.sharesWasmMemory = true;
    try {
      this.#writeBytes();
      for (const handle of extras.handles) this.#attach(idOf(handle));
      if (!pool) {
        for (const buffer of detached(extras))
          runtime.check(buffers?.attach(buffer) ?? 0, 'malloc');
        return undefined;
      }
      const receipt = this.#attachReceipt(pool);
      if (isHeldBack) {
        const externals = detached(extras);
        return { ...receipt, externals, transfer: externals.filter(brands.isArrayBuffer) };
      }
      const { externals, transfer } = extras;
      relay.leave(pool, { ...receipt, externals, transfer: [...transfer] });
      return undefined;
    } catch (error) {
      runtime.shim.message_drop();
      throw error;
    }
  }

  /** For a value that is stored. This can be done again and again, since it takes nothing. */
  stageCopy(): void {
    for (const item of this.#extras?.transfer ?? []) refuseDetached(item);
    this.#writeBytes();
  }

  /** Call once it is stored, to take the listed buffers from the sender. */
  detach(): void {
    if (this.#extras) detached(this.#extras);
  }

  /** Lets the next message reuse this one's memory. */
  discard(): void {
    if (this.#out.bytes.length <= 2 * MOST_INLINE_BYTES) spareWriter = this.#out;
  }

  #writeBytes(): void {
    const { shim, bytes: scratch } = this.#runtime.backend;
    const { bytes, size } = this.#out;
    if (size <= SHORT_TO_COPY) for (let at = 0; at < size; at++) scratch[at] = bytes[at];
    else bytes.copy(scratch, 0, 0, size);
    this.#runtime.check(shim.message_begin(size, this.#extras?.externalBytes ?? 0), 'malloc');
    for (let offset = scratch.length; offset < size; offset += scratch.length) {
      bytes.copy(scratch, 0, offset, size);
      shim.message_write(offset);
    }
  }

  #attach(id: number): void {
    this.#runtime.check(this.#runtime.shim.message_attach(id), 'malloc');
  }

  // The receipt is an empty blob, which lives as long as the message.
  #attachReceipt(pool: number): Pick<Deposit, 'receipt' | 'key'> {
    const { shim } = this.#runtime;
    const receipt = this.#runtime.allocated(shim.blob_new(0));
    try {
      this.#attach(pool);
      this.#attach(receipt);
      return { receipt, key: shim.object_serial(receipt) };
    } finally {
      shim.object_release(receipt);
    }
  }
}

/** Takes the buffers from the sender, all or none, under postMessage's rules. */
function detached({ externals, transfer }: Extras): ArrayBufferLike[] {
  const buffers = externals as ArrayBufferLike[];
  if (transfer.size === 0) return buffers;
  return structuredClone(buffers, { transfer: [...transfer] as ArrayBuffer[] });
}

function readBytes({ backend: { shim, bytes: scratch } }: Runtime, size: number): Bytes {
  const bytes = host.Bytes.allocUnsafe(size);
  for (let offset = 0; offset < size; offset += scratch.length) {
    if (offset > 0) shim.message_read(offset);
    scratch.copy(bytes, offset);
  }
  return bytes;
}

const NEEDS_EVENT_LOOP =
  'a browser can deliver a port, a Blob or the like only through the event loop, and likewise a SharedArrayBuffer that is new to this thread';

enum Reader {
  Other,
  Claimer,
  /** These two read their argument. The first got this environment as soon as it was started. */
  IdleThread,
  QueuedThread,
}

const wordAt = (bytes: Bytes, at: number): number =>
  (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;

const externalCount = (bytes: Bytes): number => wordAt(bytes, 1);

/** Writes and reads the messages of one environment. */
export class Messages {
  /** A WebAssembly memory has crossed to or from this environment. */
  sharesWasmMemory = false;
  readonly known: KnownBuffers;
  readonly #keyWriter = new ByteWriter();

  constructor(
    readonly runtime: Runtime,
    readonly relay: RelayClient,
  ) {
    this.known = new KnownBuffers(runtime);
    // No key is long enough to make it grow.
    this.#keyWriter.bytes = runtime.backend.bytes;
  }

  write(value: unknown, options?: EncodeOptions): OutgoingMessage {
    return new OutgoingMessage(this, value, options);
  }

  /**
   * The value of the message that the shim has just opened. In a browser some values need the event
   * loop, and this then gives a promise, unless `refuse` throws.
   */
  read(refuse?: () => never): unknown {
    return this.#read(Reader.Other, refuse);
  }

  /** The same for a message that may be read again, so that nothing is taken out of it. */
  readClaimed(refuse?: () => never): unknown {
    return this.#read(Reader.Claimer, refuse);
  }

  /** The value that the shim has just read from a store. */
  readStored(syscall: string): unknown {
    const { size } = this.runtime.results.message;
    return this.#decodeStored(this.#openedBytes(size), 0, size, syscall);
  }

  /** The entries that a map's scan has just read, and the bucket to go on from. */
  readScan(syscall: string): { next: number; entries: [string, () => unknown][] } {
    const { size } = this.runtime.results.message;
    const bytes = readBytes(this.runtime, size);
    this.runtime.shim.message_drop();
    const entries: [string, () => unknown][] = [];
    for (let at = 4; at < size; ) {
      const [keyAt, valueAt] = [at + 8, at + 8 + wordAt(bytes, at)];
      const end = valueAt + wordAt(bytes, at + 4);
      const key = this.#checked(syscall, () => new ByteReader(bytes, keyAt, valueAt).string());
      entries.push([key, () => this.#decodeStored(bytes, valueAt, end, syscall)]);
      at = end;
    }
    return { next: wordAt(bytes, 0), entries };
  }

  /** Puts a map's key at the start of the scratch area, and gives its size. */
  writeKey(key: string): number {
    this.#keyWriter.size = 0;
    this.#keyWriter.string(key);
    return this.#keyWriter.size;
  }

  #openedBytes(size: number): Bytes {
    const { shim, bytes: scratch } = this.runtime.backend;
    if (size <= scratch.length) return scratch;
    const bytes = readBytes(this.runtime, size);
    shim.message_drop();
    return bytes;
  }

  #decodeStored(bytes: Bytes, start: number, end: number, syscall: string): unknown {
    if (bytes[start] === STORED_V1) return this.#checked(syscall, () => decode(bytes, start, end));
    const reason =
      'a stored value is of a format that this release does not know; upgrade posix-threads';
    throw this.runtime.error('EIO', syscall, reason);
  }

  #checked<T>(syscall: string, read: () => T): T {
    try {
      return read();
    } catch (cause) {
      const reason = `a stored value is damaged: ${(cause as Error).message}`;
      throw withCause(this.runtime.error('EIO', syscall, reason), cause);
    }
  }

  /** `wasIdle` says that the thread got this environment as soon as it was started. */
  readArgument(wasIdle: boolean): unknown {
    this.known.forgetAll();
    return this.#read(wasIdle ? Reader.IdleThread : Reader.QueuedThread);
  }

  /** The error of a blocking call whose value needs the event loop. */
  refusal(syscall: string, remedy: string): Error {
    return this.runtime.error('ENOTSUP', syscall, `${NEEDS_EVENT_LOOP}; ${remedy}`);
  }

  #read(reader: Reader, refuse?: () => never): unknown {
    const { runtime } = this;
    const { shim, bytes: scratch } = runtime.backend;
    const { size, attachments } = runtime.results.message;
    if (size === 0) return undefined;
    if (attachments === 0 && size <= scratch.length) return decode(scratch, 0, size);
    try {
      const bytes = readBytes(runtime, size);
      const externals = this.#readExternals(bytes, attachments, reader);
      if (externals) return this.#decode(bytes, externals, shim.message_object);
      refuse?.();
      return this.#readLater(bytes, attachments, reader);
    } finally {
      shim.message_drop();
    }
  }

  #decode(bytes: Bytes, externals: unknown[], objectAt: (index: number) => number): unknown {
    if (bytes[0] & Header.HasWasmMemory) this.sharesWasmMemory = true;
    const isExternal = bytes[0] & Header.BytesAreExternal;
    const encoded = isExternal ? host.Bytes.from(externals.at(-1) as ArrayBuffer) : bytes;
    return decode(encoded, 0, encoded.length, {
      externals,
      adopt: (name, index) =>
        receive(handleTypesOf(this.runtime).get(name) as HandleType, objectAt(index)),
    });
  }

  /** Gives nothing if they need the event loop. */
  #readExternals(bytes: Bytes, attachments: number, reader: Reader): unknown[] | undefined {
    const { shim, buffers } = this.runtime.backend;
    const count = externalCount(bytes);
    const keeps = reader === Reader.Claimer;
    if (count === 0) return [];
    if (bytes[0] & Header.BuffersAttached)
      return Array.from({ length: count }, (_, at) => {
        const buffer = buffers?.attached(attachments - count + at);
        return keeps && brands.isArrayBuffer(buffer) ? buffer.slice(0) : buffer;
      });
    if (!ports.read) {
      const known = numbersIn(bytes).map((number) => this.known.find(number));
      return known.includes(undefined) ? undefined : known;
    }
    if (reader === Reader.IdleThread && bytes[0] & Header.MayComeFromOwner)
      return this.relay.receiveFromOwner();
    const [pool, receipt] = [attachments - 2, attachments - 1].map((at) => shim.message_object(at));
    return this.relay.collect(pool, shim.object_serial(receipt), keeps);
  }

  // The message is dropped meanwhile, so its objects and its receipt are kept here.
  #readLater(bytes: Bytes, attachments: number, reader: Reader): Promise<unknown> {
    const { shim, threadState } = this.runtime;
    const objects = Array.from({ length: attachments }, (_, at) =>
      shim.object_retain(shim.message_object(at)),
    );
    threadState.waits++;
    return this.relay
      .collectAsync(shim.object_serial(objects[attachments - 1]), reader === Reader.Claimer)
      .then((arrived) => {
        const externals = numbersIn(bytes).map((number, at) =>
          this.known.learn(number, arrived[at] as object),
        );
        if (reader >= Reader.IdleThread) this.known.ofArgument = externals;
        return this.#decode(bytes, externals, (index) => objects[index]);
      })
      .finally(() => {
        threadState.waits--;
        for (const id of objects) shim.object_release(id);
      });
  }
}

function numbersIn(bytes: Bytes): number[] {
  const length = externalCount(bytes);
  return Array.from({ length }, (_, at) => bytes.readDoubleLE(bytes.length - 8 * (length - at)));
}
