// The packed tarball in browsers, under each bundler and under none: npm run stress -- browsers
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { EventEmitter, once } from 'node:events';
import { appendFileSync, cpSync, readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { test } from 'node:test';
import { stripVTControlCharacters } from 'node:util';
import { BROWSERS, filesOf, openUndriven, serve } from '../../scripts/browser.mjs';
import { builtCopyOfCheckout, newProject, pack } from '../package/support.mjs';
import { root } from '../support/harness.mjs';

const TOOLS = [
  ...[
    `vite@${process.env.PT_VITE ?? 8}`,
    'webpack@5',
    'webpack-cli@6',
    'ts-loader@9',
    'esbuild@0.28',
  ],
  ...['typescript@5', 'jest@30', 'jest-environment-jsdom@30'],
];
const EXPECTED = {
  function: 2,
  nested: -3,
  module: 8,
  defined: 25,
  secondFile: 'A',
  spawning: 14,
  viaOtherFile: 'B',
  lazily: 42,
  locked: 2000,
  thrown: 'RangeError: too far',
  refused: true,
  retired: 0,
};
const REMEDY = /defineRoutine\(\(\) => new Worker\(new URL\(/;

const project = newProject();
const at = (path) => `${project.folder}/${path}`;
const bin = (name) => at(`node_modules/.bin/${name}`);
const tarball = await pack(await builtCopyOfCheckout());
await project.run('npm', ['install', '--prefer-offline', tarball, ...TOOLS]);
cpSync(`${root}test/fixtures/browser-app`, project.folder, { recursive: true });
addProbe('index.html');

async function build(tool, args) {
  const { code, stdout, stderr } = await project.try(bin(tool), args.split(' '));
  assert.equal(code, 0, stdout + stderr);
  assert.doesNotMatch(stdout + stderr, /warn|\(!\)|externalized/i);
}

/** Starts a server's command, and gives the URL that it prints and a view of all that it has. */
async function start(t, args) {
  const child = spawn(process.execPath, args, { cwd: project.folder });
  t.after(() => child.kill());
  let printed = '';
  const url = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => {
        printed += stripVTControlCharacters(String(text));
        const [found] = /http:\S+\//.exec(printed) ?? [];
        if (found) resolve(found);
      });
    child.on('exit', () => reject(new Error(printed)));
  });
  return { url, printed: () => printed };
}

async function serveFolder(t, folder, head) {
  cpSync(at('public'), at(folder), { recursive: true });
  if (head) {
    project.write(`${folder}/index.html`, head);
    addProbe(`${folder}/index.html`);
  }
  const server = await serve(filesOf(at(folder)));
  t.after(() => server.close());
  return server.origin;
}

/** Runs on a page, and takes what `probe` gives to the server that the page's fragment names. */
function report(probe) {
  const complaints = [];
  console.warn = console.error = (...args) => complaints.push(args.join(' '));
  addEventListener('error', ({ message }) => complaints.push(message));
  addEventListener('load', async () => {
    const found = await Promise.resolve(probe()).catch(String);
    const outcome = encodeURIComponent(JSON.stringify({ found, complaints }));
    location.href = `${location.hash.slice(1)}/outcome/${outcome}`;
  });
}

// A module with a top-level await may end after the page has loaded.
async function resultsOfApp() {
  while (!globalThis.results) await new Promise((resolve) => setTimeout(resolve, 10));
  return globalThis.results;
}

function addProbe(page, probe = resultsOfApp) {
  appendFileSync(at(page), `<script>(${report})(${probe})</script>`);
}

/** Checks what a page's probe finds in each browser. The page must log no warning and no error. */
async function inBrowsers(t, url, check) {
  // The page is opened only once the driver has gone.
  const start = `<script>fetch('/detached').then(() => (location = '${url}#' + origin))</script>`;
  for (const name of BROWSERS)
    await t.test(name, { timeout: 120_000 }, async (t) => {
      const events = new EventEmitter();
      const [detached, reported] = [once(events, 'detached'), once(events, 'outcome')];
      const server = await serve(async (path) => {
        if (path === '/detached') await detached;
        if (path.startsWith('/outcome/'))
          events.emit('outcome', decodeURIComponent(basename(path)));
        return { body: path === '/index.html' ? start : '' };
      });
      t.after(() => server.close());
      t.after(await openUndriven(name, server.origin));
      events.emit('detached');
      const { found, complaints } = JSON.parse(await reported);
      check(found);
      assert.deepEqual(complaints, []);
    });
}

/** Where the files stay apart, `import.meta.url` is no mistake. */
const checkApp = (t, url, { isBundled = true } = {}) =>
  inBrowsers(t, url, ({ mistake, ...results }) => {
    assert.deepEqual(results, EXPECTED);
    if (isBundled) assert.match(mistake, REMEDY);
    else assert.equal(mistake, 1);
  });

const script = (file) => `<script type="module" src="${file}"></script>`;

test("Vite's dev server", async (t) => {
  const { url, printed } = await start(t, [bin('vite'), '--host', '127.0.0.1']);
  await checkApp(t, url, { isBundled: false });
  assert.doesNotMatch(printed(), /warn|error|reload/i);
});

test('vite build', async (t) => {
  await build('vite', 'build --outDir out-vite');
  await checkApp(t, await serveFolder(t, 'out-vite'));
});

for (const mode of ['development', 'production']) {
  test(`webpack for ${mode}`, async (t) => {
    await build('webpack', `./src/main.ts --mode ${mode} -o out-${mode}/js`);
    await checkApp(t, await serveFolder(t, `out-${mode}`, '<script src="js/main.js"></script>'));
  });
}

for (const flags of ['--minify', '--splitting --keep-names']) {
  test(`esbuild ${flags}`, async (t) => {
    const folder = `out${flags.split(' ')[0]}`;
    const entries = 'src/main.ts src/tasks.ts src/words.ts';
    await build('esbuild', `${entries} --bundle --format=esm ${flags} --outdir=${folder}/js`);
    await checkApp(t, await serveFolder(t, folder, script('js/main.js')));
  });
}

test("'posix-threads/wasm' is loaded once it is imported", async (t) => {
  await build('esbuild', 'src/eager.ts --bundle --format=esm --outdir=out-eager');
  const url = await serveFolder(t, 'out-eager', script('eager.js'));
  await inBrowsers(t, url, (result) => assert.equal(result, 2));
});

/** Compiles each file by itself. Those that `byUrl` names import the library by its URL. */
async function serveUnbundled(t, folder, byUrl) {
  await build('tsc', `--outDir ${folder}`);
  for (const file of readdirSync(`${project.installed}/dist`))
    if (file.startsWith('browser'))
      cpSync(`${project.installed}/dist/${file}`, at(`${folder}/lib/${file}`));
  for (const file of byUrl.map((name) => `${folder}/${name}.js`))
    project.write(
      file,
      readFileSync(at(file), 'utf8').replace('posix-threads', '/lib/browser.mjs'),
    );
  const map = JSON.stringify({ imports: { 'posix-threads': '/lib/browser.mjs' } });
  return serveFolder(t, folder, `<script type="importmap">${map}</script>${script('main.js')}`);
}

test('no bundler, with an import map for the page and URLs in the files of routines', async (t) => {
  const url = await serveUnbundled(t, 'out-plain', ['tasks', 'words', 'mistake']);
  await checkApp(t, url, { isBundled: false });
});

test('a file of routines that relies on the import map gets the remedy', async (t) => {
  await inBrowsers(t, await serveUnbundled(t, 'out-mapped', []), ({ defined }) =>
    assert.match(defined, /must import others by their URLs/),
  );
});

test("strict tsc accepts the app without Node's types, and with the newest library", async () => {
  await build('tsc', '--noEmit');
  await build('tsc', '--noEmit --lib esnext,dom');
});

test("Jest's jsdom environment gets the entry point for Node", async () => {
  project.write(
    'entry.test.js',
    `test('entry', async () => {
      expect(require.resolve('posix-threads')).toMatch(/dist.index\\.js$/);
      expect(require.resolve('posix-threads/wasm')).toMatch(/dist.wasm\\.js$/);
      expect((await require('posix-threads').load()).backend).toBe('native');
    });`,
  );
  await project.run(bin('jest'), ['--env', 'jsdom', '--cacheDirectory', at('cache'), 'entry']);
});

async function drawAndCancel() {
  const element = (id) => document.getElementById(id);
  const until = (id, isSo) =>
    new Promise((resolve) => {
      const observer = new MutationObserver(() => isSo(element(id)) && resolve());
      observer.observe(element(id), { attributes: true });
    });
  async function outcome() {
    await until('draw', ({ disabled }) => !disabled);
    const { data } = element('picture').getContext('2d').getImageData(0, 0, 1, 750);
    const painted = data.filter((byte, index) => index % 4 === 3 && byte === 255).length;
    return { status: element('status').value, rows: element('progress').value, painted };
  }
  const whole = await outcome();
  element('draw').click();
  // The threads cannot run far ahead of the page, so this click comes early in the picture.
  await until('progress', ({ value }) => value > 0);
  element('cancel').click();
  return { whole, part: await outcome() };
}

test('the example draws its picture, and can be cancelled', async (t) => {
  const example = 'node_modules/posix-threads/examples/browser';
  addProbe(`${example}/index.html`, drawAndCancel);
  const { url } = await start(t, [`${example}/serve.mjs`, '0']);
  await inBrowsers(t, url, ({ whole, part }) => {
    assert.match(whole.status, /^Drawn in \d+ ms$/);
    assert.deepEqual([whole.rows, whole.painted], [750, 750]);
    assert.deepEqual([part.status, part.painted], ['Cancelled', part.rows]);
    assert.ok(part.rows > 0 && part.rows < 100, `${part.rows} rows were drawn`);
  });
});
