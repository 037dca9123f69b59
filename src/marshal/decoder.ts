// Reads a value in the format of format.ts. It runs none of the program's code.
import { host } from '#host/basics.js';
import type { Bytes } from '../host/host.js';
import type { Handle } from '../runtime/handle.js';
import { brands, type Fields } from './brands.js';
import { ByteReader, malformed } from './bytes.js';
import { blankError, fillError } from './error-record.js';
import { HEADER_SIZE, Tag } from './format.js';
import { warnOf } from './losses.js';
import { webValue } from './web-values.js';

/** What came beside the bytes. */
export interface ArrivedExtras {
  readonly externals: readonly unknown[];
  adopt(type: string, index: number): Handle;
}

interface Unfilled {
  tag: Tag;
  container: object;
  complete: (() => void) | undefined;
}

type ViewClass = {
  new (buffer: ArrayBufferLike, offset: number, length: number): ArrayBufferView;
  BYTES_PER_ELEMENT?: number;
};

const DROPPED = Symbol('dropped');
const VIEW_NAME = /^(Buffer|DataView|(Big)?(Uint|Int|Float)\d+(Clamped)?Array)$/;
const MOST_HOLES_TO_ALLOCATE = 1024;

// V8 allocates every hole of a new array, unless it has an element far past its end.
function sparseArray(length: number): unknown[] {
  if (length <= MOST_HOLES_TO_ALLOCATE) return new Array(length);
  const array: unknown[] = [];
  array[length - 1] = undefined;
  delete array[length - 1];
  array.length = length;
  return array;
}

class Decoder {
  readonly #met: object[] = [];
  #unfilled: Unfilled[] = [];
  #belowErrors: Unfilled[] | undefined;

  constructor(
    private readonly input: ByteReader,
    private readonly extras: ArrivedExtras | undefined,
  ) {}

  decode(): unknown {
    const value = this.#read();
    this.#fillAll();
    if (this.#belowErrors) {
      this.#unfilled = this.#belowErrors;
      this.#fillAll();
    }
    const { input } = this;
    for (let left = input.count(); left > 0; left--) warnOf(input.string(), input.string());
    if (!this.extras && !input.isAtEnd) malformed('more than one value');
    return value === DROPPED ? undefined : value;
  }

  #fillAll(): void {
    for (let next = this.#unfilled.pop(); next; next = this.#unfilled.pop()) {
      const { tag, container } = next;
      for (let left = this.input.count(); left > 0; left--) {
        if (tag === Tag.Array) {
          const element = this.#read();
          if (element === DROPPED) (container as unknown[]).length++;
          else (container as unknown[]).push(element);
        } else if (tag === Tag.Set) {
          const member = this.#read();
          if (member !== DROPPED) (container as Set<unknown>).add(member);
        } else if (tag === Tag.Map) {
          const key = this.#read();
          const value = this.#read();
          left--;
          if (key !== DROPPED && value !== DROPPED)
            (container as Map<unknown, unknown>).set(key, value);
        } else {
          this.#readField(container as Fields);
        }
      }
      next.complete?.();
    }
  }

  #readField(fields: Fields): void {
    const key = this.input.key();
    const value = this.#read();
    if (value === DROPPED) return;
    // Assigning would call an inherited setter, such as that of __proto__.
    if (key in fields) {
      const field = { value, enumerable: true, writable: true, configurable: true };
      Object.defineProperty(fields, key, field);
    } else {
      fields[key] = value;
    }
  }

  #read(): unknown {
    const { input } = this;
    const tag = input.tag();
    switch (tag) {
      case Tag.Unsigned:
        return input.unsigned();
      case Tag.Latin1:
      case Tag.Utf16:
        return input.string(tag);
      case Tag.Double:
        return input.double();
      case Tag.True:
        return true;
      case Tag.False:
        return false;
      case Tag.Null:
        return null;
      case Tag.Undefined:
        return undefined;
      case Tag.BigInt:
        return (input.tag() === Tag.True ? -1n : 1n) * BigInt(`0x${input.string()}`);
      case Tag.Reference:
        return this.#met[input.unsigned()] ?? malformed('a reference to nothing');
      case Tag.Dropped:
        return DROPPED;
    }
    const object = this.#readNew(tag);
    this.#met.push(object);
    return object;
  }

  #announced(tag: Tag, container: object): object {
    this.#unfilled.push({ tag, container, complete: undefined });
    return container;
  }

  #readNew(tag: Tag): object {
    const { input } = this;
    switch (tag) {
      case Tag.Object:
        return this.#announced(tag, {});
      case Tag.Array:
        return this.#announced(tag, []);
      case Tag.SparseArray:
        return this.#announced(tag, sparseArray(input.unsigned()));
      case Tag.Map:
        return this.#announced(tag, new Map());
      case Tag.Set:
        return this.#announced(tag, new Set());
      case Tag.Web:
        return this.#announced(tag, webValue(input.key(), input.string()));
      case Tag.Error:
        return this.#readError();
      case Tag.Date:
        return new Date(input.double());
      case Tag.Handle:
        return this.extras?.adopt(input.key(), input.unsigned()) ?? malformed('a handle');
      case Tag.ArrayBuffer:
        return input.binary().buffer;
      case Tag.View:
        return this.#readView();
      case Tag.External:
        return this.extras?.externals[input.unsigned()] ?? malformed('an external');
      case Tag.RegExp:
        return new RegExp(input.string(), input.string());
      case Tag.Boxed:
        return Object(this.#read());
      default:
        return malformed(`the unknown tag ${tag}`);
    }
  }

  #readError(): Error {
    const { input } = this;
    const [className, name, message] = [input.key(), input.key(), input.string()];
    const enumerable = Array.from({ length: input.count() }, () => input.key());
    const fields: Fields = Object.create(null);
    const error = blankError(className, name, message);
    const complete = () => fillError(error, { className, name, fields, enumerable });
    this.#belowErrors ??= [];
    this.#belowErrors.push({ tag: Tag.Object, container: fields, complete });
    return error;
  }

  #readView(): ArrayBufferView {
    const { input } = this;
    const name = input.key();
    const offset = input.unsigned();
    const size = input.unsigned();
    const buffer = this.#read() as ArrayBuffer;
    if (!brands.isAnyArrayBuffer(buffer) || !VIEW_NAME.test(name)) malformed('a wrong view');
    if (name === 'Buffer') return host.Bytes.from(buffer, offset, size);
    const View: ViewClass = Reflect.get(globalThis, name);
    return new View(buffer, offset, size / (View.BYTES_PER_ELEMENT ?? 1));
  }
}

export const decode = (bytes: Bytes, start: number, end: number, extras?: ArrivedExtras): unknown =>
  new Decoder(new ByteReader(bytes, start + HEADER_SIZE, end), extras).decode();
