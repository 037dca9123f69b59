// What must work in a project that has installed the package, wherever it came from.
import assert from 'node:assert/strict';
import { chmodSync, readdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { test } from 'node:test';
import { root, temporaryFolder } from '../support/harness.mjs';
import { bin } from './support.mjs';

export function testUses(project) {
  test('it brings no other package', () => {
    assert.deepEqual(
      readdirSync(`${project.folder}/node_modules`).filter((name) => name[0] !== '.'),
      ['posix-threads'],
    );
  });

  test('it has the files for browsers', () => {
    const forBrowsers = (folder) => readdirSync(folder).filter((name) => /^browser/.test(name));
    assert.deepEqual(forBrowsers(`${project.installed}/dist`), forBrowsers(`${root}dist`));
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
      project.write('example.mjs', code);
      const printed = [...code.matchAll(/\/\/ prints (.*)/g)]
        .map(([, line]) => `${line}\n`)
        .join('');
      const env = { POSIX_THREADS_DIR: temporaryFolder() };
      assert.equal(await project.node(['example.mjs'], { env }), printed);
    }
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
    const cli = `${project.installed}/dist/cli/main.js`;
    assert.match(await project.node([cli, 'compare', '--filter', 'pthread_once'], user), /0\n/);
    assert.match(
      (await project.try(process.execPath, [cli, 'build'], user)).stderr,
      /cannot be written to.*--out/,
    );
  });
}
