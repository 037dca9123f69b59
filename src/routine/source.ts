// Turns a routine into text that another thread can load.
import { routines as hostRoutines } from '#host/routines.js';
import { values } from '#host/values.js';
import type { Caller, FunctionSource } from '../host/host.js';
import { checkString, wrongType } from '../runtime/arguments.js';
import { type DefiningModule, registry } from './define.js';
import { BUILT_IN } from './routine.js';

/** Says which of its module's defined routines is meant: see `findDefined` in routines.ts. */
export interface Definition {
  index: number;
  /** The source of each of them, as the spawning thread has it. */
  texts: string[];
}

export interface ModuleSource {
  /** The file that the name of a package is relative to. */
  from?: string;
  module: string;
  export: string | Definition;
  /** The modules whose loading led to this spawn, outermost first. */
  startedBy: string[];
}

export type RoutineSource = FunctionSource | ModuleSource | { builtIn: string };

// A `{ module }` may spawn itself as it loads and still come to an end, by a flag in the
// environment or by getting an environment that has loaded it already.
const MOST_NESTED_LOADS = 3;

const definedKeys = new WeakMap<object, string>();
let definedCount = 0;

export const MODULE_FORM = `the module form, which keeps its scope. In a file of its own: export const task = ${hostRoutines.howToDefine}`;
export const SCOPE_REMEDY = `pass it in the argument, or use ${MODULE_FORM}`;

export const textOf = (routine: object): string => Function.prototype.toString.call(routine);

function functionSource(source: string, name: string, caller: Caller): RoutineSource {
  let firstError: unknown;
  // Strict mode is tried first, so that assigning to an outer variable throws rather than creating
  // a global.
  for (const strict of [true, false]) {
    for (const expression of [`(${source}\n)`, `Object.values({${source}\n})[0]`]) {
      const error = values.syntaxErrorIn(`${strict ? "'use strict';" : ''}${expression}`);
      if (!error) return { ...caller, expression: hostRoutines.restore(expression), strict };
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
  return hostRoutines.resolve(module);
}

/** Gives the loads that a thread for `module` would be nested in. Throws if they have no end. */
function nestedLoads(module: string, name: string, most: number): string[] {
  const { loads } = registry();
  // Making a key starts no thread.
  if (loads.size === 0 || name === 'destructor') return [];
  const chain = [...loads].flat();
  if (chain.filter((loading) => loading === module).length < most) return chain;
  throw new Error(
    `${module} starts a thread as it loads, and that thread must load it too, so this would recurse without end. Move the routine to a module that starts no threads, or start them only ${hostRoutines.mainThreadTest}`,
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
      module: url,
      export: { index: routines.indexOf(routine), texts: routines.map(textOf) },
      startedBy,
    }),
  ];
}

/** Gives a key that stands for the routine, and a function that makes its source. */
export function identify(routine: unknown, name: string): Identity {
  if (typeof routine === 'function') {
    const defining = registry().moduleOf.get(routine);
    if (defining) return identifyDefined(routine, defining, name);
    const source = textOf(routine);
    // Finding the caller costs more than a spawn, so it is part of the cache key only for a routine
    // that depends on its file's location.
    if (!/\b(import|require|__dirname|__filename|__vite_ssr_dynamic_import__)\b/.test(source))
      return [source, () => functionSource(source, name, hostRoutines.caller())];
    const site = hostRoutines.caller();
    return [`${site.file}\0${source}`, () => functionSource(source, name, site)];
  }
  const builtIn = (routine as { [BUILT_IN]?: string } | null | undefined)?.[BUILT_IN];
  if (builtIn) return [`\0${builtIn}`, () => ({ builtIn })];
  if (typeof routine !== 'object' || routine === null || !('module' in routine))
    wrongType(name, 'a function or { module, export }', routine);
  const given = routine as { module?: unknown; export?: unknown };
  const module = moduleSpecifier(given.module, name);
  const exported = checkString(given.export ?? 'default', `${name}.export`);
  const from = /^\w+:/.test(module) ? undefined : hostRoutines.caller().file;
  const startedBy = nestedLoads(module, name, MOST_NESTED_LOADS);
  return [
    `\0${from}\0${module}\0${exported}\0${startedBy.join('\0')}`,
    () => ({ from, module, export: exported, startedBy }),
  ];
}
