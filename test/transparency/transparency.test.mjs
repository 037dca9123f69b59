// The binding is transparent if plain C, built by cc and by emcc, sees what the scenarios see.
// PT_BEHAVIOUR=TEXT limits the run to the ids that contain TEXT.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { test } from 'node:test';
import { libraryAnswered } from '../../dist/compare/model/verdict.js';
import { scenarios as inJavaScript } from '../../dist/compare/scenarios/index.js';
import { loadNow } from '../../dist/load.js';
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
const listing = (await outputOf(BUILDS.native.run)).split('\n');
const ids = listing.map((line) => line.split(' ')[0]).filter((id) => id.includes(filter));
const { scenarios } = JSON.parse(
  await outputOf(
    [process.execPath, 'dist/cli/main.js', 'compare', '--json', '--filter', filter],
    // With no compilers, the scenarios in C are skipped. They need no twin.
    { ...SLOW, env: { CC: `${folder}/none`, EMCC: `${folder}/none` } },
  ),
);

/** Runs the tidy behaviours in one process, since starting Emscripten costs more than they do. */
async function runTogether([command, ...args]) {
  const tidy = ids.filter((id) => listing.includes(`${id} tidy`));
  const ran =
    tidy.length > 0 &&
    (await execute(command, [...args, ...tidy], { timeout: 60_000 }).catch(() => {}));
  // Whatever this leaves without an outcome is run alone.
  const lines = ran?.code === 0 ? ran.stdout.trim().split('\n') : [];
  return new Map(lines.map((line, index) => [tidy[index], line]));
}

async function runAlone([command, ...args], id, timeout) {
  try {
    const { code, stdout } = await execute(command, [...args, id], { timeout });
    return [...stdout.trim().split('\n'), ...(code === 0 ? [] : [`exit ${code}`])].join(', ');
  } catch (error) {
    if (!error.message.startsWith('hung')) throw error;
    return 'hung';
  }
}

for (const [backend, { run }] of Object.entries(BUILDS)) {
  const together = await runTogether(run);
  for (const id of ids) {
    test(`plain C agrees with ${id} [${backend}]`, async (context) => {
      const cell = scenarios.find((scenario) => scenario.id === id)?.[backend];
      assert.ok(cell, 'there is no such scenario');
      if (cell.status === 'skipped') return context.skip(JSON.stringify(cell));
      if (cell.outcome === 'pthread_kill: ENOTSUP' && cell.guarded)
        return context.skip('the library sends no signal on this host');
      assert.equal(
        together.get(id) ?? (await runAlone(run, id, cell.status === 'hung' ? 2000 : HANG_MS)),
        cell.status === 'returned' ? [cell.outcome].flat().join(', ') : cell.status,
      );
    });
  }
}

// An attribute function is one call of the host. Around every other, the library does some work.
async function usesOnlyAttributes(scenario) {
  let onlyAttributes = !scenario.process;
  const refuse = () => {
    onlyAttributes = false;
    throw new Error('not an attribute function');
  };
  const posix = Object.fromEntries(
    Object.entries(loadNow('native').posix).map(([name, member]) => [
      name,
      typeof member === 'function' && !/^pthread_[a-z]*attr_(?!np)/.test(name) ? refuse : member,
    ]),
  );
  try {
    if (onlyAttributes) await scenario.run({ posix });
    return onlyAttributes;
  } catch {
    return false;
  }
}

test('an unmarked row has a twin, unless it is the same on both and uses only attributes', async () => {
  const lacking = [];
  for (const scenario of inJavaScript.filter(({ id }) => !ids.includes(id))) {
    const row = scenarios.find(({ id }) => id === scenario.id);
    if (
      !row ||
      [row.native, row.wasm].some((cell) => libraryAnswered(cell) || cell.status === 'skipped')
    )
      continue;
    if (!row.same || !(await usesOnlyAttributes(scenario))) lacking.push(row.id);
  }
  assert.deepEqual(lacking, []);
});
