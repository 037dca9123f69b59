// The packed tarball under Bun and Deno: `node --test test/stress/runtimes.mjs`.
// Each comes from the variable BUN or DENO, else from PATH, else from its makers' package on npm.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { describe, test } from 'node:test';
import { gunzipSync } from 'node:zlib';
import { builtCopyOfCheckout, newProject, pack } from '../package/support.mjs';
import { BACKENDS, root, temporaryFolder } from '../support/harness.mjs';
import { LOCKS, MODULES, NATIVE_THREADS, PROCESSES, THREADS } from './runtimes-cases.mjs';

const RUN = { bun: [], deno: ['run', '--allow-all'] };
// Neither may report a crash, or look for an update.
const QUIET = { DO_NOT_TRACK: '1', DENO_NO_UPDATE_CHECK: '1', NO_COLOR: '1' };

const scratch = temporaryFolder();
const newFolder = () => mkdtempSync(`${scratch}/`);

const project = newProject();
const copy = await builtCopyOfCheckout();
const tarball = await pack(copy);
await project.run('npm', ['install', '--offline', tarball]);
// Deno would install the tarball's entry again.
project.write('package.json', '{ "dependencies": { "posix-threads": "*" } }');
for (const [name, text] of Object.entries(MODULES)) project.write(name, text);
cpSync(`${project.installed}/examples`, `${project.folder}/examples`, { recursive: true });
const CLI = `${project.installed}/dist/cli/main.js`;

const versionOf = async (command) =>
  /\d+\.\d+\.\d+/.exec(await project.run(command, ['--version'], { env: QUIET }))[0];

async function find(name) {
  const given = process.env[name.toUpperCase()];
  if (given) return { command: given, version: await versionOf(given) };
  const onPath = await versionOf(name).catch(() => undefined);
  if (onPath) return { command: name, version: onPath };
  const folder = newFolder();
  const command = `${folder}/node_modules/.bin/${name}`;
  try {
    await project.run('npm', ['install', '--prefix', folder, '--no-save', name]);
    return { command, version: await versionOf(command) };
  } catch (error) {
    return { skip: `${name} is not on PATH, and could not be installed: ${error.message}` };
  }
}

const programOf = (method, backend, runArgs) => `
  import assert from 'node:assert/strict';
  import { Buffer } from 'node:buffer';
  import { spawn } from 'node:child_process';
  import { once } from 'node:events';
  import { setTimeout as delay } from 'node:timers/promises';
  import { Worker } from 'node:worker_threads';
  import { load } from 'posix-threads';
  const peer = (fn) =>
    spawn(process.execPath, [...${JSON.stringify(runArgs)}, 'peer.mjs', String(fn)], { stdio: 'inherit' });
  await Object.values({ ${method} })[0](await load('${backend}'), peer);
  console.log('finished');`;
project.write(
  'peer.mjs',
  `import * as pt from 'posix-threads/native'; await (0, eval)(process.argv[2])(pt);`,
);

const README_EXAMPLES = [
  ...readFileSync(`${root}README.md`, 'utf8').matchAll(/```js\n([\s\S]*?)```/g),
].map(([, code]) => code);

// Every test has names of its own.
const settings = (env) => ({
  env: { ...QUIET, POSIX_THREADS_DIR: newFolder(), ...env },
  timeout: 120_000,
});

