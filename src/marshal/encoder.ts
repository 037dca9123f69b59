// Writes a value in the format of format.ts. It takes nothing from the caller: buffers are detached
// and handles retained only when message.ts stages the result.
//
// Below an error, and in anything that was thrown, a part that cannot be cloned is dropped.
// Elsewhere it is refused.

import { ports } from '#host/ports.js';
import { values } from '#host/values.js';
import { describe } from '../runtime/arguments.js';
import { type Handle, isHandle, originOf, typeOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import {
  brands,
  byteLengthOf,
  clonesAsPlainObject,
  denseElements,
  type Fields,
  gettersOfView,
  hasCloneableFields,
  isPlain,
  isResizable,
  isShallow,
  isUncloneable,
  readableFields,
  refuseDetached,
  viewNameOf,
} from './brands.js';
import type { ByteWriter } from './bytes.js';
import { isError, recordError } from './error-record.js';
import { Extras } from './extras.js';
import { HEADER_SIZE, MOST_INLINE_BYTES, Tag } from './format.js';
import { remedyFor, type Traits, traitsOf } from './instances.js';
import {
  type Losses,
  lostPrivateFields,
  lostState,
  MOST_WARNINGS,
  type Place,
  pathOf,
} from './losses.js';
import { unsharedRegions } from './unshared-regions.js';
import { webText } from './web-values.js';

export interface EncodeOptions {
  /** These move, as with postMessage. */
  transfer?: readonly object[];
  /** These move if the value holds them. */
  movable?: WeakSet<object>;
  /** The value was thrown, so it is treated like a part of an error. */
  thrown?: boolean;
  /** Parts of an error that lie deeper than this are dropped. */
  cutAt?: number;
  /** What a warning calls the value. By default, `arg`. */
  root?: string;
  /** The value is an array of the library's around the user's, which a warning's path leaves out. */
  isWrapped?: boolean;
  /** It goes into a SharedMap or a named Channel, which holds nothing but bytes. */
  isStored?: boolean;
  /** It is a thread's argument, whose reader can always wait for the event loop. */
  isArgument?: boolean;
  /** The warnings travel with the value, since its sender is about to end. */
  warnsReader?: boolean;
}

interface Unfilled extends Place {
  contents: unknown[] | Fields;
  /** The fields' keys, if they have been listed already. */
  keys: string[] | undefined;
  depth: number;
}

// Getters can make up objects without end.
const MOST_DEPTH = 200_000;
const MOST_TO_SEARCH = 12;
const NO_OPTIONS: EncodeOptions = {};

export class Encoder {
  extras: Extras | undefined;
  losses: Losses | undefined;

  readonly #met: object[] = [];
  #numbers: Map<object, number> | undefined;
  #unfilled: Unfilled[] = [];
  #belowErrors: Unfilled[] | undefined;
  #drops: boolean;
  /** Nothing that fits the bytes goes by port, since the reader may be unable to read one. */
  readonly avoidsPorts: boolean;
  #depth = 0;
  #place: Place | undefined;
  #key: string | number = 0;

  constructor(
    private readonly runtime: Runtime,
    readonly out: ByteWriter,
    value: unknown,
    private readonly options = NO_OPTIONS,
  ) {
    out.size = HEADER_SIZE;
    this.#drops = options.thrown === true;
    this.avoidsPorts = options.isStored || (!ports.read && !options.isArgument);
    if (options.transfer) for (const item of options.transfer) this.#transfer(item);
    // A map's increment reads and writes this one form of a number.
    if (options.isStored && typeof value === 'number') this.#writeDouble(value);
    else this.#write(value);
    // The strict parts go first, so that sharing an object with an error excuses nothing in it.
    this.#fillAll();
    if (this.#belowErrors) {
      this.#unfilled = this.#belowErrors;
      this.#drops = true;
      this.#fillAll();
    }
    const forReader = options.warnsReader ? this.losses : undefined;
    out.unsigned(forReader?.size ?? 0);
    if (forReader) for (const text of [...forReader].flat()) out.string(text);
  }

  #extras(): Extras {
    this.extras ??= new Extras();
    return this.extras;
  }

  #fillAll(): void {
    const { out } = this;
    for (let next = this.#unfilled.pop(); next; next = this.#unfilled.pop()) {
      const { contents } = next;
      this.#depth = next.depth;
      this.#place = next;
      if (Array.isArray(contents)) {
        out.unsigned(contents.length);
        for (let index = 0; index < contents.length; index++) {
          this.#key = index;
          this.#write(contents[index]);
        }
      } else {
        const keys = next.keys ?? Object.keys(contents);
        out.unsigned(keys.length);
        for (const key of keys) {
          out.string(key);
          this.#key = key;
          this.#write(contents[key]);
        }
      }
    }
  }

  #write(value: unknown): void {
    const { out } = this;
    if (typeof value === 'number') {
      const isUnsigned = value >>> 0 === value && !Object.is(value, -0);
      if (isUnsigned) out.tag(Tag.Unsigned);
      if (isUnsigned) out.unsigned(value);
      else this.#writeDouble(value);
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

  #writeDouble(value: number): void {
    this.out.tag(Tag.Double);
    this.out.double(value);
  }

  #refuseIfStored(value: object): void {
    if (!this.options.isStored) return;
    const path = pathOf(this.options.root ?? 'arg', this.#place, this.#key);
    const message = `${path} is ${describe(value)}, which cannot be stored. A SharedMap or a named Channel holds only data: no handle, port, shared or resizable buffer, Blob or key`;
    throw new DOMException(message, 'DataCloneError');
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

  #later(tag: Tag, contents: unknown[] | Fields, keys?: string[]): Unfilled {
    return { tag, contents, keys, depth: this.#depth + 1, parent: this.#place, key: this.#key };
  }

  #announce(tag: Tag, contents: unknown[] | Fields, keys?: string[]): void {
    this.out.tag(tag);
    this.#unfilled.push(this.#later(tag, contents, keys));
  }

  #noteLoss(loss: string): void {
    this.losses ??= new Map();
    if (this.losses.has(loss) || this.losses.size >= MOST_WARNINGS) return;
    const path = pathOf(this.options.root ?? 'arg', this.#place, this.#key);
    this.losses.set(loss, this.options.isWrapped ? path.replace(/(?<=^\w+)\[\d\]/, '') : path);
  }

  #fieldsOf(object: object): Fields {
    return this.#drops ? readableFields(object) : (object as Fields);
  }

  #writeNew(value: object): void {
    const { out } = this;
    // Cloning refuses these, with the error that users know from postMessage.
    if (typeof value !== 'object' || brands.isProxy(value)) structuredClone(value);
    const prototype = Object.getPrototypeOf(value);
    if (Array.isArray(value)) {
      const elements = denseElements(value);
      this.#announce(
        elements ? Tag.Array : Tag.SparseArray,
        elements ?? { ...this.#fieldsOf(value) },
      );
      if (!elements) out.unsigned(value.length);
      if (prototype !== Array.prototype) this.#notePrivateFields(traitsOf(prototype, value));
      return;
    }
    if (prototype === Object.prototype && this.#writePlain(value)) return;
    if (isHandle(value)) {
      this.#writeHandle(value);
    } else {
      const traits = traitsOf(prototype, value);
      if (this.#writeBranded(value)) this.#notePrivateFields(traits);
      else this.#writeInstance(value, traits);
    }
  }

  /** Says whether it is a plain object, and so was written. */
  #writePlain(value: object): boolean {
    if (ArrayBuffer.isView(value)) return false;
    const keys = Object.keys(value);
    if (!isPlain(value, keys.length > 0)) return false;
    if (this.#drops) this.#announce(Tag.Object, readableFields(value));
    else this.#announce(Tag.Object, value as Fields, keys);
    return true;
  }

  #notePrivateFields({ privateIn }: Traits): void {
    if (privateIn) this.#noteLoss(lostPrivateFields(privateIn));
  }

  /** Says whether it is one of the language's own kinds of data, and so was written. */
  #writeBranded(value: object): boolean {
    const { out } = this;
    if (ArrayBuffer.isView(value)) {
      this.#writeView(value);
    } else if (brands.isAnyArrayBuffer(value)) {
      this.#writeBuffer(value);
    } else if (brands.isMap(value)) {
      const keysAndValues: unknown[] = [];
      Map.prototype.forEach.call(value, (entry, key) => keysAndValues.push(key, entry));
      this.#announce(Tag.Map, keysAndValues);
    } else if (brands.isSet(value)) {
      this.#announce(Tag.Set, [...Set.prototype.values.call(value)]);
    } else if (brands.isDate(value)) {
      out.tag(Tag.Date);
      out.double(Date.prototype.getTime.call(value));
    } else if (brands.isRegExp(value)) {
      // A clone has none of the properties that the program may have overridden.
      const { source, flags } = structuredClone(value);
      out.tag(Tag.RegExp);
      out.string(source);
      out.string(flags);
    } else if (brands.isBoxedPrimitive(value)) {
      const primitive: unknown = structuredClone(value).valueOf();
      out.tag(Tag.Boxed);
      this.#write(primitive);
    } else {
      return false;
    }
    return true;
  }

  #writeHandle(handle: Handle): void {
    this.#refuseIfStored(handle);
    const type = typeOf(handle);
    const origin = originOf(type, this.runtime);
    if (origin) {
      const { name } = this.runtime.backend;
      throw new TypeError(`A ${type.name} of ${origin} cannot go to or from a ${name} thread`);
    }
    this.out.tag(Tag.Handle);
    this.out.string(type.name);
    this.out.unsigned(this.#extras().handles.push(handle) - 1);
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
    this.#belowErrors.push(this.#later(Tag.Object, fields));
  }

  #transfer(item: object): void {
    this.#refuseUnsharedRegion(item);
    if (!brands.isArrayBuffer(item)) this.#refuseIfStored(item);
    this.#extras().transfer.add(item);
    if (!brands.isArrayBuffer(item)) this.#extras().needsPort = true;
  }

  #moves(value: object): boolean {
    if (this.options.movable?.has(value)) this.#transfer(value);
    return this.extras?.transfer.has(value) === true;
  }

  #writeExternal(value: object): void {
    this.#refuseIfStored(value);
    // A joiner must get a thread's error, though it cannot get this part.
    if (this.avoidsPorts && this.options.thrown) throw new TypeError('It needs a port');
    this.out.tag(Tag.External);
    this.out.unsigned(this.#extras().externals.push(value) - 1);
  }

  #writeBorrowed(value: object): void {
    this.#writeExternal(value);
    this.#extras().borrowed.push(this.#extras().externals.length - 1);
  }

  #writeByPort(value: object, canBeCopied = true): void {
    if (canBeCopied) this.#writeBorrowed(value);
    else this.#writeExternal(value);
    this.#extras().needsPort = true;
  }

  #refuseUnsharedRegion(buffer: object): void {
    if (!unsharedRegions.has(buffer)) return;
    const reason =
      "this runtime cannot share a region's buffer with a thread; pass the SharedMemory, and read its buffer there";
    throw this.runtime.error('ENOTSUP', 'mmap', reason);
  }

  #writeBuffer(buffer: ArrayBufferLike): void {
    this.#refuseUnsharedRegion(buffer);
    const moves = this.#moves(buffer);
    refuseDetached(buffer);
    if (isResizable(buffer)) {
      this.#writeByPort(buffer);
    } else if (brands.isSharedArrayBuffer(buffer)) {
      this.#writeExternal(buffer);
    } else if (this.avoidsPorts || byteLengthOf(buffer) <= MOST_INLINE_BYTES) {
      this.out.tag(Tag.ArrayBuffer);
      this.out.binary(new Uint8Array(buffer));
    } else if (moves) {
      this.#writeBorrowed(buffer);
    } else {
      this.#writeExternal(this.#copyToMove(new Uint8Array(buffer)));
    }
  }

  /** A buffer with just these bytes. A large one is moved, which saves copying it again. */
  #copyToMove(bytes: Uint8Array): ArrayBuffer {
    const { buffer } = new Uint8Array(bytes);
    if (!this.avoidsPorts && buffer.byteLength > MOST_INLINE_BYTES) this.#transfer(buffer);
    return buffer;
  }

  #writeView(view: ArrayBufferView): void {
    const { out } = this;
    const name = viewNameOf(view);
    const read = gettersOfView(name);
    const buffer = read.buffer(view);
    this.#refuseUnsharedRegion(buffer);
    refuseDetached(buffer);
    const moves = this.#moves(buffer);
    // Only cloning can tell whether a view follows the length of its buffer.
    if (name !== 'Buffer' && isResizable(buffer)) {
      this.#writeByPort(view);
      return;
    }
    const byteLength = read.byteLength(view);
    // A Buffer is often a part of a pool, whose other parts are none of the reader's business.
    const goesAlone =
      name === 'Buffer' &&
      !brands.isSharedArrayBuffer(buffer) &&
      byteLength < byteLengthOf(buffer) &&
      !(moves && byteLengthOf(buffer) > MOST_INLINE_BYTES);
    out.tag(Tag.View);
    out.string(name);
    out.unsigned(goesAlone ? 0 : read.byteOffset(view));
    out.unsigned(byteLength);
    this.#writeObject(goesAlone ? this.#copyToMove(view as Uint8Array) : buffer);
  }

  #writeInstance(value: object, traits: Traits): void {
    if (isUncloneable(value)) structuredClone(value);
    if (isError(value)) {
      this.#writeError(value);
      if (!traits.hasGetters) this.#notePrivateFields(traits);
      return;
    }
    const moves = this.#moves(value);
    if (!moves && (this.#writeDead(value) || this.#writeFields(value, traits))) return;
    if (this.#drops && !moves) structuredClone(value);
    if (traits.clonesItself) this.#notePrivateFields(traits);
    if (Reflect.get(value, Symbol.toStringTag) === 'WebAssembly.Memory')
      this.#extras().hasWasmMemory = true;
    this.#writeByPort(value, !moves);
  }

  /** Says whether it is a guard or a signal, and so was written as an empty object. */
  #writeDead(value: object): boolean {
    const remedy = remedyFor(value);
    if (!remedy) return false;
    if (this.#drops) throw new TypeError(remedy);
    this.#noteLoss(remedy);
    this.#announce(Tag.Object, {});
    return true;
  }

  /** Says whether it was written. If not, only the host can clone it. */
  #writeFields(value: object, traits: Traits): boolean {
    const { builtIn } = traits;
    if (traits.clonesItself || values.isOpaque(value)) return false;
    const text = webText(value, traits);
    if (builtIn && text !== undefined) {
      this.#announce(Tag.Web, this.#fieldsOf(value), Object.keys(value));
      this.out.string(builtIn.name);
      this.out.string(text);
      this.#notePrivateFields(traits);
      return true;
    }
    const fields = this.#fieldsOf(value);
    const keys = Object.keys(fields);
    // Cloning is the only test of the remaining brands, but it would also copy all that lies below.
    const isTested =
      keys.length === 0 ||
      (builtIn && !this.#drops && (builtIn.isOfEngine ? hasCloneableFields : isShallow)(value));
    if (isTested && !clonesAsPlainObject(value)) return false;
    this.#announce(Tag.Object, fields, keys);
    // The engine refuses its own objects, so one that passed has only borrowed their prototype.
    if (builtIn && !(builtIn.isOfEngine && isTested)) this.#noteLoss(lostState(builtIn.name));
    else this.#notePrivateFields(traits);
    return true;
  }
}
