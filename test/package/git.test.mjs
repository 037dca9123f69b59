import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { delimiter } from 'node:path';
import { test } from 'node:test';
import { root, temporaryFolder } from '../support/harness.mjs';
import { newProject } from './support.mjs';

/** A PATH with every command but Emscripten's, and with apt-get and sudo as tripwires. */
function pathWithoutEmscripten(project) {
  const folder = `${temporaryFolder()}/bin`;
  mkdirSync(folder);
  project.write('tripwire', `#!/bin/sh\ntouch "${project.folder}/apt was run"\nexit 1\n`);
  const names = new Set();
  const link = (target, name) =>
    names.size < names.add(name).size && symlinkSync(target, `${folder}/${name}`);
  for (const name of ['apt', 'apt-get', 'sudo']) link(`${project.folder}/tripwire`, name);
  for (const source of process.env.PATH.split(delimiter).filter(
    (path) => existsSync(path) && !path.includes('node_modules/.bin'),
  )) {
    for (const name of readdirSync(source).filter(
      (command) => !/^em(cc|\+\+|cmake)$/.test(command),
    ))
      link(`${source}/${name}`, name);
  }
  return folder;
}

test('from a git URL without emcc, native is built, and wasm gives the remedy', async () => {
  const [repository, project] = [newProject(), newProject()];
  const copy =
    'git ls-files -z --cached --others --exclude-standard | tar -c --null --ignore-failed-read -T - | tar -x -C "$0"';
  await repository.run('sh', ['-c', copy, repository.folder], { cwd: root });
  const origin = `${temporaryFolder()}/origin.git`;
  const commit =
    'git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm test && git clone -q --bare . "$0"';
  await repository.run('sh', ['-c', commit, origin]);

  const env = { PATH: pathWithoutEmscripten(project) };
  await project.run('chmod', ['+x', 'tripwire']);
  await project.run('npm', ['install', '--prefer-offline', `git+file://${origin}`], { env });
  assert.ok(!existsSync(`${project.folder}/apt was run`));
  assert.deepEqual(
    readdirSync(`${project.folder}/node_modules`).filter((name) => name[0] !== '.'),
    ['posix-threads'],
  );
  assert.deepEqual(
    [await project.node(['esm.mjs']), await project.node(['cjs.cjs'])],
    ['native 2\n', 'native 2\n'],
  );
  assert.match(
    (await project.try(process.execPath, ['esm.mjs', 'wasm'])).stderr,
    /is missing\. Install Emscripten/,
  );
  const [row] = JSON.parse(
    await project.run('npx', [
      '--offline',
      'posix-threads',
      'compare',
      '--json',
      '--filter',
      'setscope',
    ]),
  ).scenarios;
  assert.deepEqual([row.native.verdict, row.wasm.status], ['conforms', 'skipped']);
});
