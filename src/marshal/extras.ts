// What travels beside a value's bytes.
import { ports } from '#host/ports.js';
import type { Port } from '../host/host.js';
import type { Handle } from '../runtime/handle.js';
import { brands, byteLengthOf } from './brands.js';

export class Extras {
  readonly handles: Handle[] = [];
  readonly externals: object[] = [];
  /** What the sender will lose. */
  readonly transfer = new Set<object>();
  /** The indices of the externals that the sender can still change, and that can be copied. */
  readonly borrowed: number[] = [];
  /** Something other than a buffer travels, which only a message port can carry. */
  needsPort = false;
  hasWasmMemory = false;
  #waitingPorts: Port[] | undefined;

  /** The memory that the externals keep. A shared buffer costs no more for being sent again. */
  get externalBytes(): number {
    const sizeOf = (item: object) =>
      brands.isArrayBuffer(item) ? byteLengthOf(item) : item instanceof Blob ? item.size : 0;
    return this.externals.reduce((sum, item) => sum + (sizeOf(item) || 0), 0);
  }

  /** Copies what is borrowed. A listed buffer stays the sender's until the message is staged. */
  snapshot(): void {
    if (this.#waitingPorts) return;
    const { externals, borrowed, transfer } = this;
    this.#waitingPorts = [...transfer].filter(ports.isPort).filter((port) => !ports.isClosed(port));
    if (borrowed.length === 0) return;
    // In one call, so that views keep sharing their buffers.
    const copies = structuredClone(borrowed.map((index) => externals[index]));
    for (const [at, copy] of copies.entries()) {
      externals[borrowed[at]] = copy;
      if (brands.isArrayBuffer(copy)) transfer.add(copy);
    }
  }

  /** Node closes a port when its other end closes, and then refuses to transfer it. */
  replaceClosedPorts(): void {
    for (const port of this.#waitingPorts?.filter(ports.isClosed) ?? []) {
      this.transfer.delete(port);
      const index = this.externals.indexOf(port);
      if (index < 0) continue;
      const [port1, port2] = ports.channel();
      port2.close();
      this.externals[index] = port1;
      this.transfer.add(port1);
    }
  }
}