function testRuntime(name, { command, version }) {
  const run = (...args) => project.run(command, [...RUN[name], ...args], settings());
  const runText = (text) => {
    project.write('program.mjs', text);
    return run('program.mjs');
  };
  const [major, minor] = version.split('.').map(Number);
  // The library probes. The test goes by the version, so that a probe which fails is noticed.
  const isBunBefore = (wanted) => name === 'bun' && major === 1 && minor < wanted;
  const needsThreads = { skip: isBunBefore(4) && 'Bun has threads from 1.4' };
  const needsChildren = {
    skip: isBunBefore(5) && 'this Bun gets no answer from the child processes',
  };

  test('load() gives the native backend, and capabilities says what it has', async () => {
    const program = `import { load } from 'posix-threads';
      const { backend, capabilities } = await load();
      console.log(JSON.stringify([backend, capabilities.processShared, capabilities.isolatedThreads, capabilities.pooledThreads]));`;
    const threads = isBunBefore(4) ? 'none' : 'host';
    assert.deepEqual(JSON.parse(await runText(program)), ['native', 'host', threads, 'none']);
  });

  for (const [index, code] of README_EXAMPLES.entries()) {
    test(
      `the README's example ${index + 1}`,
      code.includes('Thread') ? needsThreads : {},
      async () => {
        const printed = [...code.matchAll(/\/\/ prints (.*)/g)].map(([, line]) => `${line}\n`);
        assert.equal(await runText(code), printed.join(''));
      },
    );
  }

  for (const [cases, backends, options] of [
    [LOCKS, BACKENDS, {}],
    [PROCESSES, ['native'], {}],
    [THREADS, BACKENDS, needsThreads],
    [NATIVE_THREADS, ['native'], needsThreads],
  ]) {
    for (const [title, method] of Object.entries(cases)) {
      for (const backend of backends) {
        test(`${title} [${backend}]`, options, async () => {
          assert.equal(await runText(programOf(method, backend, RUN[name])), 'finished\n');
        });
      }
    }
  }

  test(
    'a thread prints at once, keeps the process alive, and exits once',
    needsThreads,
    async () => {
      const program = `import { writeSync } from 'node:fs';
      import { Thread, Semaphore } from 'posix-threads/native';
      const [printed, seen] = [new Semaphore(0), new Semaphore(0)];
      Thread.spawn(([printed, seen], { Thread }) => {
        process.on('exit', () => console.log('exit'));
        console.log('console');
        process.stdout.write('stream\\n');
        printed.post();
        seen.wait();
        Thread.sleep(200);
      }, [printed, seen]);
      printed.wait();
      writeSync(1, 'main\\n');
      seen.post();`;
      assert.equal(await runText(program), 'console\nstream\nmain\nexit\n');
    },
  );

  for (const example of ['bounded-queue', 'lazy-initialisation', 'parallel-sieve']) {
    test(`examples/${example}.mjs prints what it does on Node`, needsThreads, async () => {
      const file = `examples/${example}.mjs`;
      const shape = (text) => text.replace(/[\d.]+ ms/g, 'ms');
      assert.equal(shape(await run(file)), shape(await project.node([file])));
    });
  }

  test('examples/compress-folder.mjs compresses each file', needsThreads, async () => {
    const to = newFolder();
    await run('examples/compress-folder.mjs', 'examples', to, '--threads=2');
    const names = readdirSync(`${project.folder}/examples`, { recursive: true }).filter(extname);
    assert.deepEqual(
      names.map((file) => gunzipSync(readFileSync(`${to}/${file}.gz`))),
      names.map((file) => readFileSync(`${project.folder}/examples/${file}`)),
    );
  });

  test('examples/share-with-c.mjs counts with a C program', async () => {
    await project.run('cc', ['-pthread', '-o', 'counter', 'examples/share-with-c.c']);
    assert.equal(
      await run('examples/share-with-c.mjs', './counter'),
      'the C program died holding the mutex\ncounter: 200000\n',
    );
  });

  test('list, inspect and unlink see a name that Node made', async () => {
    const options = settings();
    const cli = (...args) => project.run(command, [...RUN[name], CLI, ...args], options);
    await project.node(['-e', `require('posix-threads/native').Mutex.open('from node')`], options);
    assert.match(await cli('list'), /from node/);
    assert.match(await cli('inspect', 'from node'), /Mutex/);
    await cli('unlink', 'from node');
    assert.doesNotMatch(await cli('list'), /from node/);
  });

  test('info names the runtime, and compare runs scenarios', needsChildren, async () => {
    const { runtime, backends } = JSON.parse(await run(CLI, 'info', '--json'));
    assert.equal(runtime.toLowerCase(), `${name} ${version}`);
    for (const backend of BACKENDS)
      assert.equal(
        backends[backend].capabilities?.isolatedThreads,
        'host',
        backends[backend].failure,
      );
    const report = await run(CLI, 'compare', '--filter', 'pthread_mutex_trylock/held');
    assert.match(report, /EBUSY, 0, EBUSY +EBUSY, 0, EBUSY +EBUSY, 0, EBUSY/);
  });
}

function testDenoPermissions({ command }) {
  /** Adds the flags that each error names, until the program runs. Gives their names. */
  async function flagsFor(backend, use, env) {
    project.write(
      'program.mjs',
      `import { load } from 'posix-threads';
      await load('${backend}').then(${use}).catch(({ message }) => console.log(message));`,
    );
    const options = settings(env);
    for (const flags = []; ; ) {
      const message = await project.run(command, ['run', ...flags, 'program.mjs'], options);
      if (message === '') return [...new Set(flags.map((flag) => flag.split('=')[0]))].join(' ');
      assert.doesNotMatch(message, /posix-threads build|is missing/);
      const given = (flag) => flags.includes(flag.split('=')[0]) || flags.includes(flag);
      const advised = (message.match(/--allow-[^\s,]+/g) ?? []).filter((flag) => !given(flag));
      assert.ok(advised.length > 0, message);
      if (advised.includes('--allow-all')) flags.length = 0;
      flags.push(...advised);
    }
  }

  test('each error names a flag, and those flags are enough', async () => {
    const spawn = ({ Thread }) => Thread.spawn(() => {}).joinAsync();
    const lock = ({ Mutex }) => Mutex.open('jobs').withLockAsync(() => {});
    const native = '--allow-env --allow-read --allow-ffi';
    assert.equal(await flagsFor('wasm', spawn), '--allow-env --allow-read');
    assert.equal(await flagsFor('native', spawn), native);
    assert.equal(await flagsFor('native', lock), `${native} --allow-write --allow-sys`);
    const unlink = `({ Mutex }) => Mutex.unlink('absent ${process.pid}')`;
    assert.equal(await flagsFor('native', unlink, { POSIX_THREADS_DIR: '' }), '--allow-all');
  });

  test('without --allow-ffi, load() gives wasm', async () => {
    const args = ['run', '--allow-env', '--allow-read', 'esm.mjs'];
    assert.equal(await project.run(command, args, settings()), 'wasm 2\n');
  });
}

const found = await Promise.all(Object.keys(RUN).map(async (name) => [name, await find(name)]));
for (const [name, runtime] of found) {
  describe(`${name} ${runtime.version ?? ''}`, { skip: runtime.skip }, () => {
    testRuntime(name, runtime);
    if (name === 'deno') testDenoPermissions(runtime);
  });
}
