// Compilers rewrite functions to call helpers defined at the top of the file. A function routine is
// copied without them, so this file supplies the commonest, with the same names and signatures.
import { createRequire } from 'node:module';
import { requireOrImport } from './imports.js';
import { isCodeAt } from './syntax.js';

/** Loads tslib only when the helper is called, since most routines need none of it. */
const fromTslib =
  (name: keyof typeof import('./tslib.js')) =>
  (...args: unknown[]) =>
    require('./tslib.js')[name](...args);

const awaiter = fromTslib('__awaiter');
const asyncIteratorOf = fromTslib('__asyncValues');
const runMachine = fromTslib('__generator');
const addResource = fromTslib('__addDisposableResource');
const disposeResources = fromTslib('__disposeResources');

const toAsync = (steps: unknown) =>
  function (this: unknown, ...args: unknown[]) {
    return awaiter(this, args, undefined, steps);
  };

/** Babel and swc can also import a helper, and then call it as a member of its module. */
const orImported = <Helper extends object>(helper: Helper) =>
  Object.assign(helper, { default: helper, _: helper });

const HELPERS: Record<string, unknown> = {
  __requireOrImport: requireOrImport,

  // esbuild
  __name: (target: object, value: string) =>
    Object.defineProperty(target, 'name', { value, configurable: true }),
  __publicField: (target: object, key: PropertyKey, value: unknown) =>
    Object.defineProperty(target, key, {
      value,
      configurable: true,
      enumerable: true,
      writable: true,
    }),
  __using: (stack: unknown[], value: unknown, isAsync?: boolean) =>
    addResource({ stack }, value, isAsync),
  __callDispose: (stack: unknown[], error: unknown, hasError: boolean) =>
    disposeResources({ stack, error, hasError }),

  // tsc
  __addDisposableResource: addResource,
  __disposeResources: disposeResources,
  __awaiter: awaiter,
  __asyncValues: asyncIteratorOf,
  __generator: runMachine,

  // Babel
  _asyncToGenerator: orImported(toAsync),
  _asyncIterator: orImported(asyncIteratorOf),

  // swc
  _async_to_generator: toAsync,
  _async_iterator: asyncIteratorOf,
  _ts_generator: orImported(runMachine),
};

// Istanbul counts statements, functions and branches. Those of another thread are not reported.
const COUNTER = /\bcov_\w+(?=(?:\(\))?\.[sfb]\[\d)/g;

function unreportedCounters(): unknown {
  const counts: number[] = [];
  const counters = { s: counts, f: counts, b: new Proxy([], { get: () => counts }) };
  return Object.assign(() => counters, counters);
}

// In CommonJS output, a module's own exported variable is `exports.name`. It must not read as
// undefined.
const exportsOutOfScope = () =>
  new Proxy(
    {},
    {
      get(own, name) {
        if (typeof name === 'symbol' || name in own) return Reflect.get(own, name);
        throw new ReferenceError(`${name} is not defined`);
      },
    },
  );

/** The values of the names that a compiler put in a source from the file `origin`. */
export function helpersFor(source: string, origin: string): Map<string, unknown> {
  const found = new Map<string, unknown>();
  // A bundler numbers helpers where names clash.
  for (const [name, base] of source.matchAll(/\b(_[a-zA-Z_]+)\d*\b/g))
    if (Object.hasOwn(HELPERS, base)) found.set(name, HELPERS[base]);
  for (const [name] of source.matchAll(COUNTER)) found.set(name, unreportedCounters());
  const inCode = (pattern: RegExp) =>
    [...source.matchAll(pattern)].filter(({ index }) => isCodeAt(source, index));
  for (const [name] of inCode(/\btslib_\d+(?=\.__)/g))
    found.set(name, createRequire(origin)('tslib'));
  if (inCode(/(?<![\w$.])exports\./g).length > 0) found.set('exports', exportsOutOfScope());
  return found;
}
