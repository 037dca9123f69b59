// `compare --browser` with the built-in scenarios. The whole run is in test/stress/browser-compare.mjs.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { terminalReport } from '../../dist/compare/report/terminal.js';
import { assertRefused, byId, compareJson, folderWith, noBrowser } from './support.mjs';

test('--browser gives the built-in scenarios a third column', { skip: noBrowser }, async () => {
  const [cwd, TMPDIR] = [folderWith(), folderWith()];
  const args = ['--browser', '--filter', 'pthread_exit/keeps-', '--html', 'page.html'];
  const comparison = await compareJson(args, { cwd, env: { TMPDIR } });
  const rows = byId(comparison);
  assert.deepEqual(rows['pthread_exit/keeps-mutex'].browser, {
    status: 'returned',
    outcome: 'EBUSY',
    verdict: 'conforms',
  });
  assert.deepEqual(rows['pthread_exit/keeps-descriptor'].browser, {
    status: 'skipped',
    reason: 'needs Node, to use a file',
  });
  assert.deepEqual(comparison.summary.browserAgainstNode, { different: 0, same: 1, uncompared: 1 });
  const [table, page] = [terminalReport(comparison, false), readFileSync(join(cwd, 'page.html'))];
  for (const report of [table, String(page)])
    assert.match(report, /Browser against wasm on Node: 0 different, 1 the same, 1 not compared/);
  assert.match(table, /native ─+ wasm ─+ browser ─/);
  assert.match(String(page), /data-label="browser"><span class="outcome">EBUSY/);
  assert.deepEqual(readdirSync(TMPDIR), []);
});

test('--browser with no Chromium is refused before any scenario runs', () =>
  assertRefused(['--browser'], /^[^\n]*no-such-browser was not found\. Install Chromium[^\n]*\n$/, {
    env: { CHROME_BIN: 'no-such-browser' },
  }));
