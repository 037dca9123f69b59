// Compares one of the user's programs: whether it behaves the same, where not, and what it needs.
import type { BackendName } from '../../backend/backend.js';
import { BACKENDS, type Results } from '../comparison.js';
import { FINDING_IDS, findingOf, type ProgramFinding } from '../model/finding.js';
import type { Result } from '../model/verdict.js';
import type { Browser } from './browser.js';
import { type Build, ROOMY_FLAGS } from './compilers.js';
import { FlagFinder } from './flags.js';
import { type Judgement, judge, resultOver, worstOf } from './judge.js';
import type { Subject, SubjectOptions } from './subject.js';
import { notRun, type Run } from './watched-run.js';

const USUAL_RUNS = 3;
// A difference that is really noise shows as such in a few more runs.
const MOST_RUNS = 7;

export interface PortOptions extends SubjectOptions {
  readonly runs?: number;
  /** Lines that match are not compared. */
  readonly ignore?: readonly RegExp[];
}

export interface Port extends Results {
  /** The native program, where there is one. */
  readonly executable?: string;
  /** Every wasm run, those of the trials too. */
  readonly wasmRuns: readonly Run[];
}

function fewerThreads(native: readonly Run[], wasm: readonly Run[]): ProgramFinding[] {
  const counts = (runs: readonly Run[]) =>
    runs.map(
      ({ snapshot, result }) => (result.status === 'returned' && snapshot?.created) || Number.NaN,
    );
  const [least, most] = [Math.min(...counts(native)), Math.max(...counts(wasm))];
  const text = `It used ${least} threads natively and ${most} in wasm. Emscripten has no OpenMP, and may report fewer processors.`;
  return most < least ? [findingOf('fewer-threads', 'wasm', text)] : [];
}

const fileFindings = ({ differences }: Judgement): ProgramFinding[] =>
  differences.flatMap(({ path, side, note }) =>
    path
      ? findingOf('file-differs', side, `The file ${path} differs${note ? `: ${note}` : ''}.`)
      : [],
  );

// An address or a thread's id is steady in one wasm build, and another in the next.
const withoutNumbers = (run: Run): Run => ({
  ...run,
  stdout: Buffer.from(run.stdout.toString('latin1').replace(/0x[\da-f]+|\d+/g, '0'), 'latin1'),
});

function withPace(finding: ProgramFinding, { status, measured }: Result): ProgramFinding {
  if (finding.id !== 'still-running' || status !== 'returned' || !measured) return finding;
  return {
    ...finding,
    text: `${finding.text} Natively it ended in ${measured.milliseconds} ms, so this may be a loop that never ends.`,
  };
}

function withHint(result: Result, native: Result, { cflags, emflags }: PortOptions): Result {
  if (result.status !== 'unbuildable') return result;
  const port = result.reason?.match(/'(zlib|bzlib|png|jpeglib)\.h' file not found/)?.[1];
  const setting = { zlib: 'ZLIB', bzlib: 'BZIP2', png: 'LIBPNG', jpeglib: 'LIBJPEG' }[port ?? ''];
  const hints = [
    /undefined symbol/.test(result.reason ?? '') &&
      native.status === 'unbuildable' &&
      'If several files make one program, name them all and add --link.\n',
    setting && `Emscripten has a port of this library: try --emflags -sUSE_${setting}.\n`,
    cflags?.length && !emflags?.length && '--cflags does not reach emcc; give it --emflags too.\n',
  ];
  return { ...result, reason: hints.filter(Boolean).join('') + result.reason };
}

/** A build of the program, and its runs so far. */
interface Series {
  readonly build: Build;
  readonly runs: Run[];
}

async function firstRun(subject: Subject, side: BackendName, build: Build): Promise<Series> {
  return { build, runs: [await subject.run(side, build, { isKept: true })] };
}

/** Builds the wasm side again with exceptions, and keeps that build if it changes a crash. */
async function withExceptions(subject: Subject, finder: FlagFinder, plain: Series) {
  const [crash] = plain.runs;
  const flag = 'path' in plain.build && finder.exceptionFlag(crash, plain.build.path);
  if (!flag) return plain;
  const tried = await firstRun(
    subject,
    'wasm',
    await subject.build('wasm', [...ROOMY_FLAGS, flag]),
  );
  if ('failure' in tried.build || tried.runs[0].result.reason === crash.result.reason) return plain;
  finder.require(flag, crash);
  return tried;
}

