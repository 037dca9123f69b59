// Records which module each defined routine belongs to. Every program loads this file, so the rest
// of the work is left to source.ts and routines.ts.
import { host } from '#host/basics.js';
import { checkFunction, wrongType } from '../runtime/arguments.js';
import type { FunctionRoutine } from './routine.js';

/** One evaluation of a module that defines routines. */
export interface DefiningModule {
  url: string;
  /** What tells this evaluation of the module from another. */
  record: unknown;
  /** In the order of their definition. */
  routines: object[];
}

interface Registry {
  moduleOf: WeakMap<object, DefiningModule>;
  latest: Map<string, DefiningModule>;
  /**
   * One list for each module that this thread is loading for a routine. It holds the modules whose
   * loading led to this thread, and then that module.
   */
  loads: Set<string[]>;
}

const REGISTRY = Symbol.for('posix-threads.routines');

/** The copy of the library that defines a routine need not be the one that spawns or runs it. */
export function registry(): Registry {
  if (!(REGISTRY in globalThis)) {
    const value: Registry = { moduleOf: new WeakMap(), latest: new Map(), loads: new Set() };
    Object.defineProperty(globalThis, REGISTRY, { value });
  }
  return Reflect.get(globalThis, REGISTRY);
}

// `new Worker(new URL(…))` is the one expression from which Vite and webpack both make a bundle of a
// module. It is evaluated with a stand-in for Worker, which only notes the bundle's URL.
function urlInWorkerCall(makeWorker: () => unknown): URL {
  const before = Object.getOwnPropertyDescriptor(globalThis, 'Worker');
  let url: unknown;
  function Worker(given: unknown): void {
    url = given;
  }
  try {
    Object.defineProperty(globalThis, 'Worker', { value: Worker, configurable: true });
    makeWorker();
  } finally {
    if (before) Object.defineProperty(globalThis, 'Worker', before);
    else Reflect.deleteProperty(globalThis, 'Worker');
  }
  if (url === undefined)
    throw new TypeError('module must be import.meta.url, or a function that calls new Worker(url)');
  return new URL(host.moduleUrl(String(url)));
}

function urlOf(given: unknown): string {
  const module = typeof given === 'function' ? urlInWorkerCall(given as () => unknown) : given;
  if (module instanceof URL) return module.href;
  if (typeof module !== 'string' || module === '')
    wrongType('module', 'import.meta.url, __filename or a URL', module);
  return host.moduleUrl(module);
}

/**
 * Marks a function that `module` exports, and gives it back. A thread loads the module and calls
 * that export, so the routine keeps its imports and its scope.
 *
 * @param module `import.meta.url` or `__filename`. In a bundle for a browser it is
 * `() => new Worker(new URL('./this-file.js', import.meta.url), { type: 'module' })`, which starts no Worker.
 */
export function defineRoutine<Fn extends FunctionRoutine<never, unknown>>(
  module: string | URL | (() => unknown),
  fn: Fn,
): Fn {
  const url = urlOf(module);
  checkFunction(fn, 'fn');
  const { moduleOf, latest } = registry();
  const record = host.evaluationOf(url);
  let defining = latest.get(url);
  if (!defining || defining.record !== record) {
    defining = { url, record, routines: [] };
    latest.set(url, defining);
  }
  defining.routines.push(fn);
  moduleOf.set(fn, defining);
  return fn;
}
