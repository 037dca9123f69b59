import type { Bytes, Encoding } from '../host.js';

// A call takes only so many arguments.
const CHARACTERS_AT_ONCE = 8192;
const double = new Float64Array(1);
const doubleBytes = new Uint8Array(double.buffer);

// TextDecoder has no true Latin-1, and would replace a lone surrogate.
function textOf(codes: Uint8Array | Uint16Array): string {
  let text = '';
  for (let at = 0; at < codes.length; at += CHARACTERS_AT_ONCE)
    text += Reflect.apply(String.fromCharCode, null, codes.subarray(at, at + CHARACTERS_AT_ONCE));
  return text;
}

export class WebBytes extends Uint8Array implements Bytes {
  #part(start: number, end: number): Uint8Array {
    const length = Math.max(0, Math.min(end, this.length) - start);
    return new Uint8Array(this.buffer, this.byteOffset + start, length);
  }

  override toString(encoding: Encoding = 'utf8', start = 0, end = this.length): string {
    const part = this.#part(start, end);
    if (encoding === 'latin1') return textOf(part);
    // A copy is aligned, and is not shared, which TextDecoder would refuse.
    const copy = part.slice();
    return encoding === 'utf8'
      ? new TextDecoder('utf-8', { ignoreBOM: true }).decode(copy)
      : textOf(new Uint16Array(copy.buffer));
  }

  write(text: string, offset: number, length: number, encoding: Encoding): number {
    for (let index = 0, at = offset; index < text.length; index++) {
      const code = text.charCodeAt(index);
      this[at++] = code;
      if (encoding === 'utf16le') this[at++] = code >> 8;
    }
    return length;
  }

  copy(target: Uint8Array, targetStart = 0, start = 0, end = this.length): number {
    const part = this.#part(start, Math.min(end, start + target.length - targetStart));
    target.set(part, targetStart);
    return part.length;
  }

  readDoubleLE(offset: number): number {
    for (let at = 0; at < 8; at++) doubleBytes[at] = this[offset + at];
    return double[0];
  }

  writeDoubleLE(value: number, offset: number): number {
    double[0] = value;
    for (let at = 0; at < 8; at++) this[offset + at] = doubleBytes[at];
    return offset + 8;
  }
}
