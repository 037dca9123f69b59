import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { constants } from 'node:os';
import { createInterface } from 'node:readline';
import { root, temporaryFolder } from './harness.mjs';
import { compileAddon } from './programs.mjs';

const { SIGKILL, SIGSTOP } = constants.signals;

let addon;

/**
 * Makes processes cheaply, one at a time: see fixtures/nursery.cjs. `run` calls the synchronous
 * `body(pt, argument, tools)` in one, and says whether it was killed. If it stops, `onStop` gets its id.
 * `module` is the path of one to load beforehand, as `tools.module`.
 */
export async function startNursery(module = '') {
  addon ??= compileAddon('fork', temporaryFolder());
  const flags = ['--single-threaded', '--no-opt', '--expose-gc', '--min-semi-space-size=8'];
  const args = [...flags, `${root}test/fixtures/nursery.cjs`, await addon, module];
  const child = spawn(process.execPath, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  process.on('exit', () => child.kill('SIGKILL'));
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async run(body, argument, onStop) {
      child.stdin.write(JSON.stringify([String(body), argument]));
      for (;;) {
        const { error, pid, signal } = JSON.parse((await lines.next()).value);
        assert.ifError(error);
        assert.ok([0, SIGKILL, SIGSTOP].includes(signal), `the process ended with ${signal}`);
        if (signal !== SIGSTOP) return signal === SIGKILL;
        await onStop(pid);
      }
    },
    close: () => child.stdin.end(),
  };
}
