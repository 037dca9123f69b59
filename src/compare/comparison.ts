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
  readonly same: boolean;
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
  readonly failures: Partial<Record<BackendName, string>>;
  /** Counts everything that ran, even if `scenarios` is narrowed afterwards. */
  readonly summary: Summary;
  /** The most dangerous comes first. */
  readonly causes: readonly Finding[];
  readonly scenarios: readonly Row[];
}

export interface Counts
  extends Record<Agreement | 'total', number>,
    Record<BackendName, Record<Verdict | 'skipped', number>> {}

export interface Summary extends Counts {
  /** How many rows the library answered. */
  readonly library: number;
  /** The counts without those rows. */
  readonly host: Counts;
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

export type Results = Record<BackendName, Result> &
  ProgramFacts &
  Partial<Pick<Row, 'browser' | 'same'>>;

export function rowOf(description: Description, results: Results): Row {
  const { allows } = description;
  const [native, wasm] = BACKENDS.map(
    (backend): Cell => ({
      ...results[backend],
      verdict: allows && verdictOf({ ...description, allows }, results[backend]),
    }),
  );
  const same = results.same ?? areSame(native, wasm);
  const isChoice = ({ status, verdict }: Cell) =>
    status === 'returned' && verdict === 'unspecified';
  const areChoices = allows === 'implementation-defined' && isChoice(native) && isChoice(wasm);
  const implementationDefined = (areChoices && !same) || undefined;
  const isCompared = native.status !== 'skipped' && wasm.status !== 'skipped';
  const library = (isCompared && [native, wasm].some(libraryAnswered)) || undefined;
  return { ...description, implementationDefined, library, ...results, same, native, wasm };
}

function count(rows: readonly Row[]): Counts {
  const verdicts = () => ({ conforms: 0, unsupported: 0, violates: 0, unspecified: 0, skipped: 0 });
  const agreements = { different: 0, same: 0, uncompared: 0 };
  const counts = { total: rows.length, ...agreements, native: verdicts(), wasm: verdicts() };
  for (const row of rows) {
    counts[agreementOf(row)]++;
    for (const backend of BACKENDS) {
      const { verdict, status } = row[backend];
      if (verdict || status === 'skipped') counts[backend][verdict ?? 'skipped']++;
    }
  }
  return counts;
}

export function summarise(rows: readonly Row[]): Summary {
  const host = count(rows.filter((row) => !row.library));
  return { ...count(rows), library: rows.length - host.total, host };
}

export const kernelVersion = (): string => `${type()} ${release()}`;

export const onlyDifferences = (comparison: Comparison): Comparison => ({
  ...comparison,
  scenarios: comparison.scenarios.filter((row) => !row.same),
});
