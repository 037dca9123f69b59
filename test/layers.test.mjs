import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import ts from 'typescript';
import { filesIn, root } from '../scripts/steps.mjs';

// A part may use those after it. The files at the top of src/ assemble `pt`.
const LAYERS = ['cli', 'compare', 'top', 'shared', 'handles', 'posix', 'thread', 'backend'];
const partOf = (file) => /^src\/(\w+)\//.exec(file)?.[1] ?? 'top';
const depthOf = (file) => LAYERS.indexOf(partOf(file));

// After compiling, so that imports of types alone are gone.
const imports = filesIn('src').flatMap((file) => {
  const { outputText } = ts.transpileModule(readFileSync(join(root, file), 'utf8'), {});
  return ts
    .preProcessFile(outputText, true, true)
    .importedFiles.map(({ fileName }) => [file, fileName]);
});

test('imports point one way', () => {
  const own = imports.filter(([, target]) => target.startsWith('.'));
  assert.ok(own.length > 100);
  assert.deepEqual(
    own.filter(([file, target]) => depthOf(join(dirname(file), target)) < depthOf(file)),
    [],
  );
});

test("posix and handles import none of Node's modules", () => {
  const importers = imports.filter(([, target]) => !target.startsWith('.')).map(([file]) => file);
  assert.ok(importers.length > 0);
  assert.deepEqual(
    importers.filter((file) => ['posix', 'handles'].includes(partOf(file))),
    [],
  );
});
