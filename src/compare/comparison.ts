import { release, type } from 'node:os';
import type { BackendName } from '../backend/backend.js';
import type { Greeting } from './protocol.js';
import { Runner, type RunOptions } from './runner.js';
import type { Runnable, Scenario } from './scenario.js';
import type { Suite } from './suite.js';
import { areSame, type Result, type Verdict, verdictOf } from './verdict.js';

export const BACKENDS: readonly BackendName[] = ['native', 'wasm'];

/** Goes up when a field of the JSON changes its meaning or is removed. */
const FORMAT_VERSION = 1;

export interface Cell extends Result {
  readonly verdict?: Verdict;
}

export interface Row extends Omit<Scenario, keyof Runnable>, Record<BackendName, Cell> {
  readonly id: string;
  readonly same: boolean;
}

/** What every report is made from, and what `--json` prints. */
export interface Comparison {
  readonly formatVersion: number;
  readonly versions: {
    readonly libc: string | null;
    readonly emscripten: string | null;
    readonly node: string;
    readonly kernel: string;
  };
  /** Why a backend did not load. */
  readonly failures: Partial<Record<BackendName, string>>;
  /** Counts everything that ran, even if `scenarios` is narrowed afterwards. */
  readonly summary: Summary;
  readonly scenarios: readonly Row[];
}

export interface Summary
  extends Record<Agreement | 'total', number>,
    Record<BackendName, Record<Verdict | 'skipped', number>> {}

export type Agreement = 'different' | 'same' | 'uncompared';

export function agreementOf(row: Row): Agreement {
  if (BACKENDS.some((backend) => row[backend].status === 'skipped')) return 'uncompared';
  return row.same ? 'same' : 'different';
}

function rowOf(scenario: Scenario, native: Result, wasm: Result): Row {
  const { run: _run, process: _process, env: _env, id, ...description } = scenario;
  const cell = (result: Result): Cell => ({ ...result, verdict: verdictOf(scenario, result) });
  return {
    id,
    ...description,
    same: areSame(native, wasm),
    native: cell(native),
    wasm: cell(wasm),
  };
}

function summarise(rows: readonly Row[]): Summary {
  const verdicts = () => ({ conforms: 0, unsupported: 0, violates: 0, unspecified: 0, skipped: 0 });
  const agreements = { different: 0, same: 0, uncompared: 0 };
  const summary = { total: rows.length, ...agreements, native: verdicts(), wasm: verdicts() };
  for (const row of rows) {
    summary[agreementOf(row)]++;
    for (const backend of BACKENDS) summary[backend][row[backend].verdict ?? 'skipped']++;
  }
  return summary;
}

const libcOf = (greeting?: Greeting) => (greeting && 'libc' in greeting ? greeting.libc : null);
const failureOf = (greeting?: Greeting) =>
  greeting && 'failure' in greeting ? greeting.failure : undefined;

/** Runs the suite on both backends at once. */
export async function compare(suite: Suite, options: RunOptions): Promise<Comparison> {
  const native = new Runner('native', suite.path, options);
  const wasm = new Runner('wasm', suite.path, options);
  const [nativeResults, wasmResults] = await Promise.all([
    native.runAll(suite.scenarios),
    wasm.runAll(suite.scenarios),
  ]);
  const rows = suite.scenarios.map((scenario, index) =>
    rowOf(scenario, nativeResults[index], wasmResults[index]),
  );
  return {
    formatVersion: FORMAT_VERSION,
    versions: {
      libc: libcOf(native.greeting),
      emscripten: libcOf(wasm.greeting),
      node: process.versions.node,
      kernel: `${type()} ${release()}`,
    },
    failures: { native: failureOf(native.greeting), wasm: failureOf(wasm.greeting) },
    summary: summarise(rows),
    scenarios: rows,
  };
}

export const onlyDifferences = (comparison: Comparison): Comparison => ({
  ...comparison,
  scenarios: comparison.scenarios.filter((row) => !row.same),
});
