// Undoes what compilers do to `import()`, which otherwise needs their module loader.
import { existsSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';
import { replaceCode } from './syntax.js';

// tsc, Babel, swc and esbuild write `helper(require(specifier))` inside a promise.
const WRAPPED_REQUIRE =
  /(?:\(0, ?_interopRequireWildcard\d*\.default\)|\b(?:(?:tslib_\d+\.)?__importStar|_interopRequireWildcard|_interop_require_wildcard(?:\._)?|__toESM))\(require\(/g;
const VITE_IMPORT = /\b__vite_ssr_dynamic_import__\((?:"(\/[^"\\]*)")?/g;
// For a specifier with a variable in it, Vite calls a helper with the files that could match.
const VITE_CHOICE =
  /(?:\(0, ?__vite_ssr_import_\d+__\.default\)|__vite_ssr_import_\d+__\.default)(?=\([\s(]*\/\* [#@]__PURE__ \*\/\s*Object\.assign\(\{)/g;

/** Vite writes a file's path from the project's root, or else after `/@fs`. */
function fromVitePath(path: string): string {
  const root = Reflect.get(globalThis, '__vitest_worker__')?.config?.root ?? process.cwd();
  const file = path.startsWith('/@fs/') ? path.replace(/^\/@fs(\/(?=\w:))?/, '') : join(root, path);
  return existsSync(file) ? pathToFileURL(file).href : path;
}

const REWRITES: [RegExp, (path: string | undefined) => string][] = [
  [WRAPPED_REQUIRE, () => '(__requireOrImport(require, (name) => import(name), '],
  [VITE_CHOICE, () => '((_, name) => import(name))'],
  [VITE_IMPORT, (path) => `import(${path ? JSON.stringify(fromVitePath(path)) : ''}`],
];

export const restoreImports = (expression: string): string =>
  REWRITES.reduce((code, [pattern, replace]) => replaceCode(code, pattern, replace), expression);

const ONLY_FOR_IMPORT = [
  'ERR_REQUIRE_ESM',
  'ERR_REQUIRE_ASYNC_MODULE',
  'ERR_PACKAGE_PATH_NOT_EXPORTED',
];

/** `require` comes first, since the rest of a compiled program has its meaning of a specifier. */
export async function requireOrImport(
  requireThere: (name: string) => Record<string, unknown>,
  importThere: (name: string) => Promise<unknown>,
  specifier: unknown,
): Promise<unknown> {
  const name = String(specifier);
  if (isBuiltin(name) || /^(file|data):/.test(name)) return importThere(name);
  try {
    const exports = requireThere(name);
    const isNamespace = exports?.__esModule || types.isModuleNamespaceObject(exports);
    return isNamespace ? exports : { ...exports, default: exports };
  } catch (error) {
    if (!ONLY_FOR_IMPORT.includes((error as NodeJS.ErrnoException)?.code ?? '')) throw error;
    return importThere(name);
  }
}
