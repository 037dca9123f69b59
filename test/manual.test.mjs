// The manual's programs print what it says, and its links lead to headings that exist.
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { execute, root, temporaryFolder } from './support/harness.mjs';

const MANUAL = readdirSync(`${root}docs`)
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);
const read = (page) => readFileSync(join(root, page), 'utf8');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, part]) => part);

const anchorsOf = (page) =>
  found(read(page), /^#+ (.*)/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link to a heading leads to one', () => {
  const links = [...MANUAL, 'README.md', 'CONTRIBUTING.md'].flatMap((page) =>
    found(read(page), /\]\((?!https:)([^)]*#[^)]+)\)/g).map((link) => [page, link]),
  );
  const broken = links.filter(([page, link]) => {
    const [file, anchor] = link.split('#');
    return !anchorsOf(file ? join(dirname(page), file) : page).includes(anchor);
  });
  assert.ok(links.length > 50);
  assert.deepEqual(broken, []);
});

for (const page of MANUAL) {
  const programs = found(read(page), /```js\n(import [\s\S]*?)```/g).filter((code) =>
    code.includes('// prints '),
  );
  for (const [index, code] of programs.entries()) {
    test(`program ${index + 1} of ${page} prints what it says`, async () => {
      const cwd = temporaryFolder();
      mkdirSync(`${cwd}/node_modules`);
      symlinkSync(root, `${cwd}/node_modules/posix-threads`);
      writeFileSync(`${cwd}/program.mjs`, code);
      const env = { POSIX_THREADS_DIR: cwd };
      const ended = await execute(process.execPath, ['program.mjs'], { cwd, env });
      const expected = found(code, /\/\/ prints (.*\n)/g).join('');
      assert.deepEqual([ended.code, ended.stderr, ended.stdout], [0, '', expected]);
    });
  }
}
