// A function routine is compiled as a CommonJS module in its caller's folder, so that import() and
// require() resolve from there.
import { existsSync } from 'node:fs';
import Module, { isBuiltin } from 'node:module';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { Compiled, FunctionSource, RoutineHost } from '../host.js';
import { caller, routineOrigins } from './loading/caller.js';
import { helpersFor } from './loading/compilers/helpers.js';
import { restoreImports } from './loading/compilers/imports.js';
import { noteFailedLoad } from './loading/failed-loads.js';
import {
  addTsxHooks,
  hasCompiler,
  importOrRequire,
  keepingCompiler,
  lacksTsxHooks,
} from './loading/module-hooks.js';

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

const importFrom = (specifier: string, from: string) =>
  evaluate<(name: string) => Promise<unknown>>(
    'module.exports = (name) => import(name)',
    from,
  )(specifier);

function compile({ expression, strict, file, line }: FunctionSource): Compiled | Promise<Compiled> {
  // The label is the routine's file name in stack traces.
  const label = line === undefined ? '[routine]' : `[routine from ${basename(file)} line ${line}]`;
  const filename = join(dirname(file), label);
  const helpers = helpersFor(expression, file).set('__filename', file);
  routineOrigins.set(filename, file);
  const code = `${strict ? "'use strict';" : ''}module.exports = (${[...helpers.keys()]}) => ${expression}`;
  const run = evaluate<(...given: unknown[]) => Compiled>(code, filename)(...helpers.values());
  if (!lacksTsxHooks() || !/\bimport\s*\(/.test(expression)) return run;
  return keepingCompiler(() => addTsxHooks(importFrom)).then(() => run);
}

export const routines: RoutineHost = {
  caller,
  resolve(module) {
    const isPath = isAbsolute(module) || module.startsWith('.') || existsSync(module);
    return isPath ? pathToFileURL(resolve(module)).href : module;
  },
  restore: restoreImports,
  compile,
  importModule(module, from) {
    const filename = join(from ? dirname(from) : sep, '[routine]');
    const load = () => importOrRequire(module, filename, importFrom);
    return (hasCompiler() ? keepingCompiler(load) : load()).catch((error) => {
      noteFailedLoad();
      throw error;
    });
  },
  losesExports: false,
  howToImport: (name) => (isBuiltin(name) ? `require('node:${name}')` : undefined),
  howToDefine: 'defineRoutine(import.meta.url, …), with __filename in CommonJS',
  mainThreadTest: 'if (isMainThread), from node:worker_threads',
};
