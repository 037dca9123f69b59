import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { root } from '../support/harness.mjs';
import { newProject } from './support.mjs';

const bin = (name) => `${root}node_modules/.bin/${name}`;
const project = newProject();
const installed = `${project.folder}/node_modules/posix-threads`;
const addon = `${installed}/prebuilds/${process.platform}-${process.arch}/posix_threads.node`;

// From a copy, so that nothing is rebuilt under the tests that run beside this one.
const copy = newProject();
const manifest = JSON.parse(readFileSync(`${root}package.json`, 'utf8'));
await copy.run('cp', [
  '-r',
  ...['dist', 'prebuilds', 'native', 'docs', 'CMakeLists.txt', 'README.md', 'LICENSE'].map(
    (name) => root + name,
  ),
  '.',
]);
copy.write(
  'package.json',
  JSON.stringify({ ...manifest, scripts: { ...manifest.scripts, prepare: undefined } }),
);
const tarball = `${copy.folder}/${(await copy.run('npm', ['pack', '--silent'])).trim()}`;
await project.run('npm', ['install', '--offline', tarball]);

test('it installs offline, alone, with no install script', () => {
  assert.deepEqual(
    readdirSync(`${project.folder}/node_modules`).filter((name) => name[0] !== '.'),
    ['posix-threads'],
  );
  assert.deepEqual(
    Object.keys(manifest.scripts).filter((name) => name.includes('install')),
    [],
  );
});

test('publint and arethetypeswrong pass', async () => {
  assert.match(await project.run(bin('publint'), ['--strict', tarball]), /All good/);
  assert.match(
    await project.run(bin('attw'), [tarball, '--no-definitely-typed']),
    /No problems found/,
  );
});

test('the addon needs no newer glibc than the README says', async () => {
  const minors = [...(await project.run('objdump', ['-T', addon])).matchAll(/GLIBC_2\.(\d+)/g)].map(
    ([, minor]) => Number(minor),
  );
  const [, stated] = /glibc 2\.(\d+) or later/.exec(readFileSync(`${root}README.md`, 'utf8'));
  assert.ok(
    minors.length > 0 && Math.max(...minors) <= Number(stated),
    `it needs 2.${Math.max(...minors)}`,
  );
});

test('import, require and npx work, and share one instance', async () => {
  assert.deepEqual(
    [
      await project.node(['esm.mjs']),
      await project.node(['esm.mjs', 'wasm']),
      await project.node(['cjs.cjs']),
    ],
    ['native 2\n', 'wasm 2\n', 'native 2\n'],
  );
  const same =
    "import('posix-threads/wasm').then((esm) => console.log(esm.Mutex === require('posix-threads/wasm').Mutex))";
  assert.equal(await project.node(['-e', same]), 'true\n');
  assert.match(
    await project.run('npx', ['--offline', 'posix-threads', 'compare', '--filter', 'setscope']),
    /^\d+ scenarios/,
  );
});

test("the README's examples print what it says", async () => {
  const examples = [
    ...readFileSync(`${root}README.md`, 'utf8').matchAll(/```js\n([\s\S]*?)```/g),
  ].map(([, code]) => code);
  assert.equal(examples.length, 2);
  for (const code of examples) {
    const name = `readme ${process.pid}`;
    project.write('example.mjs', code.replace("'jobs'", `'${name}'`));
    const printed = [...code.matchAll(/\/\/ prints (.*)/g)].map(([, line]) => `${line}\n`).join('');
    assert.equal(await project.node(['example.mjs']), printed);
    await project.try('npx', ['--offline', 'posix-threads', 'unlink', name]);
  }
});

test("the README's piece of compare is real", async () => {
  const [, filter, piece] = /```console\n.*--filter (\S+)\n([\s\S]*?)```/.exec(
    readFileSync(`${root}README.md`, 'utf8'),
  );
  const output = await project.run('npx', [
    '--offline',
    'posix-threads',
    'compare',
    '--filter',
    filter,
  ]);
  for (const part of piece.split('…\n')) assert.ok(output.includes(part), output);
});

