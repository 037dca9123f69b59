// Turns a routine into text that another thread can load.
import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkString, wrongType } from '../runtime/arguments.js';
import { storeBlob } from '../runtime/blob.js';
import type { Reference } from '../runtime/references.js';
import type { Runtime } from '../runtime/runtime.js';
import { type Caller, caller } from './caller.js';
import { restoreImports } from './compilers/imports.js';
import { syntaxErrorIn } from './compilers/syntax.js';
import { type DefiningModule, registry } from './define.js';

/** Says which of its module's defined routines is meant: see `findDefined` in loader.ts. */
export interface Definition {
  index: number;
  /** The source of each of them, as the spawning thread has it. */
  texts: string[];
}

export interface ModuleSource {
  filename: string;
  module: string;
  export: string | Definition;
  /** The modules whose loading led to this spawn, outermost first. */
  startedBy: string[];
}

/** `filename` is what the routine's own imports are relative to, and `origin` the calling file. */
export type RoutineSource =
  { filename: string; expression: string; strict: boolean; origin: string } | ModuleSource;

const REMEMBERED = 256;
const remembered = new WeakMap<Runtime, Map<string, Reference>>();

// A `{ module }` may spawn itself as it loads and still come to an end, by a flag in the
// environment or by getting an environment that has loaded it already.
const MOST_NESTED_LOADS = 3;

const definedKeys = new WeakMap<object, string>();
let definedCount = 0;

export const MODULE_FORM =
  'the module form, which keeps its scope. In a file of its own: export const task = defineRoutine(import.meta.url, …), with __filename in CommonJS';
export const SCOPE_REMEDY = `pass it in the argument, or use ${MODULE_FORM}`;

export const textOf = (routine: object): string => Function.prototype.toString.call(routine);

function functionSource(source: string, name: string, { file, line }: Caller): RoutineSource {
  // The label is the routine's file name in stack traces.
  const label = line === undefined ? '[routine]' : `[routine from ${basename(file)} line ${line}]`;
  const filename = join(dirname(file), label);
  let firstError: unknown;
  // Strict mode is tried first, so that assigning to an outer variable throws rather than creating
  // a global.
  for (const strict of [true, false]) {
    for (const expression of [`(${source}\n)`, `Object.values({${source}\n})[0]`]) {
      const error = syntaxErrorIn(`${strict ? "'use strict';" : ''}${expression}`);
      if (!error) return { filename, expression: restoreImports(expression), strict, origin: file };
      firstError ??= error;
    }
  }
  const cause = source.includes('[native code]')
    ? 'it is bound or built in'
    : (firstError as Error).message;
  throw new TypeError(
    `${name} cannot be sent to another thread (${cause}). If it needs something from outside, ${SCOPE_REMEDY}`,
  );
}

function moduleSpecifier(module: unknown, name: string): string {
  if (module instanceof URL) return module.href;
  if (typeof module !== 'string' || module === '')
    wrongType(`${name}.module`, 'a URL or a path', module);
  const isPath = isAbsolute(module) || module.startsWith('.') || existsSync(module);
  return isPath ? pathToFileURL(resolve(module)).href : module;
}

/** Gives the loads that a thread for `module` would be nested in. Throws if they have no end. */
function nestedLoads(module: string, name: string, most: number): string[] {
  const { loads } = registry();
  // Making a key starts no thread.
  if (loads.size === 0 || name === 'destructor') return [];
  const chain = [...loads].flat();
  if (chain.filter((loading) => loading === module).length < most) return chain;
  throw new Error(
    `${module} starts a thread as it loads, and that thread must load it too, so this would recurse without end. Move the routine to a module that starts no threads, or start them only if (isMainThread), from node:worker_threads`,
  );
}

type Identity = [key: string, describe: () => RoutineSource];

function identifyDefined(
  routine: object,
  { url, routines }: DefiningModule,
  name: string,
): Identity {
  let key = definedKeys.get(routine);
  if (key === undefined) {
    key = `\0${definedCount++}`;
    definedKeys.set(routine, key);
  }
  const startedBy = nestedLoads(url, name, 1);
  return [
    key + startedBy.join('\0'),
    () => ({
      filename: join(sep, '[routine]'),
      module: url,
      export: { index: routines.indexOf(routine), texts: routines.map(textOf) },
      startedBy,
    }),
  ];
}

function identify(routine: unknown, name: string): Identity {
  if (typeof routine === 'function') {
    const defining = registry().moduleOf.get(routine);
    if (defining) return identifyDefined(routine, defining, name);
    const source = textOf(routine);
    // Finding the caller costs more than a spawn, so it is part of the cache key only for a routine
    // that depends on its file's location.
    if (!/\b(import|require|__dirname|__filename|__vite_ssr_dynamic_import__)\b/.test(source))
      return [source, () => functionSource(source, name, caller())];
    const site = caller();
    return [`${site.file}\0${source}`, () => functionSource(source, name, site)];
  }
  if (typeof routine !== 'object' || routine === null || !('module' in routine))
    wrongType(name, 'a function or { module, export }', routine);
  const given = routine as { module?: unknown; export?: unknown };
  const module = moduleSpecifier(given.module, name);
  const exported = checkString(given.export ?? 'default', `${name}.export`);
  const directory = /^\w+:/.test(module) ? sep : dirname(caller().file);
  const startedBy = nestedLoads(module, name, MOST_NESTED_LOADS);
  return [
    `\0${directory}\0${module}\0${exported}\0${startedBy.join('\0')}`,
    () => ({ filename: join(directory, '[routine]'), module, export: exported, startedBy }),
  ];
}

/**
 * Gives the id of a blob that holds the routine's source. Retain it to keep it past the next call.
 */
export function routineBlob(runtime: Runtime, routine: unknown, name: string): number {
  const blobs = remembered.get(runtime) ?? new Map<string, Reference>();
  const [key, describe] = identify(routine, name);
  let blob = blobs.get(key);
  if (!blob) {
    blob = runtime.references.open(storeBlob(runtime, Buffer.from(JSON.stringify(describe()))));
    remembered.set(runtime, blobs.set(key, blob));
    if (blobs.size > REMEMBERED) {
      const [[oldestKey, oldest]] = blobs;
      blobs.delete(oldestKey);
      runtime.references.close(oldest);
    }
  }
  return blob.id;
}
