// Finds the library functions that a program calls.
import { readFileSync } from 'node:fs';
import type { Workspace } from './workspace.js';

const LISTING_TIMEOUT_MS = 30_000;

/** Symbols and C++ names that stand for other functions. */
const ALIASES: [RegExp, string][] = [
  [/^__pthread_register_cancel/, 'pthread_cleanup_push'],
  [/^__sysv_signal$/, 'signal'],
  [/^_ZNSt6thread15_M_start|^std::(j?thread|async)$|^thrd_create$/, 'pthread_create'],
  [/^_ZNSt6thread4join|^thrd_join$/, 'pthread_join'],
  [/^_ZNSt18condition_variable4wait|^cnd_wait$/, 'pthread_cond_wait'],
  [/^cnd_timedwait$/, 'pthread_cond_timedwait'],
  [/^mtx_timedlock$/, 'pthread_mutex_timedlock'],
  [/^tss_create$/, 'pthread_key_create'],
  [/^thrd_exit$/, 'pthread_exit'],
];

const COMMENT_OR_LITERAL = /\/\/.*|\/\*[\s\S]*?\*\/|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'/g;

const namesInSource = (file: string): string[] =>
  readFileSync(file, 'latin1')
    .replace(COMMENT_OR_LITERAL, ' ')
    .match(/(?:std::)?\w+/g) ?? [];

/** The native program's imports also cover its headers and macros. Without them, its source serves. */
export async function calledFunctions(
  workspace: Workspace,
  files: readonly string[],
  executable?: string,
): Promise<Set<string>> {
  const listing = executable
    ? await workspace.run(['nm', '-D', '-u', executable], { timeout: LISTING_TIMEOUT_MS })
    : undefined;
  const imports = listing?.stdout.read().text.match(/(?<= [Uw] )\w+/g);
  const names = imports || files.flatMap(namesInSource);
  return new Set(names.map((name) => ALIASES.find(([alias]) => alias.test(name))?.[1] ?? name));
}
