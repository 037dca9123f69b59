import {
  agreementOf,
  type Cell,
  type Comparison,
  cellOf,
  isProgram,
  type Row,
  sidesOf,
} from '../comparison.js';
import type { Side, Verdict } from '../model/verdict.js';
import { countLines, headLines } from './head.js';
import {
  allowedPhrases,
  CHOICE_NOTE,
  cellPhrase,
  GUARD_NOTE,
  hasVerdicts,
  LIBRARY_NOTE,
  libraryPhrase,
  markOf,
  portingPhrase,
  TALLIES,
  talliedSides,
} from './phrases.js';
import { programLines } from './program.js';
import {
  clip,
  type Paint,
  pad,
  painter,
  paragraph,
  type Style,
  WIDTH,
  widthOf,
  wrap,
} from './text.js';

const INDENT = '    ';
const GAP = '  ';
const LONGEST_OUTCOME = 240;
const BRIEF_ID_WIDTH = 46;
const LEAST_BRIEF_OUTCOME = 10;
/** If more rows than this agree on both backends, each of them gets only a single line. */
const MOST_IN_FULL = 12;

const VERDICT_STYLES: Record<Verdict, Style> = {
  conforms: 'green',
  unsupported: 'yellow',
  violates: 'red',
  unspecified: 'plain',
};

interface Column {
  readonly phrases: readonly string[];
  readonly style: Style;
}

const columnWidth = (count: number) =>
  Math.floor((WIDTH - INDENT.length + GAP.length) / count) - GAP.length;

function sideBySide(paint: Paint, columns: readonly Column[]): string[] {
  const width = columnWidth(columns.length);
  const wrapped = columns.map(({ phrases }) => phrases.flatMap((text) => wrap(text, width)));
  return Array.from({ length: Math.max(...wrapped.map((lines) => lines.length)) }, (_, line) => {
    const states = wrapped.map(
      ({ [line]: text = '' }, column) =>
        (text && paint(columns[column].style, text)) + pad('', width - widthOf(text)),
    );
    return (INDENT + states.join(GAP)).trimEnd();
  });
}

function tagsOf({ verdict, guarded, library }: Cell): string {
  const isNotable = verdict === 'violates' || verdict === 'unsupported';
  return `${isNotable ? ` [${verdict}]` : ''}${guarded ? ' [guard]' : ''}${library ? ' [library]' : ''}`;
}

function styleOf({ verdict, status }: Cell): Style {
  if (verdict) return VERDICT_STYLES[verdict];
  if (status === 'skipped') return 'dim';
  return status === 'returned' ? 'plain' : 'red';
}

function rowLines(paint: Paint, row: Row, comparison: Comparison): string[] {
  const result = (side: Side): Column => ({
    phrases: [clip(cellPhrase(row, side, comparison), LONGEST_OUTCOME) + tagsOf(cellOf(row, side))],
    style: styleOf(cellOf(row, side)),
  });
  const allowed: Column[] = row.allows ? [{ phrases: allowedPhrases(row), style: 'plain' }] : [];
  return [
    ...paragraph(paint, 'bold', row.id, markOf(row).padEnd(2)),
    ...paragraph(paint, 'plain', row.clause ?? '', '  '),
    ...sideBySide(paint, [...allowed, ...sidesOf(row).map(result)]),
    ...paragraph(paint, 'dim', libraryPhrase(row), '  Library: '),
    ...paragraph(paint, 'dim', portingPhrase(row), '  Porting: '),
  ];
}

// The headings come again with each interface, so that they are never far away.
function tableLines(paint: Paint, rows: readonly Row[], comparison: Comparison): string[] {
  const names = [...(rows[0].allows ? ['POSIX allows'] : []), ...sidesOf(rows[0])];
  const headings = names.map((name) => `${name} `.padEnd(columnWidth(names.length), '─'));
  const heading = paint('dim', `${'─'.repeat(INDENT.length - 1)} ${headings.join('─ ')}`);
  return rows.flatMap((row, index) => [
    ...(row.interface === rows[index - 1]?.interface ? [] : [heading]),
    ...rowLines(paint, row, comparison),
    '',
  ]);
}

