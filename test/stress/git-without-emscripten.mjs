import assert from 'node:assert/strict';
import { chmodSync, existsSync, mkdirSync, readdirSync, symlinkSync } from 'node:fs';
import { delimiter } from 'node:path';
import { test } from 'node:test';
import { gitUrl, newProject } from '../package/support.mjs';
import { temporaryFolder } from '../support/harness.mjs';

/** A PATH with every command but Emscripten's, and with apt-get and sudo as tripwires. */
function pathWithoutEmscripten(project) {
  const folder = `${temporaryFolder()}/bin`;
  mkdirSync(folder);
  project.write('tripwire', `#!/bin/sh\ntouch "${project.folder}/apt was run"\nexit 1\n`);
  chmodSync(`${project.folder}/tripwire`, 0o755);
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
  const project = newProject();
  const env = { PATH: pathWithoutEmscripten(project) };
  await project.run('npm', ['install', '--prefer-offline', await gitUrl()], { env });
  assert.ok(!existsSync(`${project.folder}/apt was run`));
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
