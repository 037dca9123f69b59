// Writes docs/assertions.md from the scenarios' citations and the reasons in scripts/assertions/.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { scenarios } from '../dist/compare/scenarios/index.js';
import { root } from './steps.mjs';

const folder = join(root, 'scripts/assertions');
export const PAGE = join(root, 'docs/assertions.md');

/** By interface: `{ ids, uncovered: { '3': reason, '4, 5': reason } }`. */
const listed = Object.assign(
  {},
  ...readdirSync(folder).map((file) => JSON.parse(readFileSync(join(folder, file), 'utf8'))),
);

function coverageOf(name) {
  const { ids = [], uncovered = {} } = listed[name] ?? {};
  const own = scenarios.filter((scenario) => scenario.interface === name);
  const cited = [...new Set(own.flatMap((scenario) => scenario.assertions ?? []))].sort(
    (a, b) => a - b,
  );
  const accounted = [
    ...cited,
    ...Object.keys(uncovered).flatMap((key) => key.split(',').map(Number)),
  ];
  const complete = String(accounted.sort((a, b) => a - b)) === String(ids);
  return { name, scenarios: own.length, ids, cited, uncovered, complete };
}

export const coverage = [
  ...new Set([...Object.keys(listed), ...scenarios.map((scenario) => scenario.interface)]),
]
  .sort()
  .map(coverageOf);

export function page() {
  const total = (count) => coverage.reduce((sum, entry) => sum + count(entry), 0);
  const rows = coverage.map(({ name, scenarios, cited, uncovered }) => {
    const reasons = Object.entries(uncovered).map(([ids, reason]) => `${ids}: ${reason}`);
    return `| \`${name}\` | ${scenarios} | ${cited.join(', ')} | ${reasons.join('<br>')} |`;
  });
  return `# Assertions covered

The numbers are the assertion ids of the Open POSIX Test Suite, as the Linux Test Project keeps it. The
scenarios of [\`compare\`](compare.md) share no code or text with that suite. ${scenarios.length} scenarios over
${total((entry) => entry.scenarios > 0)} interfaces cite ${total((entry) => entry.cited.length)} of its ${total((entry) => entry.ids.length)} thread assertions; the matching is model-labelled.
\`node scripts/assertion-docs.mjs\` writes this page.

| Interface | Scenarios | Covered | Not covered, and why |
| --- | --- | --- | --- |
${rows.join('\n')}
`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  writeFileSync(PAGE, page());
  for (const { name } of coverage.filter((entry) => !entry.complete)) {
    console.error(`${name}: every assertion must be either cited or explained`);
    process.exitCode = 1;
  }
}
