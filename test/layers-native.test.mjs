// A C module depends on each header that it includes, and on the module that defines each function
// or variable that it uses, whichever header declares that.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { PORTABLE_FOLDERS } from '../scripts/build.mjs';
import { filesIn, root } from '../scripts/steps.mjs';
import { temporaryFolder } from './support/harness.mjs';

// A folder may use those before it.
const LAYERS = [...PORTABLE_FOLDERS, 'native/wasm', 'native/addon'];

const read = (file) => readFileSync(join(root, file), 'utf8');
const depthOf = (file) => LAYERS.indexOf(dirname(file));
// A header and its source count as one module.
const moduleOf = (file) => file.replace(/\.(cc|c|h)$/, '');

const includes = filesIn('native').flatMap((file) =>
  [...read(file).matchAll(/^#include "(\w+\/.*)"/gm)].map(([, path]) => [file, `native/${path}`]),
);

// Names come from object files, because macros make some of them. addon/ and wasm/ need other
// compilers, so only their includes are checked.
function symbolsOfPortableFiles() {
  const folder = temporaryFolder();
  const config = read('native/api/config.h.in').replace(/#cmakedefine01 (\w+)/g, '#define $1 1');
  writeFileSync(`${folder}/config.h`, config);
  const object = `${folder}/module.o`;
  const flags = ['-D_GNU_SOURCE', '-I', folder, '-iquote', 'native', '-c', '-o', object];
  const names = (which) => execFileSync('nm', ['-gj', which, object], { encoding: 'utf8' });
  return PORTABLE_FOLDERS.flatMap(filesIn)
    .filter((file) => file.endsWith('.c'))
    .map((file) => {
      execFileSync('cc', [...flags, file], { cwd: root });
      const [defined, used] = ['--defined-only', '--undefined-only'].map(
        (which) => names(which).match(/^(pt|shim)_\w+/gm) ?? [],
      );
      return { file, defined, used };
    });
}

const symbols = symbolsOfPortableFiles();
const homeOf = new Map(symbols.flatMap(({ file, defined }) => defined.map((name) => [name, file])));
const uses = symbols.flatMap(({ file, used }) =>
  used.filter((name) => homeOf.has(name)).map((name) => [file, homeOf.get(name), name]),
);
const edges = [...includes, ...uses];

function findCircle() {
  const next = new Map(edges.map(([from]) => [moduleOf(from), new Set()]));
  for (const [from, to] of edges)
    if (moduleOf(from) !== moduleOf(to)) next.get(moduleOf(from)).add(moduleOf(to));
  const cleared = new Set();
  function search(path) {
    for (const target of next.get(path.at(-1)) ?? []) {
      if (path.includes(target)) return [...path.slice(path.indexOf(target)), target];
      const circle = !cleared.has(target) && search([...path, target]);
      if (circle) return circle;
      cleared.add(target);
    }
  }
  return [...next.keys()].map((start) => search([start])).find(Boolean);
}

test('includes and calls between the C folders point one way', () => {
  assert.ok(includes.length > 100 && uses.length > 100);
  assert.deepEqual(
    edges.filter(([from, to]) => depthOf(to) < 0 || depthOf(to) > depthOf(from)),
    [],
  );
});

test('no C modules depend on each other in a circle', () => {
  assert.equal(findCircle(), undefined);
});

test('the portable C reaches addon/ and wasm/ only through api/glue.h', () => {
  const declared = read('native/api/glue.h').match(/\bpt_glue_\w+/g);
  const needed = symbols.flatMap(({ used }) => used).filter((name) => !homeOf.has(name));
  assert.deepEqual(new Set(needed), new Set(declared));
});
