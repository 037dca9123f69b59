// Turns a routine into text that another thread can load.
import { existsSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { Script } from 'node:vm';
import { packageRoot } from '../backend/files.js';
import { checkString, wrongType } from './arguments.js';
import type { Runtime } from './runtime.js';
import { storeText } from './text.js';

/** `filename` is what the routine's own imports are relative to. */
export type RoutineSource = { filename: string } & (
  | { expression: string; strict: boolean }
  | { module: string; export: string }
);

const REMEMBERED = 256;
const remembered = new WeakMap<Runtime, Map<string, number>>();

export const MODULE_FORM =
  "pass it in the argument, or use the module form: { module: './file.js', export: 'name' }";

/** Where the library was called from, if that is a file and can be found out. */
function caller(): { file: string; line: number | null } | undefined {
  if (Object.isFrozen(Error)) return undefined;
  const { prepareStackTrace, stackTraceLimit } = Error;
  Object.assign(Error, {
    prepareStackTrace: (_: Error, sites: unknown) => sites,
    stackTraceLimit: 16,
  });
  const sites = new Error().stack as unknown as NodeJS.CallSite[];
  Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  const library = join(packageRoot, 'dist') + sep;
  return sites
    .map((site) => {
      const name = site.getFileName() ?? '';
      return {
        file: name.startsWith('file:') ? fileURLToPath(name) : name,
        line: site.getLineNumber(),
      };
    })
    .find(({ file }) => isAbsolute(file) && !file.startsWith(library));
}

function callerDirectory(): string {
  const site = caller();
  return site ? dirname(site.file) : process.cwd();
}

function functionSource(source: string, name: string, directory: string): RoutineSource {
  const site = caller();
  // For stack traces.
  const origin = site ? ` from ${basename(site.file)} line ${site.line}` : '';
  const filename = join(directory, `[routine${origin}]`);
  let firstError: unknown;
  // Strict first, so that assigning to an outer variable fails and makes no global.
  for (const strict of [true, false]) {
    for (const expression of [`(${source}\n)`, `Object.values({${source}\n})[0]`]) {
      try {
        new Script(`${strict ? "'use strict';" : ''}${expression}`);
        return { filename, expression, strict };
      } catch (error) {
        firstError ??= error;
      }
    }
  }
  const cause = source.includes('[native code]')
    ? 'it is bound or built in'
    : (firstError as Error).message;
  throw new TypeError(
    `${name} cannot be sent to another thread (${cause}). If it needs something from outside, ${MODULE_FORM}`,
  );
}

function moduleSpecifier(module: unknown, name: string): string {
  if (module instanceof URL) return module.href;
  if (typeof module !== 'string' || module === '')
    wrongType(`${name}.module`, 'a URL or a path', module);
  const isPath = isAbsolute(module) || module.startsWith('.') || existsSync(module);
  return isPath ? pathToFileURL(resolve(module)).href : module;
}

function identify(routine: unknown, name: string): [key: string, describe: () => RoutineSource] {
  if (typeof routine === 'function') {
    const source: string = Function.prototype.toString.call(routine);
    if (!/\b(import|require)\b/.test(source))
      return [source, () => functionSource(source, name, process.cwd())];
    const directory = callerDirectory();
    return [`${directory}\0${source}`, () => functionSource(source, name, directory)];
  }
  if (typeof routine !== 'object' || routine === null || !('module' in routine))
    wrongType(name, 'a function or { module, export }', routine);
  const given = routine as { module?: unknown; export?: unknown };
  const module = moduleSpecifier(given.module, name);
  const exported = checkString(given.export ?? 'default', `${name}.export`);
  const directory = /^\w+:/.test(module) ? sep : callerDirectory();
  return [
    `\0${directory}\0${module}\0${exported}`,
    () => ({ filename: join(directory, '[routine]'), module, export: exported }),
  ];
}

/** The id of a text that holds the routine. Retain it to keep it past the next call. */
export function routineText(runtime: Runtime, routine: unknown, name: string): number {
  const texts = remembered.get(runtime) ?? new Map<string, number>();
  const [key, describe] = identify(routine, name);
  let id = texts.get(key);
  if (id === undefined) {
    id = storeText(runtime, Buffer.from(JSON.stringify(describe())));
    remembered.set(runtime, texts.set(key, id));
    if (texts.size > REMEMBERED) {
      const [[oldestKey, oldestId]] = texts;
      texts.delete(oldestKey);
      runtime.shim.object_release(oldestId);
    }
  }
  return id;
}
