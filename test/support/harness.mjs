// Every test body runs in a child process under a watchdog. The child loads the same file again,
// and runs only the body that it was started for.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { isMainThread } from 'node:worker_threads';
import { load } from '../../dist/index.js';

export const BACKENDS = ['native', 'wasm'];
/** It is false where test/browser runs the same files. */
export const IS_NODE = true;
export const root = fileURLToPath(new URL('../..', import.meta.url));

const WATCHDOG_MS = Number(process.env.PT_WATCHDOG_MS ?? 60_000);
const chosen = process.env.PT_TEST;
delete process.env.PT_TEST;

/** Runs a command to its end. A hang, or any process that it leaves behind, is killed. */
export function execute(command, args, { env, timeout = WATCHDOG_MS, ...options } = {}) {
  const child = spawn(command, args, {
    cwd: root,
    env: { ...process.env, NODE_TEST_CONTEXT: undefined, ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
    detached: true,
    ...options,
  });
  const output = ['', '', '', ''];
  for (const index of [1, 2, 3]) {
    child.stdio[index].setEncoding('utf8').on('data', (text) => {
      output[index] += text;
    });
  }
  const killGroup = () => {
    try {
      process.kill(-child.pid, 'SIGKILL');
    } catch {
      // Nothing was left.
    }
  };
  let hung = false;
  const watchdog = setTimeout(() => {
    hung = true;
    killGroup();
  }, timeout);
  child.on('exit', killGroup);
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (code, signal) => {
      const [, stdout, stderr, report] = output;
      if (hung) reject(new Error(`hung for ${timeout} ms\n${stdout}${stderr}`));
      else resolve({ code, signal, stdout, stderr, report });
    });
  }).finally(() => clearTimeout(watchdog));
}

/** A folder that is removed when this process exits. */
export function temporaryFolder(prefix = 'pt-') {
  const folder = mkdtempSync(`${tmpdir()}/${prefix}`);
  process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

class Skip extends Error {}

/** Ends the test as skipped, unless the probed condition holds. */
export function needs(condition, reason) {
  if (!condition) throw new Skip(reason);
}

async function runBody(backend, body) {
  try {
    await body(await load(backend));
    writeSync(3, 'finished');
  } catch (error) {
    if (!(error instanceof Skip)) throw error;
    writeSync(3, `skip:${error.message}`);
  }
}

function expectFinished({ code, signal, stdout, stderr, report }) {
  assert.deepEqual(
    { code, signal, report },
    { code: 0, signal: null, report: 'finished' },
    `${signal ?? code} ${report}\n${stdout}${stderr}`,
  );
}

/**
 * Declares a test for these backends. Options: `flags` and `env` for the child, `timeout`, and
 * `check`, which gets the ended child in place of the check that the body finished.
 */
export function on(backends, name, ...rest) {
  const body = rest.pop();
  const { flags = [], check = expectFinished, ...options } = rest[0] ?? {};
  const wanted = backends.filter((backend) =>
    (process.env.PT_BACKENDS ?? backend).includes(backend),
  );
  for (const backend of isMainThread ? wanted : []) {
    const title = `${name} [${backend}]`;
    // After the file has loaded, so that an error is an uncaught exception and nothing else.
    if (chosen === title) setImmediate(runBody, backend, body);
    if (chosen) continue;
    test(title, async (context) => {
      const env = { ...options.env, PT_TEST: title };
      const child = await execute(process.execPath, [...flags, process.argv[1]], {
        ...options,
        env,
      });
      if (child.report.startsWith('skip:')) context.skip(child.report.slice(5));
      else await check(child, backend);
    });
  }
}

export const both = (...args) => on(BACKENDS, ...args);
export const native = (...args) => on(['native'], ...args);
export const wasm = (...args) => on(['wasm'], ...args);
