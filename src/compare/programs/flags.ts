// Finds by trial the emcc flags that a program needs.
import { readFileSync } from 'node:fs';
import { findingOf, type ProgramFinding } from '../model/finding.js';
import type { Measured } from '../model/verdict.js';
import { ROOMY_FLAGS } from './compilers.js';
import { OUT_OF_MEMORY } from './execute.js';
import { resultOver, worstOf } from './judge.js';
import type { Subject } from './subject.js';
import { notRun, type Run } from './watched-run.js';

const MIB = 1 << 20;
const DEFAULT_MEMORY = 16 * MIB;
// Past 2 GiB a build needs more flags.
const MOST_MIB = 2000;
const LEAST_STACK = 4 * MIB;
const [PROXY] = ROOMY_FLAGS;

const roomFor = (bytes: number) =>
  `${Math.min(MOST_MIB, 2 ** Math.ceil(Math.log2(Math.max(bytes, MIB) / MIB)))}mb`;
const nameOf = (flag: string) => flag.replace(/^-s ?|=.*/g, '');

export interface Trials {
  readonly subject: Subject;
  /** The user's own flags. What they set is not tried otherwise. */
  readonly emflags: readonly string[];
  readonly emscripten?: string;
  /** Whether a run did as the given ones did. */
  readonly agrees: (run: Run, others: readonly Run[]) => boolean;
  readonly isAsNative: (run: Run) => boolean;
}

export class FlagFinder {
  /** Those without which the program fails even with memory and Workers to spare. */
  readonly required: string[] = [];
  readonly findings: ProgramFinding[] = [];
  /** The runs that failed for want of a flag. */
  readonly failures: Run[] = [];

  constructor(private readonly trials: Trials) {}

