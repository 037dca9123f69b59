// Finds what has changed since an earlier run.
import { type Cell, type Comparison, isSameEverywhere, type Row, sidesOf } from '../comparison.js';
import type { Baseline, SavedRow } from './baseline-file.js';
import { type Description, matchesFilter } from './suite.js';
import { areSame, COULD_PRINT, type ProgramOutcome, type Side } from './verdict.js';

export type Change = { readonly id: string } & (
  | { readonly kind: 'added' | 'removed' | 'now-differs' }
  | {
      readonly kind: 'changed';
      readonly backend: Side;
      readonly before: Cell;
      readonly after: Cell;
    }
);

export interface Drift {
  readonly changes: readonly Change[];
  /** How many scenarios ran, but are newer than the baseline or outside its filter. */
  readonly unchecked: number;
  /**
   * The versions that differ from the baseline's. A new version alone does not count as a change.
   */
  readonly versions: readonly { name: string; before: unknown; after: unknown }[];
}

function differsByNoise(before: Cell, after: Cell): boolean {
  const [was, is] = [before, after].map(({ outcome }) => outcome as ProgramOutcome | undefined);
  const isWhole = !before.digest && !after.digest && typeof was?.stdout === 'string';
  return isWhole && was.exitCode === is?.exitCode && !!after[COULD_PRINT]?.(was.stdout);
}

const isUnchanged = (before: Cell, after: Cell, { isFirstRelease }: Baseline) =>
  (areSame(before, after) || differsByNoise(before, after)) &&
  before.guarded === after.guarded &&
  (isFirstRelease || before.verdict === after.verdict);

// A user's scenario gets a longer id when another file exports the same name.
const isSameExport = (saved: SavedRow, row: Description) =>
  row.export !== undefined && saved.export === row.export && saved.interface === row.interface;

const savedRowFor = ({ scenarios }: Baseline, row: Description) =>
  scenarios.find(({ id }) => id === row.id) ?? scenarios.find((saved) => isSameExport(saved, row));

/** Whether the baseline says anything about this scenario, if only that it did not exist. */
export function covers(baseline: Baseline, row: Description): boolean {
  const isNewer = baseline.isFirstRelease && row.language && row.allows;
  return (!isNewer && matchesFilter(row, baseline.filter)) || !!savedRowFor(baseline, row);
}

function changesOf(row: Row, baseline: Baseline): Change[] {
  const { id } = row;
  const saved = savedRowFor(baseline, row);
  const isSame = baseline.versions.browser ? isSameEverywhere(row) : row.same;
  if (!saved && baseline.onlyDifferences) return isSame ? [] : [{ id, kind: 'now-differs' }];
  if (!saved) return [{ id, kind: 'added' }];
  return sidesOf(row).flatMap((backend): Change[] => {
    const [before, after] = [saved[backend], row[backend]];
    const hasChanged = before && after && !isUnchanged(before, after, baseline);
    return hasChanged ? [{ id, kind: 'changed', backend, before, after }] : [];
  });
}

/**
 * `known` lists every scenario that exists now, so that one which was filtered out is not reported
 * as removed.
 */
export function driftFrom(
  baseline: Baseline,
  { scenarios, filter, versions }: Comparison,
  known: readonly Description[],
): Drift {
  const checked = scenarios.filter((row) => covers(baseline, row));
  const surviving = new Set(known.map((row) => savedRowFor(baseline, row)));
  const removed = baseline.scenarios
    .filter((saved) => !surviving.has(saved) && matchesFilter(saved, filter))
    .map(({ id }): Change => ({ id, kind: 'removed' }));
  return {
    changes: [...checked.flatMap((row) => changesOf(row, baseline)), ...removed],
    unchecked: scenarios.length - checked.length,
    versions: Object.entries(versions)
      .map(([name, after]) => ({ name, before: baseline.versions[name], after }))
      .filter(
        ({ before, after }) => before !== undefined && after !== undefined && before !== after,
      ),
  };
}
