// Compares one of the user's programs: whether it behaves the same, where not, and what it needs.
import type { Results } from '../comparison.js';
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

export async function port(
  subject: Subject,
  options: PortOptions,
  tools: { emscripten(): Promise<string | undefined>; browser?: Browser },
): Promise<Port> {
  const { ignore, emflags = [] } = options;
  const builds = await Promise.all([subject.build('native'), subject.build('wasm', ROOMY_FLAGS)]);
  const [forNative] = builds;
  let [, forWasm] = builds;
  const once = (side: 'native' | 'wasm', build: Build) =>
    'failure' in build ? notRun(build.failure) : subject.run(side, build, { isKept: true });
  const [native, wasm] = [[await once('native', forNative)], [await once('wasm', forWasm)]];
  const isAsNative = (run: Run) => judge(native, [run], 'wasm', ignore).same;
  const agrees = (run: Run, others: readonly Run[]) =>
    judge(others, [run], 'wasm', ignore).same ||
    judge(others.map(withoutNumbers), [withoutNumbers(run)], 'wasm', ignore).same ||
    // Noise that the wasm side's few runs did not show may be in the native ones.
    isAsNative(run);
  const finder = new FlagFinder({
    subject,
    emflags,
    agrees,
    isAsNative,
    emscripten: await tools.emscripten(),
  });

  const flag = 'path' in forWasm && finder.exceptionFlag(wasm[0], forWasm.path);
  if (flag) {
    const build = await subject.build('wasm', [...ROOMY_FLAGS, flag]);
    const run = await once('wasm', build);
    if (!('failure' in build) && run.result.reason !== wasm[0].result.reason) {
      finder.require(flag, wasm[0]);
      [forWasm, wasm[0]] = [build, run];
    }
  }

  // A side that hung is not run again, since each run would take the whole timeout.
  const canRepeat = (runs: readonly Run[]) =>
    runs.every(({ result }) => result.status === 'returned' || result.status === 'crashed');
  const repeatUpTo = async (count: number) => {
    for (let round = Math.max(native.length, wasm.length); round < count; round++) {
      if (canRepeat(native)) native.push(await once('native', forNative));
      if (canRepeat(wasm)) wasm.push(await once('wasm', forWasm));
    }
    return judge(native, wasm, 'wasm', ignore);
  };
  let judgement = await repeatUpTo(options.runs ?? USUAL_RUNS);
  if (!options.runs && judgement.differences.length && !wasm[0].finding)
    judgement = await repeatUpTo(MOST_RUNS);

  const cells = {
    native: resultOver(native, ignore),
    wasm: withHint(resultOver(wasm, ignore), native[0].result, options),
  };
  const advice = await finder.least(wasm, cells.native.measured);

  let [inBrowser, forBrowser]: [Run[], Build?] = [[]];
  if (tools.browser && 'failure' in tools.browser) inBrowser = [notRun(tools.browser.failure)];
  else if (tools.browser) {
    const required = finder.required.filter((one) => one === flag);
    forBrowser = await subject.build('browser', [...ROOMY_FLAGS, ...required]);
    inBrowser = [
      'failure' in forBrowser
        ? notRun(forBrowser.failure)
        : await subject.run('browser', forBrowser, { browser: tools.browser.command }),
    ];
  }
  const didOpen = inBrowser.length > 0 && inBrowser[0].result.status !== 'skipped';
  const third = didOpen
    ? [judge(judgement.same ? [...native, ...wasm] : native, inBrowser, 'browser', ignore)]
    : [];

  const findings = [
    ...[native, wasm, inBrowser].flatMap((runs) => (runs.length && worstOf(runs).finding) || []),
    ...fileFindings(judgement),
    ...fewerThreads(native, wasm),
    ...finder.findings,
  ];
  return {
    ...cells,
    ...advice,
    emflags: options.emflags,
    browser: inBrowser.length ? resultOver(inBrowser) : undefined,
    same: [judgement, ...third].every(({ same }) => same),
    commands: { native: forNative.command, wasm: forWasm.command, browser: forBrowser?.command },
    findings: FINDING_IDS.flatMap((id) => findings.filter((finding) => finding.id === id)).map(
      (finding) => withPace(finding, cells.native),
    ),
    varied: judgement.varied,
    sameFiles: judgement.sameFiles,
    differences: [judgement, ...third].flatMap(({ differences }) => differences),
    executable: 'path' in forNative ? forNative.path : undefined,
    wasmRuns: [...wasm, ...finder.failures],
  };
}
