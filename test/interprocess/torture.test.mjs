import assert from 'node:assert/strict';
import { execute, native } from '../support/harness.mjs';

const SLOW = { timeout: 300_000 };

native('200 kills leave locks, permits and files in order', SLOW, async () => {
  const { code, stdout, stderr } = await execute(
    process.execPath,
    ['test/stress/torture.mjs', '--kills', '200', '--locks-only'],
    SLOW,
  );
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^200 kills/);
  for (const what of [
    ...[
      'transferring',
      'reading',
      'updating',
      'using permits',
      'writing a file',
      'renaming a file',
    ],
    ...['repairs', 'rollbacks', 'rwlock repairs', 'half-done updates', 'file takeovers'],
  ])
    assert.match(stdout, new RegExp(` [1-9]\\d* ${what}`));
});

native('kills at steps and at random leave maps and channels whole', SLOW, async () => {
  const args = [
    'test/stress/torture-stores.mjs',
    '--kills',
    '40',
    '--stride',
    '29',
    '--seed',
    '10',
  ];
  const { code, stdout, stderr } = await execute(process.execPath, args, SLOW);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^[1-9]\d+ kills at the steps.*\n40 kills .* 1 of them.*\nWork: [1-9]/);
});
