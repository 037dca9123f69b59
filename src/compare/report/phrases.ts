// The words that reports use for the parts of a row.
import type { Danger } from '../causes/cause.js';
import type { Finding } from '../causes/findings.js';
import {
  type Agreement,
  agreementOf,
  BACKENDS,
  type Cell,
  type Comparison,
  cellOf,
  isProgram,
  type Row,
} from '../comparison.js';
import { areSame, type Json, type Side, VERDICTS } from '../model/verdict.js';

export const GUARD_NOTE = 'an answer from posix-threads itself, in place of the host';
export const LIBRARY_NOTE = 'a step that posix-threads took in place of the host';
export const TOUCHING_HEADING = 'Known differences that may explain what was found:';
export const DANGER_HEADINGS: Record<Danger, string> = {
  silent: 'Goes wrong without an error',
  unknown: 'Differs, with no known cause',
  limit: 'Has other limits',
  refused: 'Is missing, and says so',
};
export const CHOICE_NOTE = 'differs only in a value that POSIX leaves to the implementation';

/** What the summary counts for each backend. */
export const TALLIES = [...VERDICTS, 'skipped'] as const;

export const counted = (count: number, noun: string): string =>
  `${count} ${noun}${count === 1 ? '' : 's'}`;

const partPhrase = (part?: Json): string =>
  typeof part === 'string' && part.trim() ? part : JSON.stringify(part);

const outcomePhrase = (outcome?: Json): string =>
  Array.isArray(outcome) && outcome.length
    ? outcome.map(partPhrase).join(', ')
    : partPhrase(outcome);

/** One phrase for each alternative. */
export function allowedPhrases({ allows = [], recommends }: Row): string[] {
  if (typeof allows !== 'string')
    return allows.map((outcome, index) => `${index ? 'or ' : ''}${outcomePhrase(outcome)}`);
  return recommends === undefined
    ? [allows]
    : [`${allows};`, `advises ${outcomePhrase(recommends)}`];
}

const resultPhrase = ({ status, outcome, reason }: Cell): string =>
  status === 'returned' ? String(outcomePhrase(outcome)) : `${status}: ${reason}`;

function exactPhrase(cell: Cell): string {
  const { status, outcome, digest, stdout = '' } = cell;
  const value =
    status === 'returned'
      ? JSON.stringify(outcome)
      : `${resultPhrase(cell)}, after printing ${JSON.stringify(stdout)}`;
  return `${digest ? `(digest ${digest}) ` : ''}${value}`;
}

/** Results that differ but would read alike, such as `0` and `'0'`, are spelled out. */
export function resultPhrases(first: Cell, second: Cell): string[] {
  const phrases = [first, second].map(resultPhrase);
  const areConfusable = phrases[0] === phrases[1] && !areSame(first, second);
  return areConfusable ? [first, second].map(exactPhrase) : phrases;
}

export function cellPhrase(row: Row, side: Side, { failures }: Comparison): string {
  // The reason is long, and is given once at the top.
  if (failures[side] && !row.language) return 'skipped: not loaded';
  if (side === 'browser') return resultPhrases(row.wasm, cellOf(row, side))[1];
  return resultPhrases(row.native, row.wasm)[BACKENDS.indexOf(side)];
}

/** The sides that the summary has counts for. */
export const talliedSides = ({ summary }: Comparison): readonly Side[] =>
  summary.browser ? [...BACKENDS, 'browser'] : BACKENDS;

/** Users' scenarios state nothing that an outcome could be judged by. */
export const hasVerdicts = ({ summary }: Comparison): boolean =>
  BACKENDS.some((backend) => VERDICTS.some((verdict) => summary[backend][verdict] > 0));

export const failurePhrases = ({ failures }: Comparison): string[] =>
  Object.entries(failures).flatMap(([side, failure]) => (failure ? `${side}: ${failure}` : []));

export function versionPhrases(versions: Comparison['versions']): string[] {
  const { libc, emscripten, node, kernel, cc, emcc, browser } = versions;
  const [native, wasm] = [libc ?? cc, emscripten].map((version) => version ?? 'not available');
  const tools = [cc, emcc].filter(Boolean).join(' and ');
  return [
    `native: ${native}; wasm: ${wasm}${browser ? `; browser: ${browser}` : ''}`,
    `Node ${node} on ${kernel}`,
    ...(tools ? [`C is built with ${tools}`] : []),
  ];
}

const agreementPhrases = ({ different, same, uncompared }: Record<Agreement, number>): string[] => [
  `${different} different, ${same} the same`,
  ...(uncompared ? [`${uncompared} not compared`] : []),
];

function backendsPhrase({ summary, scenarios }: Comparison): string {
  const noun = scenarios.length > 0 && scenarios.every(isProgram) ? 'program' : 'scenario';
  const counts = [
    ...agreementPhrases(summary.host),
    ...(summary.library ? [`${summary.library} answered by the library`] : []),
  ];
  return `${counted(summary.total, noun)}: ${counts.join(', ')}`;
}

export function summaryPhrases(comparison: Comparison): string[] {
  const counts = comparison.summary.browserAgainstNode;
  const browser = counts && `Browser against wasm on Node: ${agreementPhrases(counts).join(', ')}`;
  return [backendsPhrase(comparison), ...(browser ? [browser] : [])];
}

export const sidesPhrase = ({ native, wasm }: Finding): string =>
  `native: ${native}. wasm: ${wasm}.`;

/** What the library did in the host's place, apart from its guards. */
export const libraryPhrase = (row: Row): string =>
  [...new Set(BACKENDS.flatMap((backend) => row[backend].library ?? []))].join('; ');

export function markOf(row: Row): string {
  if (row.browserDiffers) return '≠';
  if (agreementOf(row) !== 'different') return '';
  return row.implementationDefined ? '~' : '≠';
}

/** Empty where nothing needs porting: the backends agree, and within POSIX. */
export const portingPhrase = (row: Row): string =>
  markOf(row) || row.native.verdict === 'violates' ? (row.porting ?? '') : '';
