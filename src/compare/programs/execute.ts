// How a built program is started natively or on Node, and what its ending means.
import { join } from 'node:path';
import type { BackendName } from '../../backend/backend.js';
import type { Result } from '../model/verdict.js';
import type { Output } from './output.js';
import type { Exit } from './workspace.js';

const STDERR_SHOWN = 2000;

// Emscripten exits with an ordinary status after a trap or an abort, so only its messages show one.
const WASM_CRASH =
  /^\s+at .*(wasm-function\[|wasm:\/\/wasm)|^Aborted\(|^Node\.js v\d|^worker(\.js onmessage| sent an error)/m;
const WASM_FAULT =
  /^Aborted\(.*?\)(?=\.|$)|(?<=^|[\s[])(?:Runtime|Range|Type|Reference)?Error: .*/m;

/** Matches the reason of a wasm program that ran out of memory. */
export const OUT_OF_MEMORY = /\bOOM\b|enlarge memory/;

export type Ending = { exitCode: number } | { status: 'hung' | 'crashed'; reason: string };

export const hungAfter = (timeout: number): Ending => ({
  status: 'hung',
  reason: `still running after ${timeout} ms`,
});

export function resultOf(ending: Ending, output: Output, errors: string): Result {
  const { text: stdout, digest } = output.read();
  const stderr = errors.slice(-STDERR_SHOWN) || undefined;
  return 'exitCode' in ending
    ? { status: 'returned', outcome: { ...ending, stdout }, digest, stderr }
    : { ...ending, stdout, stderr };
}

const withoutRuntime = (stderr: string) =>
  stderr.replace(/^(\/\S+:\d+\n|worker(\.js onmessage|: onmessage| sent an error))[\s\S]*/m, '');

// What follows the first mention of a fault repeats it, and quotes the generated JavaScript.
function trapIn(printed: string): { fault: string; before: string } | undefined {
  if (!WASM_CRASH.test(printed)) return undefined;
  // Node puts the name in brackets when the error has come from a Worker.
  const stderr = printed.replace(/^Error \[(\w+Error)\]:/m, '$1:');
  const found = WASM_FAULT.exec(stderr);
  if (!found) return { fault: 'a trap or an uncaught exception', before: withoutRuntime(stderr) };
  const before = stderr.slice(0, stderr.lastIndexOf('\n', found.index) + 1);
  return { fault: found[0], before: withoutRuntime(before) };
}

export const ON_NODE = [process.execPath, '--require', join(__dirname, 'without-fetch.js')];

export const environmentOn = (side: BackendName): NodeJS.ProcessEnv =>
  side === 'wasm' ? { ...process.env, NODE_OPTIONS: undefined } : process.env;

export function resultOfExit(side: BackendName, exit: Exit, timeout: number): Result {
  const { code, signal, error, timedOut, stdout } = exit;
  if (error) return { status: 'skipped', reason: `it could not be started: ${error.message}` };
  const trap = side === 'wasm' && code !== 0 ? trapIn(exit.stderr) : undefined;
  const [fault, stderr] = [signal ?? trap?.fault, trap?.before ?? exit.stderr];
  if (timedOut) return resultOf(hungAfter(timeout), stdout, stderr);
  if (fault) return resultOf({ status: 'crashed', reason: fault }, stdout, stderr);
  return resultOf({ exitCode: code as number }, stdout, stderr);
}
