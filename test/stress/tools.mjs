// The packed tarball under the tools that CI leaves out: npm run stress -- tools
import assert from 'node:assert/strict';
import { cpSync, mkdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { gitUrl, newProject } from '../package/support.mjs';
import { assertChecks, TSC, toolchainProject } from '../package/toolchain.mjs';

const project = await toolchainProject([
  ...['jest@30', 'ts-jest@29', 'typescript@5', 'tslib@2', 'tsx@4', 'nyc@18', '@vercel/nft@1'],
  ...['vitest@4', 'vite@6', '@vitest/coverage-istanbul@4'],
  ...['@swc/core@1', '@swc/cli@0.7', '@swc/helpers@0.5', '@swc/jest@0.2'],
  ...['next@16', 'react@19', 'react-dom@19', 'yarn@1', 'pnpm@10'],
]);
const bin = (name) => `${project.folder}/node_modules/.bin/${name}`;
const checkOutput = () => assertChecks(project, process.execPath, ['out/main.js']);
const jest = (transform, ...args) => [
  ...['--roots', 'src', '--cacheDirectory', `${project.folder}/cache`],
  ...['--transform', JSON.stringify(transform), ...args],
];

for (const flags of ['--target es5', '--target es2016 --importHelpers']) {
  test(`routines run after tsc ${flags}`, async () => {
    await project.run(bin('tsc'), [...TSC, ...flags.split(' ')]);
    await checkOutput();
  });
}

test('routines run under nyc', async () => {
  await project.run(bin('tsc'), [...TSC, '--target', 'es2022']);
  const printed = await assertChecks(project, bin('nyc'), [process.execPath, 'out/main.js']);
  assert.match(printed, /routines\.js +\|/);
});

for (const jsc of [
  { target: 'es2022' },
  { target: 'es2016' },
  { target: 'es2016', externalHelpers: true },
  { target: 'es5' },
]) {
  test(`routines run after swc with ${JSON.stringify(jsc)}`, async () => {
    project.write('swc.json', JSON.stringify({ jsc, module: { type: 'commonjs' } }));
    const args = 'src -d out --strip-leading-paths --config-file swc.json --ignore **/lib/*';
    await project.run(bin('swc'), args.split(' '));
    await checkOutput();
  });
}

for (const transformer of [
  ['@swc/jest'],
  ['ts-jest', { tsconfig: { allowJs: true, esModuleInterop: true } }],
]) {
  test(`routines run under Jest with ${transformer[0]} and coverage`, async () => {
    const [name, options = {}] = transformer;
    await assertChecks(project, bin('jest'), jest({ '\\.js$': [name, options] }, '--coverage'));
  });
}

for (const pool of ['forks', 'threads']) {
  test(`routines run under Vitest's ${pool}, with Istanbul`, async () => {
    const args = `run routines --dir src --globals --pool ${pool} --coverage --coverage.provider istanbul`;
    assert.match(await assertChecks(project, bin('vitest'), args.split(' ')), /routines\.js +\|/);
  });
}

test('a defined routine in TypeScript under a test runner gets a remedy, which works', async () => {
  project.write(
    'src/task.ts',
    `import { defineRoutine } from 'posix-threads';
    const STEP: number = 1;
    export const next = defineRoutine(__filename, (n: number) => n + STEP);`,
  );
  project.write(
    'src/task.spec.ts',
    `import { Thread } from 'posix-threads/native';
    import { next } from './task';
    test('task', () => expect(Thread.spawn(next, 1).join()).toBe(2), 60_000);`,
  );
  for (const [runner, args] of [
    ['vitest', ['run', 'task', '--dir', 'src', '--globals']],
    ['jest', ['task', ...jest({ '\\.ts$': '@swc/jest' })]],
  ]) {
    const { code, stderr } = await project.try(bin(runner), args);
    if (!process.features.typescript) {
      assert.equal(code, 1);
      assert.match(stderr, /NODE_OPTIONS='--import tsx'/);
    }
    await project.run(bin(runner), args, { env: { NODE_OPTIONS: '--import tsx' } });
  }
});

test('Yarn 1 refuses a git URL with advice, which works', async () => {
  const [user, url] = [newProject(), await gitUrl()];
  const add = (source) => ['add', '--cache-folder', `${user.folder}/cache`, source];
  const { code, stderr } = await user.try(bin('yarn'), add(url));
  assert.equal(code, 1);
  assert.match(stderr, /Run `npm pack` with the same URL/);
  const tarball = (await user.run('npm', ['pack', '--silent', url])).trim();
  await user.run(bin('yarn'), add(`./${tarball}`));
  assert.equal(await user.node(['cjs.cjs']), 'native 2\n');
});

const USE =
  'new pt.Mutex().withLock(() => pt.backend + " " + pt.Thread.spawn((n) => n + 1, 1).join())';

async function traced(entry) {
  const { nodeFileTrace } = createRequire(`${project.folder}/`)('@vercel/nft');
  const { fileList } = await nodeFileTrace([`${project.folder}/${entry}`], {
    base: project.folder,
  });
  const deployed = newProject();
  for (const file of fileList) {
    mkdirSync(dirname(`${deployed.folder}/${file}`), { recursive: true });
    cpSync(`${project.folder}/${file}`, `${deployed.folder}/${file}`);
  }
  return deployed;
}

for (const [specifier, backends] of [
  ['posix-threads', ['native', 'wasm']],
  ['posix-threads/native', ['native']],
  ['posix-threads/wasm', ['wasm']],
]) {
  for (const [entry, head] of [
    ['traced.mjs', `import * as entry from '${specifier}';`],
    ['traced.cjs', `const entry = require('${specifier}');`],
  ]) {
    test(`what nft traces of ${specifier} runs, from ${entry}`, async () => {
      project.write(
        entry,
        `${head} Promise.resolve(entry.load?.(process.argv[2]) ?? entry).then((pt) => console.log(${USE}));`,
      );
      const deployed = await traced(entry);
      for (const backend of backends)
        assert.equal(await deployed.node([entry, backend]), `${backend} 2\n`);

      rmSync(`${deployed.installed}/prebuilds`, { recursive: true });
      const { stderr } = await deployed.try(process.execPath, [entry, backends[0]]);
      assert.match(stderr, /is missing\. This is a partial copy/);
      assert.doesNotMatch(stderr, /posix-threads build|Emscripten/);
    });
  }
}

// It starts the standalone server on a free port of loopback, and prints one answer.
const ASK_SERVER = `
  const probe = require('node:net').createServer().listen(0, '127.0.0.1', async () => {
    const { port } = probe.address();
    await new Promise((closed) => probe.close(closed));
    Object.assign(process.env, { PORT: port, HOSTNAME: '127.0.0.1' });
    const { Server } = require('node:http');
    const { listen } = Server.prototype;
    Server.prototype.listen = function (...args) {
      return listen.apply(this, args).once('listening', async () => {
        console.log(await (await fetch('http://127.0.0.1:' + port + '/api')).text());
        process.exit();
      });
    };
    require('./server.js');
  });`;

async function answerOfNext(bundler, serverExternalPackages) {
  mkdirSync(`${project.folder}/site/app/api`, { recursive: true });
  const config = { output: 'standalone', serverExternalPackages };
  project.write('site/next.config.js', `module.exports = ${JSON.stringify(config)};`);
  project.write(
    'site/app/api/route.js',
    `import { load } from 'posix-threads';
    export const dynamic = 'force-dynamic';
    const use = (pt) => ${USE};
    export const GET = () => Promise.all([load('native'), load('wasm')])
      .then((both) => new Response(both.map(use).join()), (error) => new Response(error.message));`,
  );
  const env = { NEXT_TELEMETRY_DISABLED: '1' };
  const build = await project.try(bin('next'), ['build', 'site', `--${bundler}`], { env });
  if (build.code !== 0) return build.stdout + build.stderr;
  const deployed = newProject();
  const options = { recursive: true, verbatimSymlinks: true };
  cpSync(`${project.folder}/site/.next/standalone`, deployed.folder, options);
  return deployed.node(['-e', ASK_SERVER], {
    cwd: `${deployed.folder}/site`,
    env,
    timeout: 60_000,
  });
}

for (const bundler of ['turbopack', 'webpack']) {
  test(`a standalone Next.js server runs threads, built with ${bundler}`, async () => {
    assert.match(await answerOfNext(bundler, ['posix-threads']), /native 2,wasm 2/);
  });

  test(`bundled into Next.js by ${bundler}, it names the setting`, async () => {
    assert.match(await answerOfNext(bundler, []), /serverExternalPackages/);
  });
}

test("from a git URL, it works in pnpm's layout", async () => {
  const user = newProject();
  const url = await gitUrl();
  user.write('pnpm-workspace.yaml', `onlyBuiltDependencies: ['posix-threads@${url}']`);
  const store = ['--store-dir', `${user.folder}/store`];
  await user.run(bin('pnpm'), ['add', ...store, url]);
  assert.deepEqual(
    [await user.node(['esm.mjs']), await user.node(['cjs.cjs'])],
    ['native 2\n', 'native 2\n'],
  );
});
