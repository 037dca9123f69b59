// What the reports say about a user's C or C++ program.
import type { Finding } from '../causes/findings.js';
import { type Cell, type Comparison, cellOf, type Row, sidesOf } from '../comparison.js';
import type { ProgramFinding } from '../model/finding.js';
import type { ProgramOutcome, Side } from '../model/verdict.js';
import { commandLine } from '../programs/words.js';
import { type DiffLine, diffOf } from './diff.js';
import { explanationLines } from './overview.js';
import { counted, markOf, TOUCHING_HEADING } from './phrases.js';
import { clip, neutralise, type Paint, paragraph, type Style, WIDTH } from './text.js';

const MOST_DIFF_LINES = 60;
const MOST_QUOTED_LINES = 12;
const LONGEST_LINE = 240;
const DIFF_STYLES: Record<DiffLine['mark'], Style> = {
  '-': 'red',
  '+': 'green',
  ' ': 'plain',
  '…': 'dim',
};

const outcomeOf = ({ outcome }: Cell) => outcome as ProgramOutcome | undefined;

/** Absent if it did not run. */
export const stdoutOf = (cell: Cell): string | undefined => outcomeOf(cell)?.stdout ?? cell.stdout;

export const endingPhrase = (cell: Cell): string =>
  cell.status === 'returned'
    ? `exit ${outcomeOf(cell)?.exitCode}`
    : `${cell.status}: ${cell.reason}`;

/** One for each stream or file that differs. For binary data the heading says it all. */
export const diffsOf = ({ differences = [] }: Row): { heading: string; lines: DiffLine[] }[] =>
  differences.map(({ side, path, before, after, note, ...place }) => {
    const what = { stdout: 'Output', stderr: 'Standard error', file: `The file ${path}` }[place.in];
    return before === undefined || after === undefined
      ? { heading: `${what} differs on ${side}: ${note}.`, lines: [] }
      : { heading: `${what} (- native, + ${side}):`, lines: diffOf(before, after) };
  });

const sizePhrase = (bytes: number) =>
  bytes < 1 << 20 ? `${Math.ceil(bytes / 1024)} KiB` : `${(bytes / (1 << 20)).toFixed(1)} MiB`;

export const measuredPhrase = ({ measured }: Cell): string =>
  measured
    ? `${counted(measured.peakThreads, 'thread')} at once, ${sizePhrase(measured.deepestStack)} of stack, ${sizePhrase(measured.peakMemory)} of memory, ${measured.milliseconds} ms`
    : '';

export const sameFilesPhrase = ({ sameFiles }: Row): string =>
  sameFiles?.length
    ? clip(`Files written or removed alike: ${sameFiles.join(', ')}`, LONGEST_LINE)
    : '';

export const variedPhrase = ({ varied }: Row): string =>
  varied?.length
    ? `Overlooked, since it varies between runs of one side: ${varied.join('; ')}.`
    : '';

/** Absent where the wasm side never ran to its end, so that nothing was measured. */
export function flagsAdvice({
  flags = [],
  emflags = [],
  flagsProven,
}: Row): { heading: string; flags: string } | undefined {
  if (!flagsProven && flags.length === 0) return undefined;
  const tool = flags.includes('-sNODERAWFS') ? 'emcc (a browser has no -sNODERAWFS)' : 'emcc';
  const heading = flagsProven
    ? `Flags for ${tool}, proven by a run with them:`
    : `Flags for ${tool}, which no run has proven enough:`;
  return { heading, flags: commandLine(['-pthread', '-sEXIT_RUNTIME', ...flags, ...emflags]) };
}

const asText = (line: string) => clip(line.replaceAll('\t', '    '), LONGEST_LINE);

function capped(paint: Paint, lines: string[], most: number): string[] {
  const more = `… ${lines.length - most} more lines; --json has them`;
  const shown = lines.length > most ? [...lines.slice(0, most), paint('dim', more)] : lines;
  return shown.map((line) => `    ${line}`);
}

const quoted = (paint: Paint, text: string) =>
  capped(paint, text.trimEnd().split('\n').map(asText), MOST_QUOTED_LINES);