function briefLines(paint: Paint, row: Row, comparison: Comparison): string[] {
  const { guarded = row.wasm.guarded, library = row.wasm.library } = row.native;
  const state = { ...row.native, guarded, library };
  const tags = tagsOf(state);
  const outcomeAfter = (lead: string) => {
    const room = WIDTH - widthOf(lead) - tags.length;
    const phrase = cellPhrase(row, 'native', comparison);
    if (room < Math.min(LEAST_BRIEF_OUTCOME, widthOf(phrase) + 1)) return undefined;
    return lead + paint(styleOf(state), clip(phrase, room) + tags);
  };
  const id = `  ${clip(row.id, WIDTH - 2)}`;
  const line = outcomeAfter(pad(`${id} `, BRIEF_ID_WIDTH));
  return line ? [line] : [id, outcomeAfter(pad('', BRIEF_ID_WIDTH)) ?? ''];
}

function summaryLines(paint: Paint, comparison: Comparison): string[] {
  const sides = talliedSides(comparison);
  const labelWidth = Math.max(...sides.map((side) => side.length));
  const line = (label: string, states: readonly (string | number)[]) =>
    `  ${label.padEnd(labelWidth)}${states.map((state) => String(state).padStart(13)).join('')}`;
  const counts = (side: Side) => TALLIES.map((kind) => comparison.summary.host[side]?.[kind] ?? 0);
  const tallies = sides.map((side) => line(side, counts(side)));
  return [
    ...headLines(paint, comparison),
    '',
    ...(hasVerdicts(comparison) ? [paint('dim', line('', TALLIES)), ...tallies, ''] : []),
  ];
}

function legendLines(comparison: Comparison): string[] {
  const rows = comparison.scenarios;
  return [
    `≠ marks a difference.${hasVerdicts(comparison) ? ' An outcome with no [verdict] is one that POSIX allows.' : ''}`,
    ...(rows.some((row) => row.implementationDefined) ? [`~ ${CHOICE_NOTE}.`] : []),
    ...(rows.some((row) => row.native.guarded ?? row.wasm.guarded)
      ? [`[guard] marks ${GUARD_NOTE}.`]
      : []),
    ...(rows.some(libraryPhrase) ? [`[library] marks ${LIBRARY_NOTE}.`] : []),
  ];
}

const SECTIONS = [
  'Different in the browser',
  'Differences',
  'Implementation-defined differences',
  'Against POSIX on both',
  'Not compared',
  'Skipped in the browser',
  'Different, but answered by the library',
  'Answered by the library',
  'The same on both',
] as const;

const BRIEF_SECTIONS: readonly string[] = ['Answered by the library', 'The same on both'];

function sectionOf(row: Row): (typeof SECTIONS)[number] {
  const agreement = agreementOf(row);
  if (row.browserDiffers) return 'Different in the browser';
  if (agreement === 'uncompared') return 'Not compared';
  if (row.same && row.browser?.status === 'skipped') return 'Skipped in the browser';
  if (row.library)
    return row.same ? 'Answered by the library' : 'Different, but answered by the library';
  if (agreement === 'different')
    return row.implementationDefined ? 'Implementation-defined differences' : 'Differences';
  return row.native.verdict === 'violates' ? 'Against POSIX on both' : 'The same on both';
}

/** The report for a terminal or a text file, 80 columns wide. */
export function terminalReport(comparison: Comparison, colour: boolean): string {
  const paint = painter(colour);
  const sections = SECTIONS.flatMap((title) => {
    const rows = comparison.scenarios.filter((row) => !isProgram(row) && sectionOf(row) === title);
    if (rows.length === 0) return [];
    const isBrief = BRIEF_SECTIONS.includes(title) && rows.length > MOST_IN_FULL;
    const body = isBrief
      ? [
          ...rows.flatMap((row) => briefLines(paint, row, comparison)),
          paint('dim', 'Narrow the run with --filter to see these in full, or use --html.'),
          '',
        ]
      : tableLines(paint, rows, comparison);
    return [paint('bold', `${title} (${rows.length})`), '', ...body];
  });
  const legend = legendLines(comparison).map((line) => paint('dim', line));
  // This is repeated at the end, which is all that a terminal still shows of a long report.
  const closing = countLines(paint, comparison);
  const table = sections.length ? [...legend, '', ...sections, ...closing, ''] : [];
  const programs = comparison.scenarios
    .filter(isProgram)
    .flatMap((row) => programLines(paint, row, comparison));
  return [...summaryLines(paint, comparison), ...programs, ...table].join('\n');
}