/** Adds runs to both sides, and judges them. */
async function repeat(
  subject: Subject,
  sides: Record<BackendName, Series>,
  { runs: wanted, ignore }: PortOptions,
): Promise<Judgement> {
  const [native, wasm] = [sides.native.runs, sides.wasm.runs];
  const upTo = async (count: number) => {
    for (let round = Math.max(native.length, wasm.length); round < count; round++) {
      for (const side of BACKENDS) {
        const { build, runs } = sides[side];
        // A side that hung is not run again, since each run would take the whole timeout.
        if (runs.every(({ result }) => result.status === 'returned' || result.status === 'crashed'))
          runs.push(await subject.run(side, build, { isKept: true }));
      }
    }
    return judge(native, wasm, 'wasm', ignore);
  };
  const judgement = await upTo(wanted ?? USUAL_RUNS);
  return !wanted && judgement.differences.length && !wasm[0].finding ? upTo(MOST_RUNS) : judgement;
}

/** Gives one run, or none if no browser was asked for. */
async function tryBrowser(subject: Subject, flags: readonly string[], browser?: Browser) {
  if (!browser || 'failure' in browser) return { runs: browser ? [notRun(browser.failure)] : [] };
  const build = await subject.build('browser', flags);
  const run = await subject.run('browser', build, { browser: browser.command });
  return { command: build.command, runs: [run] };
}

function trialsOf(subject: Subject, native: readonly Run[], { ignore, emflags = [] }: PortOptions) {
  const isAsNative = (run: Run) => judge(native, [run], 'wasm', ignore).same;
  const agrees = (run: Run, others: readonly Run[]) =>
    judge(others, [run], 'wasm', ignore).same ||
    judge(others.map(withoutNumbers), [withoutNumbers(run)], 'wasm', ignore).same ||
    // Noise that the wasm side's few runs did not show may be in the native ones.
    isAsNative(run);
  return { subject, emflags, agrees, isAsNative };
}

export async function port(
  subject: Subject,
  options: PortOptions,
  tools: { emscripten(): Promise<string | undefined>; browser?: Browser },
): Promise<Port> {
  const { ignore, emflags } = options;
  const builds = await Promise.all([subject.build('native'), subject.build('wasm', ROOMY_FLAGS)]);
  const native = await firstRun(subject, 'native', builds[0]);
  const plain = await firstRun(subject, 'wasm', builds[1]);
  const emscripten = await tools.emscripten();
  const finder = new FlagFinder({ ...trialsOf(subject, native.runs, options), emscripten });
  const wasm = await withExceptions(subject, finder, plain);
  const wasmFlags = [...ROOMY_FLAGS, ...finder.required];
  const judgement = await repeat(subject, { native, wasm }, options);
  const cells = {
    native: resultOver(native.runs, ignore),
    wasm: withHint(resultOver(wasm.runs, ignore), native.runs[0].result, options),
  };
  const advice = await finder.least(wasm.runs, cells.native.measured);

  const browser = await tryBrowser(subject, wasmFlags, tools.browser);
  const expected = judgement.same ? [...native.runs, ...wasm.runs] : native.runs;
  const judgements = browser.runs.some(({ result }) => result.status !== 'skipped')
    ? [judgement, judge(expected, browser.runs, 'browser', ignore)]
    : [judgement];

  const findings = [
    ...[native, wasm, browser].flatMap(({ runs }) => (runs.length && worstOf(runs).finding) || []),
    ...fileFindings(judgement),
    ...fewerThreads(native.runs, wasm.runs),
    ...finder.findings,
  ].map((finding) => withPace(finding, cells.native));
  return {
    ...cells,
    ...advice,
    emflags,
    browser: browser.runs.length ? resultOver(browser.runs) : undefined,
    same: judgements.every(({ same }) => same),
    commands: { native: native.build.command, wasm: wasm.build.command, browser: browser.command },
    findings: FINDING_IDS.flatMap((id) => findings.filter((finding) => finding.id === id)),
    varied: judgement.varied,
    sameFiles: judgement.sameFiles,
    differences: judgements.flatMap(({ differences }) => differences),
    executable: 'path' in native.build ? native.build.path : undefined,
    wasmRuns: [...wasm.runs, ...finder.failures],
  };
}
