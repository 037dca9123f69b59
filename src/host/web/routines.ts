import { type Caller, type Compiled, RealPromise, type RoutineHost } from '../host.js';
import { surroundings } from './surroundings.js';
import { timers } from './timers.js';
import { values } from './values.js';

const BUNDLED = `A thread loads the whole file, so it must not use the page. In a bundled app, keep routines in a file of their own, and name it as defineRoutine(() => new Worker(new URL('./that-file.js', import.meta.url), { type: 'module' }), …)`;
const NO_IMPORT_MAP =
  "A Worker does not follow the page's import map, so this module must import others by their URLs";

let hasFailed = false;
let lastLoad: Promise<unknown> = RealPromise.resolve();

/** A browser remembers a module that failed to load, for the life of the Worker. */
export const hasFailedLoad = (): boolean => hasFailed;

function caller(): Caller {
  const frames = String(new Error().stack).matchAll(/((?:blob:)?https?:\/\/[^\s()]+?):(\d+):\d+/g);
  const [, file, line] = [...frames].find(([, url]) => url !== surroundings.library) ?? [];
  return file?.startsWith('http') ? { file, line: Number(line) } : { file: surroundings.base };
}

const isPath = (specifier: string): boolean => /^\.{0,2}\//.test(specifier);

function importFrom(specifier: string, from: string, options?: object): Promise<unknown> {
  const url = isPath(specifier) ? new URL(specifier, from).href : specifier;
  return import(url, options).catch((error) => {
    hasFailed = true;
    throw error;
  });
}

function hintFor({ message }: Error, module: string): string | undefined {
  if (module.startsWith('file:') || /\b(document|window|as it loads)\b/.test(message))
    return BUNDLED;
  return /resolve module specifier|bare specifier/.test(message) ? NO_IMPORT_MAP : undefined;
}

// A bundle that was made for a Worker takes `location` for its own URL, and finds its other parts
// from there. So modules are loaded one at a time, each with that `location`.
async function importAsWorker(module: string): Promise<unknown> {
  const before = Object.getOwnPropertyDescriptor(globalThis, 'location');
  const value = new URL(module, surroundings.base);
  if (before) Object.defineProperty(globalThis, 'location', { value });
  try {
    const namespace = await importFrom(module, surroundings.base);
    // Webpack starts such a bundle only after some promises have settled.
    await new RealPromise<void>((resolve) => timers.setImmediate(resolve));
    return namespace;
  } catch (cause) {
    const hint = cause instanceof Error && hintFor(cause, module);
    throw hint
      ? new Error(`${module} failed in a thread: ${cause.message}. ${hint}`, { cause })
      : cause;
  } finally {
    if (before) Object.defineProperty(globalThis, 'location', before);
  }
}

export const routines: RoutineHost = {
  caller,
  resolve(module) {
    try {
      // This follows the page's import map, which a Worker would not.
      if (!isPath(module)) return import.meta.resolve(module);
    } catch {
      // It is the name of a file, then.
    }
    return new URL(module, surroundings.base).href;
  },
  // A stray character breaks the syntax only in code, and not in a string or a comment.
  restore: (expression) =>
    expression.replace(/(?<![\w$.])import(?=\s*\()/g, (keyword, at: number) =>
      values.syntaxErrorIn(`${expression.slice(0, at)}@${expression.slice(at)}`)
        ? '__import'
        : keyword,
    ),
  compile({ expression, strict, file, line }) {
    // The label is the routine's file name in stack traces.
    const label = `routine-from-${/[\w.-]*(?=[?#]|$)/.exec(file)}-line-${line ?? 0}`;
    const body = `${strict ? "'use strict';" : ''}return ${expression}\n//# sourceURL=${label}`;
    // Under its keepNames option, esbuild adds calls of __name to functions.
    return new Function('__import', '__name', body)(
      (specifier: unknown, options?: object) => importFrom(String(specifier), file, options),
      (target: object, value: string) => Object.defineProperty(target, 'name', { value }),
    ) as Compiled;
  },
  importModule(module) {
    const load = () => importAsWorker(module);
    lastLoad = lastLoad.then(load, load);
    return lastLoad;
  },
  losesExports: true,
  howToImport: () => undefined,
  howToDefine:
    "defineRoutine(() => new Worker(new URL('./that-file.js', import.meta.url), { type: 'module' }), …)",
  mainThreadTest: "if (typeof document !== 'undefined')",
};
