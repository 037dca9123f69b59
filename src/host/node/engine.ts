// What the JavaScript runtime can do. Bun and Deno claim a version of Node, so none is trusted.
import type { Refusal, WorkerAbilities } from '../host.js';
import { startDenial } from './permissions.js';

/** It brings all of Node's streams with it, which a program that only locks does not need. */
export const workerThreads = (): typeof import('node:worker_threads') =>
  require('node:worker_threads');

const { moduleLoadList } = process as { moduleLoadList?: string[] };

/**
 * Whether Node's own event loop, streams and ports are underneath. Only they show what a thread has
 * left behind, so only they allow a pool. Other runtimes leave Node's list of bindings empty.
 */
export const HAS_NODE_INTERNALS: boolean =
  moduleLoadList?.some((name) => name.startsWith('Internal Binding ')) === true;

const OLD_RUNTIME =
  'this runtime copies a SharedArrayBuffer when it clones one, so it cannot run threads; upgrade it, or use Node';

export function threadRefusal(): Refusal | undefined {
  const denied = startDenial('worker', 'the Workers that threads run in');
  if (denied) return ['EPERM', denied];
  const clonesShareMemory =
    HAS_NODE_INTERNALS || structuredClone(new SharedArrayBuffer(4)) instanceof SharedArrayBuffer;
  return clonesShareMemory ? undefined : ['ENOTSUP', OLD_RUNTIME];
}

const PROBED_HEAP_MB = 64;
let abilities: WorkerAbilities | undefined;

function probeWorker(): WorkerAbilities {
  const { Worker } = workerThreads();
  const resourceLimits = { maxOldGenerationSizeMb: PROBED_HEAP_MB };
  const worker = new Worker('', { eval: true, resourceLimits }).on('error', () => {});
  const hasLimits = worker.resourceLimits?.maxOldGenerationSizeMb === PROBED_HEAP_MB;
  // An end that is reported before terminate() returns is not a real one: the Worker runs on.
  let terminates = true;
  worker.once('exit', () => (terminates = false)).terminate();
  return { terminates, hasLimits };
}

/** Outside Node, the first call starts one. */
export function workerAbilities(): WorkerAbilities {
  abilities ??= HAS_NODE_INTERNALS ? { terminates: true, hasLimits: true } : probeWorker();
  return abilities;
}
