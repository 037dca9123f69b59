// Usage: npm run bench -- [GROUP...] [--title PATTERN] [--trials N] [--released | --write]
// --released adds a release as a contender. --write puts the figures and the chart into
// docs/performance.md.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { nodeHeaders } from '../scripts/build.mjs';
import { buildReleased, RELEASE } from '../scripts/released.mjs';
import { root, run, step } from '../scripts/steps.mjs';
import { chart } from './chart.mjs';
import { headlines } from './headlines.mjs';
import { built, median } from './measure.mjs';
import { machine, table } from './report.mjs';
import { buildWatched } from './watched.mjs';
import { GROUPS, SECTIONS, worksOf } from './works.mjs';

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    trials: { type: 'string', default: '5' },
    title: { type: 'string', default: '' },
    released: { type: 'boolean' },
    write: { type: 'boolean' },
  },
});
const CHARTED = ['spawn', 'uncontended', 'processes'];
if (positionals.some((group) => !GROUPS.includes(group)))
  throw new Error(`The groups are ${GROUPS.join(', ')}`);
if (values.write && values.released) throw new Error('The manual has no figures of past releases');
if (values.write && new Set(CHARTED.map((group) => positionals.includes(group))).size > 1) {
  throw new Error(`The chart needs ${CHARTED.join(', ')} from one run`);
}

function prepare() {
  if (values.released) buildReleased(['TypeScript', 'Addon', 'Wasm']);
  const peers = {
    name: 'peers',
    title: 'installing the peers',
    inputs: ['bench/package-lock.json'],
    output: 'bench/node_modules/posix-threads',
  };
  step(peers, () => {
    rmSync(join(root, peers.output), { force: true });
    run('npm', ['ci', '--ignore-scripts'], { cwd: join(root, 'bench') });
    symlinkSync('../..', join(root, peers.output));
  });
  step(
    {
      name: 'bench',
      title: 'building the C baselines',
      inputs: ['bench/c'],
      output: 'build/bench/plain',
    },
    () => {
      mkdirSync(built(''), { recursive: true });
      const flags = ['-O2', '-pthread', '-Wall', '-Wextra', '-Werror'];
      run('cc', [...flags, '-o', built('plain'), 'bench/c/plain.c']);
      run('cc', [
        ...flags,
        '-shared',
        '-fPIC',
        '-isystem',
        nodeHeaders,
        '-o',
        built('bare.node'),
        'bench/c/bare.c',
      ]);
    },
  );
  if (positionals.length === 0 || positionals.includes('watching')) buildWatched();
}

// Extra certificates would add their loading to every start-up, and flatter the ratios.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

// Contenders take turns, so that a slow spell of the machine falls on all of them.
function measure(group, index, work) {
  const names = Object.keys(work.contenders).filter(
    (name) => values.released || !name.endsWith(RELEASE),
  );
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  for (let trial = 0; trial < Math.min(work.trials ?? Infinity, Number(values.trials)); trial++) {
    for (const name of names) {
      const args = ['--expose-gc', join(root, 'bench/trial.mjs'), group, index, name];
      const value = Number(
        execFileSync(process.execPath, args, {
          env,
          timeout: 300_000,
          stdio: ['ignore', 'pipe', 'inherit'],
        }),
      );
      if (!Number.isFinite(value))
        throw new Error(`${name} gave a wrong result in "${work.title}"`);
      samples[name].push(value);
    }
  }
  const summarise = (all) => ({
    median: median(all),
    least: Math.min(...all),
    most: Math.max(...all),
  });
  return {
    ...work,
    group,
    figures: Object.fromEntries(
      Object.entries(samples).map(([name, all]) => [name, summarise(all)]),
    ),
  };
}

async function inSections(tables) {
  const parts = new Set();
  for (const group of GROUPS) {
    parts.add(`### ${SECTIONS[group]}\n`);
    for (const { title } of await worksOf(group))
      if (tables.has(title)) parts.add(tables.get(title));
  }
  return parts;
}

// A table compares only figures of one run, so each can be replaced by itself.
async function write(heading, results) {
  const page = join(root, 'docs/performance.md');
  const [before, figures, after] = readFileSync(page, 'utf8').split(/<!-- (?:figures|end) -->\n/);
  const tables = new Map(
    figures
      .split(/^(?=#+ )/m)
      .filter((text) => text.startsWith('#### '))
      .map((text) => [text.slice(5, text.indexOf('\n')), `${text.trimEnd()}\n`]),
  );
  for (const result of results) tables.set(result.title, table(result));
  writeFileSync(
    page,
    `${before.replace(/(?<=<!-- headlines -->\n)(\|.*\n)*/, headlines(tables))}<!-- figures -->\n${[heading, ...(await inSections(tables))].join('\n')}<!-- end -->\n${after}`,
  );
  const charted = results.filter(
    ({ group, charted = true }, index) =>
      charted &&
      CHARTED.includes(group) &&
      (group !== 'spawn' || results[index - 1]?.group !== group),
  );
  if (charted.length > 0) writeFileSync(join(root, 'docs/images/performance.svg'), chart(charted));
}

prepare();
const { runtimeOf } = await import('../dist/load.js');
const { readString } = await import('../dist/backend/constants.js');
const heading = machine(
  ['native', 'wasm']
    .map((name) => runtimeOf(name))
    .map(({ backend }) => readString(backend, backend.shim.libc_version())),
);
console.log(heading);
const results = [];
for (const group of positionals.length > 0 ? positionals : GROUPS) {
  for (const [index, work] of (await worksOf(group)).entries()) {
    if (!new RegExp(values.title).test(work.title)) continue;
    if (work.skipped) console.log(`Skipped in the next table: ${work.skipped}.\n`);
    results.push(measure(group, index, work));
    console.log(table(results.at(-1), { withTargets: true }));
  }
}
if (values.write) await write(heading, results);
