import assert from 'node:assert/strict';
import { test } from 'node:test';
import { load } from '../../dist/index.js';
import { packageWithout } from '../compare/support.mjs';
import { BACKENDS, execute } from '../support/harness.mjs';

const info = (args, options) =>
  execute(process.execPath, ['dist/cli/main.js', 'info', ...args], options);

test('info gives what each backend itself reports', async () => {
  const env = { POSIX_THREADS_LIMIT: '77' };
  const { node, backends } = JSON.parse((await info(['--json'], { env })).stdout);
  const { code, stdout } = await info([], { env });
  assert.deepEqual([code, node], [0, process.versions.node]);
  for (const name of BACKENDS) {
    const { capabilities, posix } = await load(name);
    const { version, limits } = backends[name];
    assert.deepEqual(backends[name].capabilities, { ...capabilities });
    assert.deepEqual([limits.threads, limits.PTHREAD_KEYS_MAX], [77, posix.PTHREAD_KEYS_MAX]);
    assert.ok(stdout.includes(version));
  }
  assert.match(stdout, /threads +77 +77\n/);
  assert.ok(stdout.split('\n').every((line) => line.length <= 80));
});

test('info says why a backend cannot load, and fails only if neither can', async () => {
  const cwd = packageWithout('prebuilds/wasm');
  const { native, wasm } = JSON.parse((await info(['--json'], { cwd })).stdout).backends;
  assert.deepEqual([native.available, wasm.available], [true, false]);
  assert.match(wasm.failure, /is missing/);
  const { code, stdout } = await info([], { cwd });
  assert.equal(code, 0);
  assert.match(stdout, /wasm: +The wasm backend .* cannot load[\s\S]*robust +host +-\n/);
  assert.equal((await info([], { cwd: packageWithout('prebuilds') })).code, 1);
});
