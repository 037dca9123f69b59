// A Worker's output waits for its parent's event loop, which may be blocked in a join. So a thread
// writes to the descriptor itself. It leaves the bytes to the pool's owner only where that makes a
// difference: the owner's stream has been replaced, or the write failed and must fail there too.

import { writeSync } from 'node:fs';
import { Flag, Route } from '../../flags.js';
import { now, realTimers } from '../intrinsics.js';

const pause = new Int32Array(new SharedArrayBuffer(4));
// An owner that has not died of a failed write by then is blocked, and never will.
const OWNER_GRACE_MS = 1000;

/** Waits until the supervisor has taken, and discarded, what was printed while the Worker started. */
export function afterStartUpOutput(next: () => void): void {
  realTimers.setImmediate(() => {
    const waiting = [process.stdout, process.stderr].find((stream) => stream.writableLength > 0);
    if (waiting) waiting.write('', () => afterStartUpOutput(next));
    else next();
  });
}

export class Output {
  /** When a write of the present thread first failed, by descriptor. */
  readonly #failedAt: (number | undefined)[] = [];

  constructor(
    private readonly flags: Int32Array,
    private readonly leaveOutput: (bytes: Uint8Array) => void,
    private readonly stopThread: (error: unknown) => void,
  ) {
    this.#takeOver(process.stdout, Flag.Stdout);
    this.#takeOver(process.stderr, Flag.Stderr);
  }

  threadBegins(): void {
    if (this.#failedAt.length > 0) this.#failedAt.length = 0;
  }

  #takeOver(stream: NodeJS.WriteStream, descriptor: number): void {
    stream._writev = (chunks, done) => {
      for (const { chunk, encoding } of chunks)
        this.#write(descriptor, typeof chunk === 'string' ? Buffer.from(chunk, encoding) : chunk);
      done();
    };
  }

  #write(descriptor: number, bytes: Uint8Array): void {
    if (this.flags[descriptor] === Route.ThroughOwner) {
      this.#leaveToOwner(descriptor, bytes);
      return;
    }
    for (let written = 0; written < bytes.length; ) {
      try {
        written += writeSync(descriptor, bytes, written);
      } catch (error) {
        // The main thread makes a pipe non-blocking.
        if ((error as NodeJS.ErrnoException).code !== 'EAGAIN') {
          this.#fail(descriptor, bytes.subarray(written), error);
          return;
        }
        Atomics.wait(pause, 0, 0, 1);
      }
    }
  }

  #fail(descriptor: number, unwritten: Uint8Array, error: unknown): void {
    const failedAt = this.#failedAt[descriptor];
    if (failedAt === undefined) {
      this.#failedAt[descriptor] = now();
      this.#leaveToOwner(descriptor, unwritten);
    } else if (
      this.flags[descriptor] === Route.DirectOrFatal &&
      now() - failedAt > OWNER_GRACE_MS
    ) {
      this.stopThread(error);
    }
  }

  #leaveToOwner(descriptor: number, bytes: Uint8Array): void {
    this.leaveOutput(Buffer.concat([Uint8Array.of(descriptor), bytes]));
  }
}
