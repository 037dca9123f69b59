// The quick form of `npm run stress -- sanitizers`. PT_RUNS and PT_SEED make it longer or different.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { execute } from '../support/harness.mjs';
import { RUNS } from '../support/random.mjs';
import { buildDriver, sanitizedAddon } from './builds.mjs';

const SLOW = { timeout: 600_000 };

test('the shim has no data race under ThreadSanitizer', async (context) => {
  // ThreadSanitizer does not know glibc's clock waits, and would take them for missing locks.
  const driver = buildDriver('tsan', ['-DPT_SANITIZE=thread', '-DHAVE_CLOCK_WAITS=0']);
  // Its memory layout needs less address randomisation than recent kernels use.
  const { code, stdout, stderr } = await execute(
    'setarch',
    ['-R', driver, RUNS.seed, 200 * RUNS.numRuns],
    SLOW,
  );
  if (/^setarch:/.test(stderr)) return context.skip(stderr);
  assert.deepEqual([code, stderr], [0, '']);
  assert.match(stdout, /^[1-9]\d* locks/);
});

test('the addon is clean under AddressSanitizer and UBSan', async () => {
  const files = [
    'test/posix/exit.test.mjs',
    'test/classes/sync.test.mjs',
    'test/properties/fuzz.test.mjs',
    'test/properties/stores.test.mjs',
  ];
  const env = { ...sanitizedAddon(), PT_BACKENDS: 'native' };
  assert.match(String(execFileSync('nm', ['-D', env.POSIX_THREADS_ADDON])), /__asan_report/);
  const { code, stdout } = await execute(
    process.execPath,
    ['--test', '--test-reporter=tap', ...files],
    { ...SLOW, env },
  );
  assert.equal(code, 0, stdout);
  assert.match(stdout, /# pass [1-9]/);
});
