// Turns a routine's source, as source.ts stored it, back into a function in the environment that
// runs it.
//
// A function routine is compiled as a CommonJS module in its caller's folder, and a module routine
// is imported from there. The result is cached by the serial of the source's blob, so a pooled
// environment loads a routine once and later threads can start it synchronously.
import Module from 'node:module';
import { dirname } from 'node:path';
import { describe } from '../runtime/arguments.js';
import { loadBlob } from '../runtime/blob.js';
import type { Runtime } from '../runtime/runtime.js';
import { routineOrigins } from './caller.js';
import { helpersFor } from './compilers/helpers.js';
import { registry } from './define.js';
import { noteFailedLoad } from './failed-loads.js';
import {
  addTsxHooks,
  hasCompiler,
  importOrRequire,
  keepingCompiler,
  lacksTsxHooks,
} from './module-hooks.js';
import type { PendingWork } from './pending-work.js';
import { type Definition, type ModuleSource, type RoutineSource, textOf } from './source.js';

export { explainScope } from './hints.js';

export interface LoadedRoutine {
  run(argument: unknown, api: unknown): unknown;
  /** Set for a function routine. */
  expression?: string;
}

const REMEMBERED = 256;
const remembered = new WeakMap<Runtime, Map<number, LoadedRoutine>>();
let compiled = 0;

export const compiledRoutines = (): number => compiled;

// The code runs as a CommonJS module, so that import() and require() resolve relative to
// `filename`.
function evaluate<T>(code: string, filename: string): T {
  const module = new Module(filename) as Module & {
    _compile(code: string, filename: string): void;
  };
  module.filename = filename;
  module.paths = (
    Module as unknown as { _nodeModulePaths(from: string): string[] }
  )._nodeModulePaths(dirname(filename));
  module._compile(code, filename);
  return module.exports;
}

function compile(source: Extract<RoutineSource, { expression: string }>): LoadedRoutine {
  const { expression, strict, filename, origin } = source;
  const helpers = helpersFor(expression, origin).set('__filename', origin);
  compiled++;
  routineOrigins.set(filename, origin);
  const code = `${strict ? "'use strict';" : ''}module.exports = (${[...helpers.keys()]}) => ${expression}`;
  const make = evaluate<(...given: unknown[]) => LoadedRoutine['run']>(code, filename);
  return { run: make(...helpers.values()), expression };
}

type Namespace = Record<string, unknown> & { default?: Record<string, unknown> };

// Node finds only some of a CommonJS module's exports by name. All of them are on `default`.
function findNamed(namespace: Namespace, module: string, name: string): unknown {
  const found = [namespace[name], namespace.default?.[name]].find(
    (value) => typeof value === 'function',
  );
  if (!found) throw new TypeError(`${module} has no function exported as '${name}'`);
  return found;
}

// The spawning thread cannot learn the name of an export, and its source may have been compiled
// differently there. So a routine is known by its place in the order of its module's definitions.
// Source decides only when it shows that the two threads did not make the same definitions.
function counterpart(routines: object[], { index, texts }: Definition): object | undefined {
  const own = routines.map(textOf);
  const isInStep =
    own.length === texts.length &&
    own.every((text, at) => text === texts[at] || !texts.includes(text));
  if (isInStep) return routines[index];
  const earlierTwins = texts.slice(0, index).filter((text) => text === texts[index]).length;
  return routines.filter((_, at) => own[at] === texts[index])[earlierTwins];
}

function findDefined(namespace: Namespace, module: string, definition: Definition): unknown {
  const withoutQuery = (url: string) => url.replace(/[?#].*/, '');
  const exported = [...Object.values(namespace), ...Object.values(namespace.default ?? {})];
  const found = exported.find((value) => {
    const defining = registry().moduleOf.get(value as object);
    if (!defining || withoutQuery(defining.url) !== withoutQuery(module)) return false;
    return counterpart(defining.routines, definition) === value;
  });
  if (found) return found;
  const start = definition.texts[definition.index].replace(/\s+/g, ' ');
  throw new TypeError(
    `The routine ${describe(start)} is not exported by ${module}. Define it once, at the top level of that module, and export it: export const task = defineRoutine(import.meta.url, …)`,
  );
}

const importFrom = (specifier: string, from: string) =>
  evaluate<(name: string) => Promise<unknown>>(
    'module.exports = (name) => import(name)',
    from,
  )(specifier);

function importModule({ module, filename }: ModuleSource, work?: PendingWork): Promise<unknown> {
  const load = () => importOrRequire(module, filename, importFrom);
  return work && hasCompiler() ? keepingCompiler(work, load) : load();
}

async function importRoutine(source: ModuleSource, work?: PendingWork): Promise<LoadedRoutine> {
  const { module, export: wanted, startedBy } = source;
  const { loads } = registry();
  const chain = [...startedBy, module];
  loads.add(chain);
  try {
    const namespace = (await importModule(source, work).catch((error) => {
      noteFailedLoad();
      throw error;
    })) as Namespace;
    const run =
      typeof wanted === 'string'
        ? findNamed(namespace, module, wanted)
        : findDefined(namespace, module, wanted);
    return { run: run as LoadedRoutine['run'] };
  } finally {
    loads.delete(chain);
  }
}

/** Gives a promise only the first time that a module is asked for. */
export function loadRoutine(
  runtime: Runtime,
  blob: number,
  serial: number,
  work?: PendingWork,
): LoadedRoutine | Promise<LoadedRoutine> {
  const routines = remembered.get(runtime) ?? new Map<number, LoadedRoutine>();
  const known = routines.get(serial);
  if (known) return known;
  const remember = (routine: LoadedRoutine) => {
    if (routines.size >= REMEMBERED) routines.clear();
    remembered.set(runtime, routines.set(serial, routine));
    return routine;
  };
  const source: RoutineSource = JSON.parse(loadBlob(runtime, blob).toString());
  if ('module' in source) return importRoutine(source, work).then(remember);
  const routine = compile(source);
  if (!work || !lacksTsxHooks() || !/\bimport\s*\(/.test(source.expression))
    return remember(routine);
  return keepingCompiler(work, () => addTsxHooks(importFrom)).then(() => remember(routine));
}
