// What a browser downloads. The bundlers themselves are tried in test/stress/browser-bundlers.mjs.
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { root } from '../support/harness.mjs';
import { bin, newProject } from './support.mjs';

const MOST_BYTES = 120_000;
const UNBUNDLED = ['browser.mjs', 'browser-library.mjs', 'browser-worker.js', 'browser.wasm'];
// Words of compare's scenarios and reports, and of the command line.
const NODE_ONLY = /PROXY_TO_PTHREAD|--baseline|--filter|["']node:\w+/;

function assertSmall(files) {
  const bytes = files.reduce((sum, file) => sum + gzipSync(file, { level: 9 }).length, 0);
  assert.ok(bytes <= MOST_BYTES, `${bytes} bytes, gzipped`);
}

function assertLibraryAlone(files) {
  const text = files.map((file) => file.toString('latin1')).join('\n');
  assert.match(text, /pthread_mutex_lock/);
  assert.equal(NODE_ONLY.exec(text)?.[0], undefined);
}

test('esbuild bundles it for a browser with no warning, small, and with the library alone', async () => {
  const project = newProject();
  mkdirSync(`${project.folder}/node_modules`);
  symlinkSync(root, project.installed);
  const { warnings, outputFiles } = await build({
    stdin: { contents: "export * from 'posix-threads'", resolveDir: project.folder },
    bundle: true,
    minify: true,
    format: 'esm',
    write: false,
  });
  assert.deepEqual(warnings, []);
  const [{ text }] = outputFiles;
  const packed = text.match(/H4sI[\w+/]{1000,}/g).map((part) => Buffer.from(part, 'base64'));
  assertLibraryAlone([text, ...packed.map((part) => gunzipSync(part))]);
  assertSmall([text]);
});

test('the files for a page with no bundler are small, and hold the library alone', () => {
  const files = UNBUNDLED.map((file) => readFileSync(`${root}dist/${file}`));
  assertLibraryAlone(files);
  assertSmall(files);
});

test("its types check in a browser's project, which has none of Node's", async () => {
  const project = newProject();
  mkdirSync(`${project.folder}/node_modules`);
  symlinkSync(root, project.installed);
  const options = { strict: true, noEmit: true, types: [], lib: ['es2022', 'dom'] };
  const compilerOptions = { ...options, module: 'preserve', target: 'es2022' };
  project.write('tsconfig.json', JSON.stringify({ compilerOptions, files: ['app.ts'] }));
  project.write('app.ts', "import { load } from 'posix-threads'; new (await load()).ThreadPool();");
  assert.equal(await project.run(bin('tsc'), ['--skipDefaultLibCheck']), '');
});