test('a strict TypeScript consumer with using compiles and runs, by tsc and by tsx', async () => {
  const source = `import { Mutex, Thread } from 'posix-threads/native';
    const mutex: Mutex = new Mutex();
    const died: boolean = Thread.spawn((given) => { using guard = given.lock(); return guard.ownerDied; }, mutex).join();
    { using guard = mutex.lock(); console.log(died, guard.ownerDied); }`;
  const options = {
    strict: true,
    module: 'node16',
    target: 'es2022',
    lib: ['es2022', 'esnext.disposable'],
    types: ['node'],
    typeRoots: [`${root}node_modules/@types`],
    outDir: 'out',
  };
  project.write(
    'tsconfig.json',
    JSON.stringify({ compilerOptions: options, files: ['typed.mts', 'typed.cts'] }),
  );
  for (const file of ['typed.mts', 'typed.cts']) project.write(file, source);
  await project.run(bin('tsc'), []);
  for (const args of [
    ['out/typed.mjs'],
    ['out/typed.cjs'],
    [bin('tsx'), 'typed.mts'],
    [bin('tsx'), 'typed.cts'],
  ])
    assert.equal(await project.node(args), 'false false\n');
});

test('a bundle works with the package external, and otherwise names the file and the remedy', async () => {
  for (const [entry, format] of [
    ['cjs.cjs', 'cjs'],
    ['esm.mjs', 'esm'],
  ]) {
    const bundle = (...flags) =>
      project.run(bin('esbuild'), [
        entry,
        '--bundle',
        '--platform=node',
        `--format=${format}`,
        `--outfile=bundle-${entry}`,
        ...flags,
      ]);
    await bundle('--external:posix-threads');
    assert.equal(await project.node([`bundle-${entry}`]), 'native 2\n');
    await bundle();
    const { code, stderr } = await project.try(process.execPath, [`bundle-${entry}`]);
    assert.equal(code, 1);
    assert.match(stderr, /posix_threads\.node.*--external:posix-threads/);
  }
});

test("it works in pnpm's layout", async () => {
  const other = newProject();
  await other.run(bin('pnpm'), [
    'add',
    '--offline',
    '--store-dir',
    `${other.folder}/store`,
    tarball,
  ]);
  assert.deepEqual(
    [await other.node(['esm.mjs', 'wasm']), await other.node(['cjs.cjs'])],
    ['wasm 2\n', 'native 2\n'],
  );
});

test('it works for an unprivileged user, in a read-only install', async (context) => {
  const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  chmodSync(dirname(project.folder), 0o755);
  if ((await project.try(process.execPath, ['-v'], user).catch(() => ({}))).code !== 0)
    return context.skip('that user cannot run this Node');
  await project.run('chmod', ['-R', 'a-w', 'node_modules']);
  context.after(() => project.run('chmod', ['-R', 'u+w', 'node_modules']));
  assert.deepEqual(
    [await project.node(['esm.mjs', 'wasm'], user), await project.node(['cjs.cjs'], user)],
    ['wasm 2\n', 'native 2\n'],
  );
  const cli = `${installed}/dist/cli/main.js`;
  assert.match(await project.node([cli, 'compare', '--filter', 'pthread_once'], user), /0\n/);
  assert.match(
    (await project.try(process.execPath, [cli, 'build'], user)).stderr,
    /cannot be written to.*--out/,
  );
});

test('with no matching addon it uses wasm, explains itself, and builds one offline', async () => {
  for (const spoil of [() => writeFileSync(addon, 'for another system'), () => rmSync(addon)]) {
    spoil();
    assert.equal(await project.node(['esm.mjs']), 'wasm 2\n');
    assert.match(
      (await project.try(process.execPath, ['esm.mjs', 'native'])).stderr,
      /posix_threads\.node.*posix-threads build/,
    );
  }
  await project.run('npx', ['--offline', 'posix-threads', 'build']);
  assert.ok(existsSync(addon));
  assert.equal(await project.node(['esm.mjs']), 'native 2\n');
});
