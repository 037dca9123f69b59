import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { filesIn, root } from '../scripts/steps.mjs';

const read = (file) => readFileSync(`${root}/${file}`, 'utf8');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, name]) => name);

const source = filesIn('src')
  .filter((file) => !/^src\/(cli|compare)\//.test(file))
  .map(read)
  .join('\n');
// The host's answer is passed on, so any errno that has a name can be thrown.
const thrown = new Set([
  ...found(read('native/api/constants.def'), /^PT_ERRNO\((\w+)\)/gm),
  ...found(source, /\bcode(?::| =) '(\w+)'/g),
  ...found(source, /,\s*'(POSIX_THREADS_\w+)',?\s*\)/g),
  ...found(source, /new DOMException\([^;]*?'(\w+Error)'/g),
]);
const firstColumns = found(read('docs/errors.md'), /^\| ([^|]+) \|/gm).join();
const listed = found(firstColumns, /`([A-Z]\w+)`(?!:)/g);

test('errors.md has a row for every code that can be thrown', () => {
  for (const kind of ['EBUSY', 'ERR_THREAD_EXIT', 'DataCloneError', 'POSIX_THREADS_DEADLOCK'])
    assert.ok(thrown.has(kind), kind);
  assert.deepEqual(
    [...thrown].filter((code) => !listed.includes(code)),
    [],
  );
});

test('errors.md has no row for a code that the source lacks', () => {
  assert.deepEqual(
    listed.filter((code) => !thrown.has(code) && !source.includes(`'${code}'`)),
    [],
  );
});
