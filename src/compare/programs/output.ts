import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';

const MOST_BYTES = 1 << 20;
const END_BYTES = 16_384;

/** What a program prints. It keeps the start, the end and a digest of the whole. */
export class Output {
  readonly #chunks: Buffer[] = [];
  readonly #hash = createHash('sha256');
  #size = 0;
  #end = Buffer.alloc(0);

  readonly add = (chunk: Buffer): void => {
    if (this.#size < MOST_BYTES) this.#chunks.push(chunk.subarray(0, MOST_BYTES - this.#size));
    const excess = chunk.subarray(Math.max(0, MOST_BYTES - this.#size));
    if (excess.length) this.#end = Buffer.concat([this.#end, excess]).subarray(-END_BYTES);
    this.#size += chunk.length;
    this.#hash.update(chunk);
  };

  /** The whole text, or of a long one its start and its end. */
  readEnds(): string {
    return Buffer.concat([...this.#chunks, this.#end]).toString();
  }

  /** There is a digest only where the text does not tell it all. */
  read(): { text: string; digest?: string } {
    const bytes = Buffer.concat(this.#chunks);
    const isWhole = this.#size <= MOST_BYTES && isUtf8(bytes);
    const digest = isWhole ? undefined : this.#hash.copy().digest('hex').slice(0, 16);
    return { text: bytes.toString(), digest };
  }
}
