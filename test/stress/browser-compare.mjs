// Every built-in scenario in Chromium, and what `compare --browser` does when the browser fails.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { compareJson, folderWith, packageWithout } from '../compare/support.mjs';
import { execute, root } from '../support/harness.mjs';

// Emscripten 3.1.6 terminates the Worker of a thread that gets a signal, which Chromium does late.
const MAY_DIFFER = /^pthread_kill\/c-/;

test('the scenarios end in the browser as they do on wasm under Node', async () => {
  const { scenarios, summary, failures } = await compareJson(['--browser'], { timeout: 900_000 });
  assert.deepEqual(failures, {});
  const differing = scenarios.filter((row) => row.browserDiffers);
  assert.equal(summary.browserAgainstNode.different, differing.length);
  assert.deepEqual(
    differing.filter(({ id }) => !MAY_DIFFER.test(id)),
    [],
  );
  const skipped = scenarios.filter(
    ({ wasm, browser }) => browser.status === 'skipped' && wasm.status !== 'skipped',
  );
  assert.deepEqual(Object.fromEntries(skipped.map(({ id, browser }) => [id, browser.reason])), {
    'pthread_create/thread-limit': 'needs Node, to set an environment variable',
    'pthread_exit/keeps-descriptor': 'needs Node, to use a file',
    'pthread_exit/no-exit-handlers': 'needs Node, to end its process',
    'pthread_exit/main-thread': 'needs Node, to end its process',
  });
});

/** Runs `compare --browser` from a copy of the package. */
function compareIn(copy, args) {
  const main = join(copy, 'dist/cli/main.js');
  return execute(process.execPath, [main, 'compare', '--browser', ...args], { timeout: 180_000 });
}

/** A copy whose browser build runs `fault` when a scenario reads PTHREAD_PROCESS_SHARED. */
function packageWithFault(fault) {
  const copy = packageWithout('dist/browser.mjs');
  const library = readFileSync(join(root, 'dist/browser.mjs'), 'utf8');
  const [exports, load] = library.match(/export\{[^}]*?([\w$]+) as load\b[^}]*\};/);
  writeFileSync(
    join(copy, 'dist/browser.mjs'),
    `${library.replace(exports, '')}
async function loadFaulty() {
  const pt = await ${load}();
  return { ...pt, posix: { ...pt.posix, get PTHREAD_PROCESS_SHARED() { ${fault} } } };
}
export { loadFaulty as load };`,
  );
  return copy;
}

// Of these two scenarios, only the first reads it.
const FIRST_IS_FAULTY = ['--filter', 'pthread_spin_init/', '--timeout', '3000'];

const FAULTS = {
  hung: ['for (;;);', /^no answer in 3000 ms$/],
  threw: ["throw new Error('broken');", /^Error: broken$/],
  crashed: [
    "reportError(new Error('broken')); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);",
    /broken/,
  ],
};

for (const [status, [fault, reason]] of Object.entries(FAULTS))
  test(`a scenario that has ${status} in the browser leaves the next unharmed`, async () => {
    const { stdout } = await compareIn(packageWithFault(fault), [...FIRST_IS_FAULTY, '--json']);
    const [first, next] = JSON.parse(stdout).scenarios;
    assert.deepEqual(
      [first.browser.status, first.browserDiffers, first.same],
      [status, true, true],
    );
    assert.match(first.browser.reason, reason);
    assert.equal(next.browser.outcome, next.wasm.outcome);
  });

test('a difference in the browser alone counts for --differences, --check and a baseline', async () => {
  const copy = packageWithFault(FAULTS.threw[0]);
  const filter = ['--filter', 'pthread_spin_init/unlocked'];
  const checked = await compareIn(copy, [...filter, '--differences', '--check']);
  assert.equal(checked.code, 1);
  assert.match(checked.stdout, /Different in the browser \(1\)/);
  assert.match(checked.stdout, /--check fails: different in the browser/);

  const against = async (options) => {
    const saved = JSON.stringify(await compareJson([...filter, ...options]));
    const baseline = join(folderWith({ 'saved.json': saved }), 'saved.json');
    return compareIn(copy, [...filter, '--baseline', baseline]);
  };
  assert.match((await against(['--browser'])).stdout, /changed +\S+unlocked on browser/);
  assert.match((await against(['--browser', '--differences'])).stdout, /now differs +\S+unlocked/);
  assert.equal((await against([])).code, 0);
});

test('a browser build that does not load is reported once, and fails --check', async () => {
  const copy = packageWithout('dist/browser.wasm');
  const { stdout } = await compareIn(copy, FIRST_IS_FAULTY);
  assert.equal(stdout.match(/browser\.wasm/g).length, 1);
  assert.match(stdout, /Browser against wasm on Node: 0 different, 0 the same, 2 not compared/);

  const checked = await compareIn(copy, ['--filter', 'pthread_spin_init/unlocked', '--check']);
  assert.equal(checked.code, 1);
  assert.match(checked.stdout, /--check fails: not compared in the browser/);
});
