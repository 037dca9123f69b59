// Decides whether two sides' runs differ by more than the runs of one side do.
import type { Difference } from '../model/finding.js';
import { agreementBetween } from '../model/noise.js';
import {
  COULD_PRINT,
  type Measured,
  type ProgramOutcome,
  type Result,
  type Side,
} from '../model/verdict.js';
import type { Run } from './watched-run.js';

const NO_FILE = Buffer.from('(no such file)\n');
const UNTOUCHED = Buffer.from('(not written)\n');

export interface Judgement {
  readonly same: boolean;
  readonly varied: readonly string[];
  readonly sameFiles?: readonly string[];
  readonly differences: readonly Difference[];
}

/** The run that stands for a side: one that hung or crashed, if there is any. */
export const worstOf = (runs: readonly Run[]): Run =>
  runs.find(({ result }) => result.status !== 'returned') ?? runs[0];

const endingOf = ({ result: { status, outcome } }: Run) =>
  status === 'returned' ? `exit ${(outcome as ProgramOutcome).exitCode}` : status;

export function resultOver(runs: readonly Run[], ignore?: readonly RegExp[]): Result {
  const snapshots = runs.flatMap(({ snapshot }) => snapshot ?? []);
  const most = (field: 'peak' | 'deepestStack' | 'peakMemory') =>
    Math.max(...snapshots.map((snapshot) => snapshot[field]));
  const measured: Measured = {
    peakThreads: most('peak'),
    deepestStack: most('deepestStack'),
    peakMemory: most('peakMemory'),
    milliseconds: Math.min(...runs.map(({ milliseconds }) => milliseconds)),
  };
  const couldPrint = (stdout: string) =>
    agreementBetween(
      runs.map((run) => run.stdout),
      [Buffer.from(stdout)],
      ignore,
    ).same;
  return {
    ...worstOf(runs).result,
    ...(snapshots.length && { measured }),
    [COULD_PRINT]: couldPrint,
  };
}

function filesIn(runs: readonly Run[]): ReadonlyMap<string, Buffer | null>[] {
  const inCopies = runs.filter(({ isAtHome }) => !isAtHome);
  return (inCopies.length ? inCopies : runs).flatMap(({ files }) => files ?? []);
}

export function judge(
  native: readonly Run[],
  other: readonly Run[],
  side: Side,
  ignore?: readonly RegExp[],
): Judgement {
  const [varied, differences]: [string[], Difference[]] = [[], []];
  const [status, otherStatus] = [native, other].map((runs) => worstOf(runs).result.status);
  const endings = [native, other].map((runs) => [...new Set(runs.map(endingOf))]);
  for (const [index, seen] of endings.entries())
    if (seen.length > 1)
      varied.push(`how the ${index ? side : 'native'} side ends: ${seen.join(', ')}`);
  const endsAlike =
    status === otherStatus && endings[0].some((ending) => endings[1].includes(ending));
  const didRun = [status, otherStatus].every((one) => one !== 'skipped' && one !== 'unbuildable');
  // What a hung program has printed depends on when it was stopped.
  if (!didRun || (endsAlike && status === 'hung')) return { same: endsAlike, varied, differences };

  const sides = [native, other].map((runs) =>
    runs.filter(({ result }) => result.status === worstOf(runs).result.status),
  );
  const sameFiles: string[] = [];
  const check = (place: Pick<Difference, 'in' | 'path'>, [first, second]: Buffer[][]) => {
    const { same, varied: noise, ...texts } = agreementBetween(first, second, ignore);
    const where = place.path ?? (place.in === 'stderr' ? 'standard error' : undefined);
    varied.push(...noise.map((phrase) => (where ? `in ${where}, ${phrase}` : phrase)));
    if (!same) differences.push({ side, ...place, ...texts });
    else if (place.path) sameFiles.push(place.path);
  };
  for (const stream of ['stdout', 'stderr'] as const)
    check(
      { in: stream },
      sides.map((runs) => runs.map((run) => run[stream])),
    );
  const files = sides.map(filesIn);
  if (
    files.every((runs) => runs.length) &&
    [status, otherStatus].every((one) => one === 'returned')
  ) {
    for (const path of new Set(files.flat().flatMap((written) => [...written.keys()]))) {
      const contentIn = (written: ReadonlyMap<string, Buffer | null>) =>
        written.has(path) ? (written.get(path) ?? NO_FILE) : UNTOUCHED;
      // A file whose name has a pid or a time in it has a new name in each run.
      const isSteady = files.some((runs) => runs.every((written) => written.has(path)));
      if (isSteady)
        check(
          { in: 'file', path },
          files.map((runs) => runs.map(contentIn)),
        );
      else varied.push('the names of the files that it writes');
    }
  }
  const same = endsAlike && differences.every((difference) => difference.in === 'stderr');
  return { same, varied: [...new Set(varied)], sameFiles, differences };
}
