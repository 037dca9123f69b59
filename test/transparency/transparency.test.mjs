// The binding is transparent if plain C, built by cc and by emcc, sees what the scenarios see.
// PT_BEHAVIOUR=TEXT limits the run to the ids that contain TEXT.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { emscriptenEnvironment } from '../../scripts/build.mjs';
import { execute, root, temporaryFolder } from '../support/harness.mjs';

const SLOW = { timeout: 300_000 };
const HANG_MS = 15_000;
const filter = process.env.PT_BEHAVIOUR ?? '';
const folder = temporaryFolder();
const sources = readdirSync(`${root}test/transparency`)
  .filter((file) => file.endsWith('.c'))
  .map((file) => `test/transparency/${file}`);

const BUILDS = {
  native: { compile: ['cc', '-o', `${folder}/native`], run: [`${folder}/native`] },
  wasm: {
    // Emscripten's own pool and loader, untouched. That loader would call fetch on a file path.
    compile: [
      'emcc',
      '-o',
      `${folder}/wasm.js`,
      '-sPTHREAD_POOL_SIZE=4',
      '-sEXIT_RUNTIME',
      '-sINITIAL_MEMORY=268435456',
    ],
    run: [
      process.execPath,
      '-e',
      'delete globalThis.fetch; require(process.argv[1])',
      `${folder}/wasm.js`,
    ],
  },
};

async function outputOf([command, ...args], options) {
  const { code, stdout, stderr } = await execute(command, args, options);
  assert.equal(code, 0, `${command} ${args.join(' ')}\n${stderr}`);
  return stdout.trim();
}

const flags = ['-O1', '-pthread', '-D_GNU_SOURCE', '-Wall', '-Wextra', '-Werror', ...sources];
await Promise.all(
  Object.values(BUILDS).map(({ compile }) =>
    outputOf([...compile, ...flags], { ...SLOW, env: emscriptenEnvironment() }),
  ),
);
const ids = (await outputOf(BUILDS.native.run)).split('\n').filter((id) => id.includes(filter));
const { scenarios } = JSON.parse(
  await outputOf(
    [process.execPath, 'dist/cli/main.js', 'compare', '--json', '--filter', filter],
    SLOW,
  ),
);

for (const id of ids) {
  for (const [backend, { run }] of Object.entries(BUILDS)) {
    test(`plain C agrees with ${id} [${backend}]`, async (context) => {
      const cell = scenarios.find((scenario) => scenario.id === id)?.[backend];
      assert.ok(cell, 'there is no such scenario');
      if (cell.status === 'skipped') return context.skip(JSON.stringify(cell));
      const inC = await outputOf([...run, id], {
        timeout: cell.status === 'hung' ? 2000 : HANG_MS,
      }).catch((error) => {
        if (!error.message.startsWith('hung')) throw error;
        return 'hung';
      });
      assert.equal(
        inC,
        cell.status === 'returned' ? [cell.outcome].flat().join(', ') : cell.status,
      );
    });
  }
}

test("every difference that is the host's own has a C program", () => {
  const hostsOwn = scenarios.filter(
    ({ same, native, wasm }) =>
      !same && [native, wasm].every((cell) => !cell.guarded && cell.status !== 'skipped'),
  );
  assert.deepEqual(
    hostsOwn.map(({ id }) => id).filter((id) => !ids.includes(id)),
    [],
  );
});
