// The rules of docs/architecture.md for src/. Imports of types count like any other.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import ts from 'typescript';
import { filesIn, root } from '../scripts/steps.mjs';

// A folder may use those after it. The files at the top of src/, workers/ and web/ put the library together.
const LAYERS = [
  ...['cli', 'compare', 'top', 'interprocess', 'jobs', 'classes', 'posix'],
  ...['pool', 'routine', 'marshal', 'deadlock', 'runtime', 'backend', 'host'],
];
const KNOWS_NODE =
  /^src\/(cli\/|compare\/|interprocess\/|host\/node\/|workers\/|backend\/(native|open-wasm)\.|(load|worker)\.)/;
const NODE_GLOBALS = [
  ...['process', 'Buffer', 'require', 'global', '__dirname', '__filename'],
  ...['NodeJS', 'setImmediate', 'clearImmediate'],
];

const read = (file) => readFileSync(join(root, file), 'utf8');
const layerOf = (file) => /^src\/(?!workers|web)(\w+)\//.exec(file)?.[1] ?? 'top';
const sources = filesIn('src').filter((file) => file.endsWith('.ts'));
const hosts = readdirSync(join(root, 'src/host')).filter((name) => !name.includes('.'));

const imports = sources.flatMap((file) =>
  ts.preProcessFile(read(file), true, true).importedFiles.map(({ fileName }) => [file, fileName]),
);
const edges = imports.flatMap(([file, specifier]) => {
  const name = specifier.replace(/\.js$/, '.ts');
  if (name.startsWith('.')) return [[file, join(dirname(file), name)]];
  if (!name.startsWith('#host/')) return [];
  return hosts.map((host) => [file, name.replace('#host', `src/host/${host}`)]);
});

test('imports between the folders point one way', () => {
  const depthOf = (file) => LAYERS.indexOf(layerOf(file));
  assert.ok(edges.length > 100);
  assert.deepEqual(
    edges.filter(([file, target]) => depthOf(file) < 0 || depthOf(target) < depthOf(file)),
    [],
  );
});

test('no modules import each other in a circle', () => {
  const cleared = new Set();
  function search(path) {
    for (const [, target] of edges.filter(([file]) => file === path.at(-1))) {
      if (path.includes(target)) return [...path.slice(path.indexOf(target)), target];
      const cycle = !cleared.has(target) && search([...path, target]);
      if (cycle) return cycle;
      cleared.add(target);
    }
  }
  assert.equal(sources.map((start) => search([start])).find(Boolean), undefined);
});

function nodeGlobalsIn(file) {
  const found = [];
  (function visit(node) {
    const isMemberName =
      node.parent?.name === node && node.parent.expression?.text !== 'globalThis';
    if (ts.isIdentifier(node) && NODE_GLOBALS.includes(node.text) && !isMemberName)
      found.push([file, node.text]);
    ts.forEachChild(node, visit);
  })(ts.createSourceFile(file, read(file), ts.ScriptTarget.Latest, true));
  return found;
}

test('the threads and locks reach Node only through the host', () => {
  const isPortable = (file) => !KNOWS_NODE.test(file);
  assert.ok(nodeGlobalsIn('src/host/node/basics.ts').length > 0);
  assert.deepEqual(sources.filter(isPortable).flatMap(nodeGlobalsIn), []);
  const uses = [
    ...imports.filter(([, target]) => !/^[.#]/.test(target)),
    ...imports
      .filter(([, target]) => target.startsWith('.'))
      .map(([file, target]) => [file, join(dirname(file), target)])
      .filter(([, target]) => !isPortable(target)),
  ];
  assert.deepEqual(
    uses.filter(([file]) => isPortable(file) && layerOf(file) !== 'top'),
    [],
  );
});