  #isSet(...names: string[]): boolean {
    return [...this.trials.emflags, ...this.required].some((flag) => names.includes(nameOf(flag)));
  }

  async #try(flags: readonly string[]): Promise<Run> {
    const { subject } = this.trials;
    const build = await subject.build('wasm', flags);
    return 'failure' in build ? notRun(build.failure) : subject.run('wasm', build);
  }

  /** The flag that a crashed run may be missing, where a plain build would abort by design. */
  exceptionFlag(run: Run, script: string): string | undefined {
    const isChosen = [...this.trials.emflags, ...this.required].some((flag) =>
      /exception/i.test(flag),
    );
    const mayThrow =
      run.finding?.id === 'crash' && readFileSync(script, 'latin1').includes('__cxa_throw');
    return mayThrow && !isChosen ? '-fexceptions' : undefined;
  }

  require(flag: string, failure: Run): void {
    this.required.push(flag);
    const text = `It works only with ${flag}, which the wasm side was given. A plain build cannot catch, and aborts where the program throws.`;
    this.findings.push(findingOf('needs-flag', 'wasm', text, failure.finding?.details));
  }

  #remedyFor({ finding, result, snapshot }: Run, native?: Measured): string | undefined {
    if (OUT_OF_MEMORY.test(result.reason ?? '')) return `-sINITIAL_MEMORY=${MOST_MIB}mb`;
    if (finding?.id !== 'stack-overflow' || /call stack size/.test(result.reason ?? ''))
      return undefined;
    const size = roomFor(
      Math.max(LEAST_STACK, 2 * (native?.deepestStack ?? 0), 2 * (snapshot?.deepestStack ?? 0)),
    );
    if (snapshot?.threads.some(({ fault, number }) => fault && number > 0))
      return `-sDEFAULT_PTHREAD_STACK_SIZE=${size}`;
    const version = this.trials.emscripten?.match(/\d+\.\d+\.\d+/)?.[0] ?? '4';
    return `-s${version.localeCompare('3.1.27', 'en', { numeric: true }) < 0 ? 'TOTAL_STACK' : 'STACK_SIZE'}=${size}`;
  }

  /** Gives a program that ran out of stack or memory more, until it runs. */
  async #cure(runs: readonly Run[], native?: Measured): Promise<readonly Run[]> {
    const failure = worstOf(runs);
    const remedy = this.#remedyFor(failure, native);
    if (!remedy) return runs;
    if (this.#isSet(nameOf(remedy))) {
      const text = `${nameOf(remedy)} is not enough, or does not reach this thread. A thread that is given attributes may need pthread_attr_setstacksize.`;
      if (/STACK/.test(remedy)) this.findings.push(findingOf('needs-flag', 'wasm', text));
      return runs;
    }
    this.required.push(remedy);
    this.failures.push(failure);
    const cured = await this.#cure([await this.#try([...ROOMY_FLAGS, ...this.required])], native);
    const [{ result, finding }] = cured;
    const isMemory = remedy.includes('MEMORY');
    const gift = isMemory ? 'more memory than 256 MiB' : remedy;
    if (result.status === 'returned') {
      this.findings.push(
        findingOf(
          'needs-flag',
          'wasm',
          `It runs to its end only with ${gift}${this.trials.isAsNative(cured[0]) ? ', and then does as it does natively' : ''}.`,
        ),
      );
    } else if (finding && finding.text !== failure.finding?.text) {
      if (!this.findings.some(({ text }) => text.endsWith(finding.text)))
        this.findings.push({ ...finding, text: `With ${remedy} it gets further. ${finding.text}` });
      return cured;
    }
    // How much memory it needs is then measured.
    if (isMemory || result.status !== 'returned')
      this.required.splice(this.required.indexOf(remedy), 1);
    return cured;
  }

  /** From runs with `ROOMY_FLAGS` and the required ones, the fewest flags with which it does the same. */
  async least(
    roomy: readonly Run[],
    native?: Measured,
  ): Promise<{ flags: string[]; flagsProven: boolean }> {
    const runs = await this.#cure(roomy, native);
    const { status, measured } = resultOver(runs);
    if (status !== 'returned' || !measured) return { flags: this.required, flagsProven: false };
    const files =
      runs.some(({ snapshot }) => snapshot?.openedFile) && !this.#isSet('NODERAWFS')
        ? ['-sNODERAWFS']
        : [];
    const isRoomSet = this.#isSet('INITIAL_MEMORY', 'TOTAL_MEMORY', 'ALLOW_MEMORY_GROWTH');
    const needed =
      measured.peakMemory > DEFAULT_MEMORY && !isRoomSet
        ? [`-sINITIAL_MEMORY=${roomFor(1.25 * measured.peakMemory)}`]
        : [];
    // Threads that happened not to overlap on one side may do so on another run.
    const workers = Math.max(measured.peakThreads, native?.peakThreads ?? 0) - 1;
    const pool =
      this.#isSet('PTHREAD_POOL_SIZE') || workers === 0 ? [] : [[`-sPTHREAD_POOL_SIZE=${workers}`]];
    const models = this.#isSet('PROXY_TO_PTHREAD') ? [[]] : [[], ...pool, [PROXY]];
    const candidates = models.map((model) => [...needed, ...model]);
    if (!isRoomSet)
      candidates.push([
        `-sINITIAL_MEMORY=${roomFor(4 * measured.peakMemory)}`,
        ...(models.at(-1) as string[]),
      ]);
    let hang: ProgramFinding | undefined;
    for (const candidate of candidates) {
      const run = await this.#try([...this.required, ...candidate]);
      if (!this.trials.agrees(run, runs)) {
        this.failures.push(run);
        if (run.result.status === 'hung') hang ??= run.finding;
        continue;
      }
      const model = candidate.find((flag) => !flag.includes('MEMORY'));
      if (model && hang?.id === 'needs-worker')
        this.findings.push({
          ...hang,
          text: `${hang.text} Link with ${model === PROXY ? PROXY : `${model} or ${PROXY}`}.`,
        });
      else if (model)
        this.findings.push(
          findingOf(
            'needs-flag',
            'wasm',
            `Without ${model} it ${hang ? 'hangs' : 'fails, or gives another result'}.`,
            hang?.details,
          ),
        );
      // The first measure included the stack of a proxied main.
      const lean = [...this.required, ...(model ? [model] : [])];
      const mayFit =
        candidate.length > Number(!!model) &&
        (run.snapshot?.peakMemory ?? Infinity) < 0.9 * DEFAULT_MEMORY;
      const fits = mayFit && this.trials.agrees(await this.#try(lean), runs);
      return {
        flags: [...(fits ? lean : [...this.required, ...candidate]), ...files],
        flagsProven: true,
      };
    }
    return {
      flags: [...this.required, ...needed, ...(models.at(-1) as string[]), ...files],
      flagsProven: false,
    };
  }
}