function sideLines(paint: Paint, side: Side, cell: Cell): string[] {
  const lead = `  ${side.padEnd(9)}`;
  if (cell.status === 'unbuildable') {
    const lines = (cell.reason ?? '').split('\n').map(asText);
    if (lines.length > 2 * MOST_QUOTED_LINES)
      lines.splice(MOST_QUOTED_LINES, lines.length - 2 * MOST_QUOTED_LINES, '…');
    return [paint('red', `${lead}unbuildable:`), ...lines.map((line) => `    ${line}`)];
  }
  const succeeded = outcomeOf(cell)?.exitCode === 0;
  const style = succeeded ? 'plain' : cell.status === 'skipped' ? 'yellow' : 'red';
  const lastWords = cell.stderr?.trim().split('\n').slice(-MOST_QUOTED_LINES).join('\n');
  return [
    ...paragraph(paint, style, clip(endingPhrase(cell), LONGEST_LINE), lead),
    ...paragraph(paint, 'dim', measuredPhrase(cell), ' '.repeat(lead.length)),
    ...(lastWords && !succeeded ? quoted(paint, lastWords).map((line) => paint('dim', line)) : []),
  ];
}

function outputLines(paint: Paint, row: Row): string[] {
  const diffs = diffsOf(row).flatMap(({ heading, lines }) => {
    // Lines past the limit are only counted, so they are not painted.
    const painted = lines.map(({ mark, text }, index) =>
      index > MOST_DIFF_LINES ? '' : paint(DIFF_STYLES[mark], `${mark} ${asText(text)}`.trimEnd()),
    );
    return [
      ...paragraph(paint, 'plain', heading, '  '),
      ...capped(paint, painted, MOST_DIFF_LINES),
    ];
  });
  const ran = sidesOf(row).filter((side) => stdoutOf(cellOf(row, side)) !== undefined);
  if (row.differences?.some((difference) => difference.in === 'stdout') || ran.length === 0)
    return diffs;
  const stdout = stdoutOf(cellOf(row, ran[0]));
  const isShared = ran.length > 1 && row.native.status !== 'hung';
  const heading = isShared ? 'Output, the same on each side:' : `Output on ${ran[0]}:`;
  const text = stdout?.includes('\0') ? '(binary data)' : stdout;
  return [...(text ? [`  ${heading}`, ...quoted(paint, text)] : ['  No output.']), ...diffs];
}

const findingLines = (paint: Paint, { id, side, text, details }: ProgramFinding): string[] => [
  paint(id.startsWith('needs') ? 'yellow' : 'red', `  ${id} (${side})`),
  ...paragraph(paint, 'plain', text, '    '),
  ...details.flatMap(({ text, source }) => [
    ...paragraph(paint, 'plain', clip(text, 2 * LONGEST_LINE), '    - '),
    ...(source ? [paint('dim', `        ${clip(source, WIDTH - 8)}`)] : []),
  ]),
];

export function programLines(
  paint: Paint,
  row: Row,
  { causes, scenarios: shown }: Comparison,
): string[] {
  const isFirstFor = ({ scenarios }: Finding) =>
    shown.find(({ id }) => scenarios.includes(id)) === row;
  const commands = Object.values(row.commands ?? {}).filter(Boolean);
  const advice = flagsAdvice(row);
  const touching = causes.filter(({ scenarios }) => scenarios.includes(row.id));
  return [
    paint('bold', `${markOf(row).padEnd(2)}${neutralise(row.id)}`),
    ...sidesOf(row).flatMap((side) => sideLines(paint, side, cellOf(row, side))),
    ...outputLines(paint, row),
    ...paragraph(paint, 'plain', sameFilesPhrase(row), '  '),
    ...paragraph(paint, 'plain', variedPhrase(row), '  '),
    ...(row.findings ?? []).flatMap((finding) => findingLines(paint, finding)),
    ...(advice ? [`  ${advice.heading}`, paint('bold', `    ${neutralise(advice.flags)}`)] : []),
    // A command stays on one line, so that it can be copied.
    ...(commands.length ? ['  Built with:'] : []),
    ...commands.map((command) => paint('dim', `    ${neutralise(command)}`)),
    ...(touching.length ? paragraph(paint, 'yellow', TOUCHING_HEADING, '  ') : []),
    ...touching.flatMap((finding) => [
      ...paragraph(paint, 'bold', finding.title, '    '),
      // Each is explained under the first program that it touches.
      ...(isFirstFor(finding) ? explanationLines(paint, finding, '      ') : []),
    ]),
    '',
  ];
}
