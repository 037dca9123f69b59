// Writes a value in the format of format.ts. It takes nothing from the caller: buffers are detached
// and handles retained only when message.ts stages the result.
//
// Below an error, and in anything that was thrown, a part that cannot be cloned is dropped.
// Elsewhere it is refused.
import { types } from 'node:util';
import { type Handle, isHandle, originOf, typeOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import type { ByteWriter } from './bytes.js';
import { isError, recordError } from './error-record.js';
import { HEADER_SIZE, MOST_INLINE_BYTES, Tag } from './format.js';
import {
  clonesAsPlainObject,
  clonesItself,
  denseElements,
  type Fields,
  isResizable,
  readableFields,
  remedyFor,
} from './instances.js';

export interface EncodeOptions {
  /** These move, as with postMessage. */
  transfer?: readonly object[];
  /** These move if the value holds them. */
  movable?: WeakSet<object>;
  /** The value was thrown, so it is treated like a part of an error. */
  thrown?: boolean;
  /** Parts of an error that lie deeper than this are dropped. */
  cutAt?: number;
}

/** What travels beside the bytes. */
export class Extras {
  readonly handles: Handle[] = [];
  readonly externals: object[] = [];
  /** What the sender will lose. */
  readonly transfer = new Set<object>();
  /** Something other than a buffer travels, which only a message port can carry. */
  needsPort = false;
  hasWasmMemory = false;
  /** About the parts that arrive dead. */
  readonly warnings: string[] = [];

  /** The memory that the externals keep. A shared buffer costs no more for being sent again. */
  get externalBytes(): number {
    const sizeOf = (item: object) =>
      types.isArrayBuffer(item) ? item.byteLength : item instanceof Blob ? item.size : 0;
    return this.externals.reduce((sum, item) => sum + (sizeOf(item) || 0), 0);
  }
}

interface Unfilled {
  contents: unknown[] | Fields;
  depth: number;
}

// Getters can make up objects without end.
const MOST_DEPTH = 200_000;
const MOST_TO_SEARCH = 12;
const NO_OPTIONS: EncodeOptions = {};
const viewName = Object.getOwnPropertyDescriptor(
  Object.getPrototypeOf(Uint8Array.prototype),
  Symbol.toStringTag,
)?.get as (this: ArrayBufferView) => string | undefined;

export class Encoder {
  extras: Extras | undefined;

  readonly #met: object[] = [];
  #numbers: Map<object, number> | undefined;
  #unfilled: Unfilled[] = [];
  #belowErrors: Unfilled[] | undefined;
  #drops: boolean;
  #depth = 0;

  constructor(
    private readonly runtime: Runtime,
    readonly out: ByteWriter,
    value: unknown,
    private readonly options = NO_OPTIONS,
  ) {
    out.size = HEADER_SIZE;
    this.#drops = options.thrown === true;
    if (options.transfer) for (const item of options.transfer) this.#transfer(item);
    this.#write(value);
    // The strict parts go first, so that sharing an object with an error excuses nothing in it.
    this.#fillAll();
    if (!this.#belowErrors) return;
    this.#unfilled = this.#belowErrors;
    this.#drops = true;
    this.#fillAll();
  }

  get #extras(): Extras {
    this.extras ??= new Extras();
    return this.extras;
  }

  #fillAll(): void {
    const { out } = this;
    for (let next = this.#unfilled.pop(); next; next = this.#unfilled.pop()) {
      const { contents } = next;
      this.#depth = next.depth;
      if (Array.isArray(contents)) {
        out.unsigned(contents.length);
        for (const member of contents) this.#write(member);
      } else {
        const keys = Object.keys(contents);
        out.unsigned(keys.length);
        for (const key of keys) {
          out.string(key);
          this.#write(contents[key]);
        }
      }
    }
  }

  #write(value: unknown): void {
    const { out } = this;
    if (typeof value === 'number') {
      const isUnsigned = value >>> 0 === value && !Object.is(value, -0);
      out.tag(isUnsigned ? Tag.Unsigned : Tag.Double);
      if (isUnsigned) out.unsigned(value);
      else out.double(value);
    } else if (typeof value === 'string') {
      out.string(value);
    } else if (typeof value === 'boolean') {
      out.tag(value ? Tag.True : Tag.False);
    } else if (value === undefined || value === null) {
      out.tag(value === null ? Tag.Null : Tag.Undefined);
    } else if (typeof value === 'bigint') {
      out.tag(Tag.BigInt);
      out.tag(value < 0n ? Tag.True : Tag.False);
      out.string((value < 0n ? -value : value).toString(16));
    } else {
      this.#writeObject(value as object);
    }
  }

  #writeObject(value: object): void {
    const { out } = this;
    const number = this.#numbers ? (this.#numbers.get(value) ?? -1) : this.#met.indexOf(value);
    if (number >= 0) {
      out.tag(Tag.Reference);
      out.unsigned(number);
      return;
    }
    if (this.#depth >= MOST_DEPTH)
      throw new RangeError(`A value for another thread may nest at most ${MOST_DEPTH} levels deep`);
    if (!this.#drops) this.#writeNew(value);
    else if (!this.#writeOrDrop(value)) return;
    if (this.#numbers) this.#numbers.set(value, this.#numbers.size);
    else if (this.#met.push(value) > MOST_TO_SEARCH)
      this.#numbers = new Map(this.#met.map((object, index) => [object, index]));
  }

  /** Says whether it was written. */
  #writeOrDrop(value: object): boolean {
    const { size } = this.out;
    try {
      if (this.#depth < (this.options.cutAt ?? Infinity)) {
        this.#writeNew(value);
        return true;
      }
    } catch {
      this.out.size = size;
    }
    this.out.tag(Tag.Dropped);
    return false;
  }

  #announce(tag: Tag, contents: unknown[] | Fields): void {
    this.out.tag(tag);
    this.#unfilled.push({ contents, depth: this.#depth + 1 });
  }

  #fieldsOf(object: object): Fields {
    return this.#drops ? readableFields(object) : (object as Fields);
  }

  #writeNew(value: object): void {
    const { out } = this;
    // Cloning refuses these, with the error that users know from postMessage.
    if (typeof value !== 'object' || types.isProxy(value)) structuredClone(value);
    if (Array.isArray(value)) {
      const elements = denseElements(value);
      this.#announce(
        elements ? Tag.Array : Tag.SparseArray,
        elements ?? { ...this.#fieldsOf(value) },
      );
      if (!elements) out.unsigned(value.length);
    } else if (Object.getPrototypeOf(value) === Object.prototype) {
      this.#announce(Tag.Object, this.#fieldsOf(value));
    } else if (ArrayBuffer.isView(value)) {
      this.#writeView(value);
    } else if (isHandle(value)) {
      this.#writeHandle(value);
    } else if (types.isAnyArrayBuffer(value)) {
      this.#writeBuffer(value);
    } else if (types.isMap(value)) {
      const keysAndValues: unknown[] = [];
      Map.prototype.forEach.call(value, (entry, key) => keysAndValues.push(key, entry));
      this.#announce(Tag.Map, keysAndValues);
    } else if (types.isSet(value)) {
      this.#announce(Tag.Set, [...Set.prototype.values.call(value)]);
    } else if (isError(value)) {
      this.#writeError(value);
    } else if (types.isDate(value)) {
      out.tag(Tag.Date);
      out.double(Date.prototype.getTime.call(value));
    } else if (types.isRegExp(value) || types.isBoxedPrimitive(value)) {
      out.tag(Tag.Serialized);
      out.binary(
        (require('node:v8') as typeof import('node:v8')).serialize(structuredClone(value)),
      );
    } else {
      this.#writeInstance(value);
    }
  }

  #writeHandle(handle: Handle): void {
    const type = typeOf(handle);
    const origin = originOf(type, this.runtime);
    if (origin) {
      const { name } = this.runtime.backend;
      throw new TypeError(`A ${type.name} of ${origin} cannot go to or from a ${name} thread`);
    }
    this.out.tag(Tag.Handle);
    this.out.string(type.name);
    this.out.unsigned(this.#extras.handles.push(handle) - 1);
  }

  #writeError(error: Error): void {
    const { out } = this;
    const { className, name, fields, enumerable } = recordError(error);
    const needsMessageFirst = className === 'DOMException' && typeof fields.message === 'string';
    out.tag(Tag.Error);
    for (const text of [className, name, needsMessageFirst ? fields.message : ''])
      out.string(text as string);
    out.unsigned(enumerable.length);
    for (const key of enumerable) out.string(key);
    this.#belowErrors ??= [];
    this.#belowErrors.push({ contents: fields, depth: this.#depth + 1 });
  }

  #transfer(item: object): void {
    this.#refuseUnsharedRegion(item);
    this.#extras.transfer.add(item);
    if (!types.isArrayBuffer(item)) this.#extras.needsPort = true;
  }

  #moves(value: object): boolean {
    if (this.options.movable?.has(value)) this.#transfer(value);
    return this.extras?.transfer.has(value) === true;
  }

  #writeExternal(value: object): void {
    this.out.tag(Tag.External);
    this.out.unsigned(this.#extras.externals.push(value) - 1);
  }

  #writeByPort(value: object): void {
    this.#extras.needsPort = true;
    this.#writeExternal(value);
  }

  #refuseUnsharedRegion(buffer: object): void {
    if (!this.runtime.unsharedRegions?.has(buffer)) return;
    const reason =
      "this runtime cannot share a region's buffer with a thread; pass the SharedMemory, and read its buffer there";
    throw this.runtime.error('ENOTSUP', 'mmap', reason);
  }

  #writeBuffer(buffer: ArrayBufferLike): void {
    this.#refuseUnsharedRegion(buffer);
    const moves = this.#moves(buffer);
    // A detached buffer is empty, and cloning refuses it.
    if (buffer.byteLength === 0) structuredClone(buffer);
    if (isResizable(buffer)) {
      this.#writeByPort(buffer);
    } else if (types.isSharedArrayBuffer(buffer)) {
      this.#writeExternal(buffer);
    } else if (buffer.byteLength <= MOST_INLINE_BYTES) {
      this.out.tag(Tag.ArrayBuffer);
      this.out.binary(new Uint8Array(buffer));
    } else {
      this.#writeExternal(moves ? buffer : this.#copyToMove(new Uint8Array(buffer)));
    }
  }

  /** A buffer with just these bytes. A large one is moved, which saves copying it again. */
  #copyToMove(bytes: Uint8Array): ArrayBuffer {
    const { buffer } = new Uint8Array(bytes);
    if (buffer.byteLength > MOST_INLINE_BYTES) this.#transfer(buffer);
    return buffer;
  }

  #writeView(view: ArrayBufferView): void {
    const { out } = this;
    const { buffer, byteOffset, byteLength } = view;
    this.#refuseUnsharedRegion(buffer);
    const moves = this.#moves(buffer);
    const isBuffer = Buffer.isBuffer(view);
    // Only cloning can tell whether a view follows the length of its buffer.
    if (!isBuffer && isResizable(buffer)) {
      this.#writeByPort(view);
      return;
    }
    // A Buffer is often a part of a pool, whose other parts are none of the reader's business.
    const goesAlone =
      isBuffer &&
      byteLength < buffer.byteLength &&
      !types.isSharedArrayBuffer(buffer) &&
      !(moves && buffer.byteLength > MOST_INLINE_BYTES);
    if (buffer.byteLength === 0) structuredClone(buffer);
    out.tag(Tag.View);
    out.string(isBuffer ? 'Buffer' : (viewName.call(view) ?? 'DataView'));
    out.unsigned(goesAlone ? 0 : byteOffset);
    out.unsigned(byteLength);
    this.#writeObject(goesAlone ? this.#copyToMove(view) : buffer);
  }

  #writeInstance(value: object): void {
    const moves = this.#moves(value);
    const fields = moves ? undefined : this.#plainFieldsOf(value);
    if (fields) {
      this.#announce(Tag.Object, fields);
      return;
    }
    if (this.#drops && !moves) structuredClone(value);
    if (Reflect.get(value, Symbol.toStringTag) === 'WebAssembly.Memory')
      this.#extras.hasWasmMemory = true;
    this.#writeByPort(value);
  }

  /** The fields of an instance that arrives as a plain object. */
  #plainFieldsOf(value: object): Fields | undefined {
    const remedy = remedyFor(value);
    if (remedy) {
      if (this.#drops) throw new TypeError(remedy);
      this.#extras.warnings.push(remedy);
      return {};
    }
    if (clonesItself(Object.getPrototypeOf(value))) return undefined;
    const fields = this.#fieldsOf(value);
    return Object.keys(fields).length > 0 || clonesAsPlainObject(value) ? fields : undefined;
  }
}
