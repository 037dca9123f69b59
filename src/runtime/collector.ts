// Helps V8's garbage collector in ways that JavaScript has no call for.
import type { Context, Script } from 'node:vm';

let emptyJob: { script: Script; context: Context } | undefined;

/**
 * V8 keeps the target of a WeakRef alive until the present job ends, and a thread that only blocks
 * is in one job for life. Running a job in another context releases those targets, and runs none of
 * this context's microtasks.
 */
export function forgetWeakTargets(): void {
  if (!emptyJob) {
    const vm = require('node:vm') as typeof import('node:vm');
    const context = vm.createContext({}, { microtaskMode: 'afterEvaluate' });
    emptyJob = { script: new vm.Script(''), context };
  }
  emptyJob.script.runInContext(emptyJob.context);
}

// An allocator maps a block of this size afresh, so it takes no memory until it is written to.
const BLOCK_BYTES = 33 * 2 ** 20;

/** Tells V8 of memory outside its heap, by keeping untouched buffers of about the same size. */
export class ExternalMemory {
  readonly #blocks: ArrayBuffer[] = [];

  /** Says whether it has grown by enough to matter. */
  report(bytes: number): boolean {
    const wanted = Math.floor(bytes / BLOCK_BYTES);
    const blocks = this.#blocks;
    if (wanted <= blocks.length) {
      if (wanted + 1 < blocks.length) blocks.length = Math.max(0, wanted + 1);
      return false;
    }
    try {
      while (blocks.length < wanted) blocks.push(new ArrayBuffer(BLOCK_BYTES));
    } catch {
      // V8 has collected all that it could before it refused, so the purpose is served.
      blocks.length = wanted;
    }
    return true;
  }
}
