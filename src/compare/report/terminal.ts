import type { BackendName } from '../../backend/backend.js';
import { type Agreement, agreementOf, BACKENDS, type Comparison, type Row } from '../comparison.js';
import { VERDICTS, type Verdict } from '../verdict.js';
import { allowedPhrases, resultPhrase, summaryPhrase, versionPhrases } from './phrases.js';
import { type Paint, painter, type Style, wrap } from './text.js';

const WIDTH = 80;
const INDENT = '    ';
const COLUMN = 24;
const GAP = '  ';

const SECTIONS: [Agreement, string][] = [
  ['different', 'Differences'],
  ['uncompared', 'Not compared'],
  ['same', 'The same on both'],
];
const VERDICT_STYLES: Record<Verdict, Style> = {
  conforms: 'green',
  unsupported: 'yellow',
  violates: 'red',
  unspecified: 'plain',
};
const LEGEND = [
  '≠ marks a difference. An outcome with no [verdict] is one that POSIX allows.',
  '[guard] marks an answer from posix-threads itself, in place of the host.',
];

interface Column {
  readonly phrases: readonly string[];
  readonly style: Style;
}

function paragraph(paint: Paint, style: Style, text: string, lead = ''): string[] {
  return wrap(text, WIDTH - lead.length).map((line, index) =>
    paint(style, (index ? ' '.repeat(lead.length) : lead) + line),
  );
}

function sideBySide(paint: Paint, columns: readonly Column[]): string[] {
  const wrapped = columns.map(({ phrases }) => phrases.flatMap((text) => wrap(text, COLUMN)));
  return Array.from({ length: Math.max(...wrapped.map((lines) => lines.length)) }, (_, line) => {
    const cells = wrapped.map(({ [line]: text = '' }, column) => {
      const padding = ' '.repeat(Math.max(0, COLUMN - text.length));
      return (text && paint(columns[column].style, text)) + padding;
    });
    return (INDENT + cells.join(GAP)).trimEnd();
  });
}

function resultColumn(row: Row, backend: BackendName, { failures }: Comparison): Column {
  // The reason is long, and is given once at the top.
  if (failures[backend]) return { phrases: ['skipped: not loaded'], style: 'dim' };
  const cell = row[backend];
  const isNotable = cell.verdict === 'violates' || cell.verdict === 'unsupported';
  const tags = [isNotable && `[${cell.verdict}]`, cell.guarded && '[guard]'].filter(Boolean);
  return {
    phrases: [[resultPhrase(cell), ...tags].join(' ')],
    style: cell.verdict ? VERDICT_STYLES[cell.verdict] : 'dim',
  };
}

function rowLines(paint: Paint, row: Row, comparison: Comparison): string[] {
  const differs = agreementOf(row) === 'different';
  return [
    ...paragraph(paint, 'bold', row.id, differs ? '≠ ' : '  '),
    ...paragraph(paint, 'plain', row.clause, '  '),
    ...sideBySide(paint, [
      { phrases: allowedPhrases(row), style: 'plain' },
      ...BACKENDS.map((backend) => resultColumn(row, backend, comparison)),
    ]),
    ...(differs ? paragraph(paint, 'dim', row.porting, '  Porting: ') : []),
  ];
}

// The headings come again with each interface, so that they are never far away.
function tableLines(paint: Paint, rows: readonly Row[], comparison: Comparison): string[] {
  const headings = ['POSIX allows', ...BACKENDS].map((name) => `${name} `.padEnd(COLUMN, '─'));
  const heading = paint('dim', `${'─'.repeat(INDENT.length - 1)} ${headings.join('─ ')}`);
  return rows.flatMap((row, index) => [
    ...(row.interface === rows[index - 1]?.interface ? [] : [heading]),
    ...rowLines(paint, row, comparison),
    '',
  ]);
}

function summaryLines(paint: Paint, { summary, versions, failures }: Comparison): string[] {
  const kinds = [...VERDICTS, 'skipped'] as const;
  const line = (label: string, cells: readonly (string | number)[]) =>
    `  ${label.padEnd(6)}${cells.map((cell) => String(cell).padStart(13)).join('')}`;
  const counts = (backend: BackendName) => kinds.map((kind) => summary[backend][kind]);
  return [
    paint('bold', summaryPhrase(summary)),
    ...versionPhrases(versions).flatMap((phrase) => paragraph(paint, 'plain', phrase)),
    ...BACKENDS.flatMap((backend) => failures[backend]?.split('\n') ?? []).flatMap((failure) =>
      paragraph(paint, 'red', failure),
    ),
    '',
    paint('dim', line('', kinds)),
    ...BACKENDS.map((backend) => line(backend, counts(backend))),
    '',
  ];
}

/** The report for a terminal or a text file, 80 columns wide. */
export function terminalReport(comparison: Comparison, colour: boolean): string {
  const paint = painter(colour);
  const sections = SECTIONS.flatMap(([agreement, title]) => {
    const rows = comparison.scenarios.filter((row) => agreementOf(row) === agreement);
    if (rows.length === 0) return [];
    return [paint('bold', `${title} (${rows.length})`), '', ...tableLines(paint, rows, comparison)];
  });
  const legend = LEGEND.map((line) => paint('dim', line));
  // Again at the end, which is all that a terminal still shows of a long report.
  const closing = paint('bold', summaryPhrase(comparison.summary));
  const table = sections.length ? [...legend, '', ...sections, closing, ''] : [];
  return [...summaryLines(paint, comparison), ...table].join('\n');
}
