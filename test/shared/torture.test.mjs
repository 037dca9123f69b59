import assert from 'node:assert/strict';
import { execute, native } from '../support/harness.mjs';

const SLOW = { timeout: 300_000 };

native('200 kills leave one holder at a time and an exact total', SLOW, async () => {
  const { code, stdout, stderr } = await execute(
    process.execPath,
    ['test/stress/torture.mjs', '--kills', '200'],
    SLOW,
  );
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^200 kills, [1-9]\d* repairs, [1-9]\d* rollbacks/);
});
