// Reads and writes the numbers and strings of format.ts.
import { host } from '#host/basics.js';
import type { Bytes } from '../host/host.js';
import { Tag } from './format.js';

// Up to these lengths a loop is quicker than a call into the host.
const SHORT_TO_WRITE = 40;
const SHORT_TO_READ = 12;
const BEYOND_LATIN1 = /[\u0100-\uffff]/;
const MOST_UNSIGNED_SIZE = 8;

export class ByteWriter {
  bytes: Bytes = host.Bytes.allocUnsafe(128);
  size = 0;

  #makeRoom(more: number): Bytes {
    if (this.size + more > this.bytes.length) {
      const grown = host.Bytes.allocUnsafe(Math.max(2 * this.bytes.length, this.size + more));
      this.bytes.copy(grown, 0, 0, this.size);
      this.bytes = grown;
    }
    return this.bytes;
  }

  tag(tag: Tag): void {
    this.#makeRoom(1)[this.size++] = tag;
  }

  /** Seven bits to a byte, the lowest first. */
  unsigned(value: number): void {
    const bytes = this.#makeRoom(MOST_UNSIGNED_SIZE);
    for (; value >= 128; value = Math.floor(value / 128)) bytes[this.size++] = 128 | (value % 128);
    bytes[this.size++] = value;
  }

  double(value: number): void {
    this.size = this.#makeRoom(8).writeDoubleLE(value, this.size);
  }

  binary(content: Uint8Array): void {
    this.unsigned(content.length);
    this.#makeRoom(content.length).set(content, this.size);
    this.size += content.length;
  }

  string(text: string): void {
    const { length } = text;
    if (length <= SHORT_TO_WRITE && this.#shortLatin1(text)) return;
    const isWide = BEYOND_LATIN1.test(text);
    const size = isWide ? 2 * length : length;
    this.tag(isWide ? Tag.Utf16 : Tag.Latin1);
    this.unsigned(size);
    this.size += this.#makeRoom(size).write(text, this.size, size, isWide ? 'utf16le' : 'latin1');
  }

  #shortLatin1(text: string): boolean {
    const bytes = this.#makeRoom(2 + text.length);
    let at = this.size;
    bytes[at++] = Tag.Latin1;
    bytes[at++] = text.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 255) return false;
      bytes[at++] = code;
    }
    this.size = at;
    return true;
  }
}

// V8 looks a new string up in its table before using it as a key, and one that is kept skips that.
const knownKeys = new Array<string>(512).fill('');

export function malformed(what: string): never {
  throw new Error(`the bytes hold ${what}`);
}

/** Stored bytes may be damaged, so nothing is read past `end`, and no size is taken on trust. */
export class ByteReader {
  constructor(
    private readonly bytes: Bytes,
    private at: number,
    private readonly end: number,
  ) {}

  get isAtEnd(): boolean {
    return this.at === this.end;
  }

  /** Passes over this many bytes, and gives where they start. */
  #skip(size: number): number {
    if (!(size <= this.end - this.at)) malformed('less than they announce');
    this.at += size;
    return this.at - size;
  }

  tag(): Tag {
    return this.bytes[this.#skip(1)];
  }

  /** A number of things that each take at least a byte. */
  count(): number {
    const count = this.unsigned();
    return count <= this.end - this.at ? count : malformed('less than they announce');
  }

  unsigned(): number {
    let value = 0;
    for (let unit = 1; ; unit *= 128) {
      const byte = this.tag();
      if (byte < 128) return value + byte * unit;
      value += (byte - 128) * unit;
    }
  }

  double(): number {
    return this.bytes.readDoubleLE(this.#skip(8));
  }

  /** Gives a copy. */
  binary(): Uint8Array {
    const start = this.#skip(this.unsigned());
    return new Uint8Array(this.bytes.subarray(start, this.at));
  }

  string(tag = this.tag()): string {
    const size = this.unsigned();
    const start = this.#skip(size);
    if (tag === Tag.Utf16) return this.bytes.toString('utf16le', start, this.at);
    if (tag !== Tag.Latin1) malformed('no string where one belongs');
    if (size > SHORT_TO_READ) return this.bytes.toString('latin1', start, this.at);
    let text = '';
    for (let at = start; at < this.at; at++) text += String.fromCharCode(this.bytes[at]);
    return text;
  }

  /** A string that is likely to come again. */
  key(): string {
    const { bytes } = this;
    const size = bytes[this.at + 1];
    if (bytes[this.at] !== Tag.Latin1 || size > SHORT_TO_WRITE) return this.string();
    const start = this.at + 2;
    let hash = size;
    for (let index = 0; index < size; index++) hash = (hash * 31 + bytes[start + index]) & 511;
    const known = knownKeys[hash];
    let isSame = known.length === size;
    for (let index = 0; isSame && index < size; index++)
      isSame = known.charCodeAt(index) === bytes[start + index];
    if (isSame) this.#skip(2 + size);
    else knownKeys[hash] = this.string();
    return knownKeys[hash];
  }
}
