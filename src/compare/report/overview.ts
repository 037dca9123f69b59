// The default report: each cause once, on one screen.
import { DANGERS } from '../causes/cause.js';
import type { Finding } from '../causes/findings.js';
import { agreementOf, BACKENDS, type Comparison } from '../comparison.js';
import { headLines } from './head.js';
import { counted, DANGER_HEADINGS, sidesPhrase } from './phrases.js';
import { clip, type Paint, painter, paragraph, WIDTH } from './text.js';

const MOST_LINES = 100;
const MOST_UNKNOWN = 8;
const MOST_REASONS = 2;

/** What each side does, and what to do about it. */
export const explanationLines = (paint: Paint, finding: Finding, indent: string): string[] => [
  ...paragraph(paint, 'plain', sidesPhrase(finding), indent),
  ...paragraph(paint, 'dim', finding.advice, indent),
];

function idLines(scenarios: readonly string[]): string[] {
  const more = scenarios.length - MOST_UNKNOWN;
  const lines = scenarios.slice(0, MOST_UNKNOWN).map((id) => `  ${clip(id, WIDTH - 2)}`);
  return more > 0 ? [...lines, `  and ${more} more; see --differences`] : lines;
}

function causeLines(paint: Paint, causes: readonly Finding[], explained: number): string[] {
  return DANGERS.flatMap((danger) => {
    const lines = causes.flatMap((finding, index) => {
      if (finding.danger !== danger) return [];
      if (danger === 'unknown') return idLines(finding.scenarios);
      const title = `${finding.title} (${counted(finding.scenarios.length, 'scenario')})`;
      const explanation = index < explained ? explanationLines(paint, finding, '    ') : [];
      return [...paragraph(paint, 'bold', title, '  '), ...explanation];
    });
    const style = danger === 'silent' ? 'red' : 'yellow';
    return lines.length ? [paint(style, DANGER_HEADINGS[danger]), ...lines] : [];
  });
}

function skippedLines(paint: Paint, { scenarios, failures }: Comparison): string[] {
  const counts = new Map<string, number>();
  for (const row of scenarios.filter((row) => agreementOf(row) === 'uncompared')) {
    const backend = BACKENDS.find((name) => row[name].status === 'skipped') ?? 'native';
    const { reason = '' } = row[backend];
    const what = row.language ? `in C, as ${reason}` : `on ${backend}, as ${reason}`;
    if (reason !== failures[backend]) counts.set(what, (counts.get(what) ?? 0) + 1);
  }
  return [...counts]
    .sort(([, first], [, second]) => second - first)
    .slice(0, MOST_REASONS)
    .flatMap(([what, count]) =>
      paragraph(paint, 'yellow', clip(`Skipped: ${count} ${what}`, 2 * WIDTH)),
    );
}

function browserLines(paint: Paint, { scenarios }: Comparison): string[] {
  const ids = scenarios.filter((row) => row.browserDiffers).map(({ id }) => id);
  return ids.length ? [paint('yellow', 'Differs in the browser'), ...idLines(ids)] : [];
}

export function overviewReport(comparison: Comparison, colour: boolean): string {
  const paint = painter(colour);
  const { causes } = comparison;
  const head = [...headLines(paint, comparison), ...skippedLines(paint, comparison)];
  const foot = 'Rows: --all, --differences, --filter TEXT. Your own program: compare prog.c';
  const notes = comparison.summary.library
    ? ['A row that the library answered says nothing of plain C, so it is counted apart.']
    : [];
  const tail = [
    ...browserLines(paint, comparison),
    ...[...notes, foot].map((line) => paint('dim', line)),
  ];
  // Where room is short, the least dangerous causes keep only their titles.
  for (let explained = causes.length; ; explained--) {
    const lines = [...head, ...causeLines(paint, causes, explained), ...tail];
    if (lines.length <= MOST_LINES || explained === 0) return `${lines.join('\n')}\n`;
  }
}
