import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { release } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { compareJson, packageWithout } from '../compare/support.mjs';
import { execute, root } from '../support/harness.mjs';

const MAIN = 'dist/cli/main.js';
const ESCAPE = '\x1b[';
const cli = (...args) => execute(process.execPath, [MAIN, ...args]);

const json = (...args) => compareJson(args);

test('a wrong call exits with 2 and says what is wrong', async () => {
  for (const [args, message] of [
    [[], /A command is needed/],
    [['constructor'], /Unknown command 'constructor'/],
    [['compare', '--jsno'], /Unknown option '--jsno'/],
    [['compare', '--filter'], /--filter.*missing/],
    [['compare', '--filter', 'no such thing'], /No scenario has 'no such thing'/],
    ...['0', '1.5', 'soon', '', '2147483648'].map((value) => [
      ['compare', `--timeout=${value}`],
      /--timeout must be a whole number/,
    ]),
  ]) {
    const { code, stdout, stderr } = await cli(...args);
    assert.deepEqual([code, stdout], [2, ''], args.join(' '));
    assert.match(stderr, message);
    assert.match(stderr, /--help/);
  }
});

test('--help and --version print to standard output', async () => {
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  for (const [args, text] of [
    [['--help'], 'compare'],
    [['compare', '-h'], '--differences'],
    [['--version'], version],
  ]) {
    const { code, stdout } = await cli(...args);
    assert.equal(code, 0);
    assert.ok(stdout.includes(text), stdout);
  }
});

test('--json names the versions, and --filter ignores case', async () => {
  const { formatVersion, versions, scenarios } = await json('--filter', 'ATTR_GETSCOPE');
  assert.equal(formatVersion, 1);
  assert.equal(versions.node, process.versions.node);
  assert.ok(versions.kernel.endsWith(release()));
  assert.match(versions.emscripten, /^Emscripten \d/);
  assert.match(versions.libc, /\w/);
  assert.deepEqual([...new Set(scenarios.map((row) => row.interface))], ['pthread_attr_getscope']);
});

test('--differences drops the rows that agree, and still counts them', async () => {
  const { summary, scenarios } = await json('--filter', 'getprioceiling', '--differences');
  assert.ok(scenarios.some((row) => row.id === 'pthread_mutex_getprioceiling/reads'));
  assert.ok(scenarios.every((row) => !row.same));
  assert.ok(summary.same > 0);
  assert.equal(summary.total, scenarios.length + summary.same);
});

test('--timeout bounds a scenario', async () => {
  const [row] = (await json('--filter', 'pthread_once/waits', '--timeout', '5')).scenarios;
  assert.deepEqual([row.native.status, row.wasm.status], ['hung', 'hung']);
});

test('a pipe gets no colour or progress, and may be closed early', async () => {
  const { stdout, stderr } = await cli('compare', '--filter', 'getscope');
  assert.match(stdout, /POSIX allows.*native.*wasm/);
  assert.ok(!(stdout + stderr).includes(ESCAPE));
  const script = `{ "$0" ${MAIN} compare --filter getscope; echo "status $?" >&2; } | true`;
  assert.equal((await execute('sh', ['-c', script, process.execPath])).stderr, 'status 0\n');
});

test('a terminal gets progress, and colour unless NO_COLOR is set', async (t) => {
  if (!existsSync('/usr/bin/script')) return t.skip('needs script(1) for a terminal');
  const command = `"${process.execPath}" ${MAIN} compare --filter getrobust`;
  for (const NO_COLOR of ['', '1']) {
    const env = { TERM: 'xterm', NO_COLOR };
    const { stdout } = await execute('/usr/bin/script', ['-qec', command, '/dev/null'], { env });
    assert.match(stdout, /Comparing 100%/);
    assert.equal(stdout.includes(`${ESCAPE}32m`), NO_COLOR === '');
  }
});

test('a backend that cannot load is skipped, with the reason', async () => {
  const cwd = packageWithout('prebuilds/wasm');
  const run = (...args) =>
    execute(process.execPath, [MAIN, 'compare', '--filter', 'getscope', ...args], { cwd });

  const { scenarios, versions } = JSON.parse((await run('--json')).stdout);
  assert.equal(versions.emscripten, null);
  for (const { native, wasm } of scenarios) {
    assert.deepEqual([native.status, wasm.status], ['returned', 'skipped']);
    assert.match(wasm.reason, /wasm backend .* cannot load: .* is missing/);
  }
  const { code, stdout } = await run();
  assert.equal(code, 0);
  assert.match(stdout, new RegExp(`0 the same, ${scenarios.length} not compared[^]*cannot load`));
});
