// The rows of a comparison, and their counts.
import { release, type } from 'node:os';
import type { BackendName } from '../backend/backend.js';
import type { Finding } from './causes/findings.js';
import type { ProgramFacts } from './model/finding.js';
import type { Description } from './model/suite.js';
import {
  areSame,
  libraryAnswered,
  type Result,
  type Side,
  type Verdict,
  verdictOf,
} from './model/verdict.js';

export const BACKENDS: readonly BackendName[] = ['native', 'wasm'];

/** Goes up when a field of the JSON changes its meaning or is removed. */
export const FORMAT_VERSION = 1;

export interface Cell extends Result {
  readonly verdict?: Verdict;
}

export interface Row extends Description, ProgramFacts, Record<BackendName, Cell> {
  readonly browser?: Cell;
  /** Natively and on wasm under Node. */
  readonly same: boolean;
  /** A built-in scenario ended otherwise in the browser than on wasm under Node. */
  readonly browserDiffers?: true;
  /** The backends differ only in a value that POSIX leaves to the implementation. */
  readonly implementationDefined?: true;
  /** The library answered for the host on some side, so the row says nothing of plain C. */
  readonly library?: true;
  /** Why a built-in scenario differs. */
  readonly cause?: string;
}

/** What every report is made from, and what `--json` prints. */
export interface Comparison {
  readonly formatVersion: number;
  readonly versions: {
    readonly libc: string | null;
    readonly emscripten: string | null;
    readonly node: string;
    readonly kernel: string;
    /** The tools that C and C++ were built and run with. */
    readonly cc?: string;
    readonly emcc?: string;
    readonly browser?: string;
  };
  /** The text that chose the scenarios. */
  readonly filter?: string;
  /** Why a backend did not load. */
  readonly failures: Partial<Record<Side, string>>;
  /** Counts everything that ran, even if `scenarios` is narrowed afterwards. */
  readonly summary: Summary;
  /** The most dangerous comes first. */
  readonly causes: readonly Finding[];
  readonly scenarios: readonly Row[];
}

type Tally = Record<Verdict | 'skipped', number>;

export interface Counts extends Record<Agreement | 'total', number>, Record<BackendName, Tally> {
  /** If the built-in scenarios ran there. */
  readonly browser?: Tally;
}

export interface Summary extends Counts {
  /** How many rows the library answered. */
  readonly library: number;
  /** The counts without those rows. */
  readonly host: Counts;
  /** How the built-in scenarios in the browser compare with wasm under Node, over all rows. */
  readonly browserAgainstNode?: Record<Agreement, number>;
}

export type Agreement = 'different' | 'same' | 'uncompared';

export const sidesOf = (row: Row): readonly Side[] =>
  row.browser ? [...BACKENDS, 'browser'] : BACKENDS;

export const cellOf = (row: Row, side: Side): Cell => row[side] as Cell;

export const isProgram = (row: Row): boolean => row.commands !== undefined;

export function agreementOf(row: Row): Agreement {
  const statuses = BACKENDS.map((backend) => row[backend].status);
  if (statuses.includes('skipped') || statuses.every((status) => status === 'unbuildable'))
    return 'uncompared';
  // There is no ending to compare if both sides were stopped, or the native one was still at work.
  const isUnfinished = row.findings?.some(
    ({ id, side }) => id === 'still-running' && side === 'native',
  );
  if (isProgram(row) && (isUnfinished || statuses.every((status) => status === 'hung')))
    return 'uncompared';
  return row.same ? 'same' : 'different';
}

/** Between wasm under Node and wasm in the browser. */
function browserAgreementOf({ wasm, browser }: Pick<Results, 'wasm' | 'browser'>): Agreement {
  if (!browser || browser.status === 'skipped' || wasm.status === 'skipped') return 'uncompared';
  return areSame(wasm, browser) ? 'same' : 'different';
}

export const isSameEverywhere = (row: Row): boolean => row.same && !row.browserDiffers;

export type Results = Record<BackendName, Result> &
  ProgramFacts &
  Partial<Pick<Row, 'browser' | 'same'>>;

export function rowOf(description: Description, results: Results): Row {
  const { allows } = description;
  const judged = (result: Result): Cell => ({
    ...result,
    verdict: allows && verdictOf({ ...description, allows }, result),
  });
  const [native, wasm] = BACKENDS.map((backend) => judged(results[backend]));
  const same = results.same ?? areSame(native, wasm);
  const isChoice = ({ status, verdict }: Cell) =>
    status === 'returned' && verdict === 'unspecified';
  const areChoices = allows === 'implementation-defined' && isChoice(native) && isChoice(wasm);
  const implementationDefined = (areChoices && !same) || undefined;
  const isCompared = native.status !== 'skipped' && wasm.status !== 'skipped';
  const library = (isCompared && [native, wasm].some(libraryAnswered)) || undefined;
  const row = { ...description, implementationDefined, library, ...results, same, native, wasm };
  if (!allows || !results.browser) return row;
  const browserDiffers = browserAgreementOf(results) === 'different' || undefined;
  return { ...row, browser: judged(results.browser), browserDiffers };
}

function tally(rows: readonly Row[], side: Side): Tally {
  const counts = { conforms: 0, unsupported: 0, violates: 0, unspecified: 0, skipped: 0 };
  for (const { verdict, status } of rows.map((row) => cellOf(row, side)))
    if (verdict || status === 'skipped') counts[verdict ?? 'skipped']++;
  return counts;
}

function agreements(rows: readonly Row[], judge: (row: Row) => Agreement) {
  const counts = { different: 0, same: 0, uncompared: 0 };
  for (const row of rows) counts[judge(row)]++;
  return counts;
}

export function summarise(rows: readonly Row[]): Summary {
  const hasBrowser = rows.some((row) => row.allows && row.browser);
  const count = (some: readonly Row[]): Counts => ({
    total: some.length,
    ...agreements(some, agreementOf),
    native: tally(some, 'native'),
    wasm: tally(some, 'wasm'),
    ...(hasBrowser && { browser: tally(some, 'browser') }),
  });
  const host = count(rows.filter((row) => !row.library));
  return {
    ...count(rows),
    library: rows.length - host.total,
    host,
    ...(hasBrowser && { browserAgainstNode: agreements(rows, browserAgreementOf) }),
  };
}

export const kernelVersion = (): string => `${type()} ${release()}`;

export const onlyDifferences = (comparison: Comparison): Comparison => ({
  ...comparison,
  scenarios: comparison.scenarios.filter((row) => !isSameEverywhere(row)),
});
