// Finds by trial the emcc flags that a program needs.
import { readFileSync } from 'node:fs';
import { findingOf, type ProgramFinding } from '../model/finding.js';
import type { Measured } from '../model/verdict.js';
import { ROOMY_FLAGS } from './compilers.js';
import { isOlderThan } from './emscripten.js';
import { OUT_OF_MEMORY } from './execute.js';
import { resultOver, worstOf } from './judge.js';
import type { Subject } from './subject.js';
import type { Run } from './watched-run.js';

const MIB = 1 << 20;
const DEFAULT_MEMORY = 16 * MIB;
// Past 2 GiB a build needs more flags.
const MOST_MIB = 2000;
const LEAST_STACK = 4 * MIB;
const [PROXY] = ROOMY_FLAGS;

const roomFor = (bytes: number) =>
  `${Math.min(MOST_MIB, 2 ** Math.ceil(Math.log2(Math.max(bytes, MIB) / MIB)))}mb`;
const nameOf = (flag: string) => flag.replace(/^-s ?|=.*/g, '');

/** Flags to try: one that gives more memory, and one that lets threads start. */
interface Candidate {
  readonly memory?: string;
  readonly workers?: string;
}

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
    return subject.run('wasm', await subject.build('wasm', flags));
  }

  #needs(text: string, details?: ProgramFinding['details']): void {
    this.findings.push(findingOf('needs-flag', 'wasm', text, details));
  }

  /** A plain build aborts where C++ throws. Gives the flag for that, if it may explain a crash. */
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
    this.#needs(text, failure.finding?.details);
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
    const isOld = isOlderThan(this.trials.emscripten, '3.1.27');
    return `-s${isOld ? 'TOTAL_STACK' : 'STACK_SIZE'}=${size}`;
  }

  /** Gives a program that ran out of stack or memory more, until it runs. */
  async #cure(runs: readonly Run[], native?: Measured): Promise<readonly Run[]> {
    const failure = worstOf(runs);
    const remedy = this.#remedyFor(failure, native);
    if (!remedy) return runs;
    if (this.#isSet(nameOf(remedy))) {
      const text = `${nameOf(remedy)} is not enough, or does not reach this thread. A thread that is given attributes may need pthread_attr_setstacksize.`;
      if (/STACK/.test(remedy)) this.#needs(text);
      return runs;
    }
    this.required.push(remedy);
    this.failures.push(failure);
    const cured = await this.#cure([await this.#try([...ROOMY_FLAGS, ...this.required])], native);
    const [{ result, finding }] = cured;
    const isMemory = remedy.includes('MEMORY');
    const gift = isMemory ? 'more memory than 256 MiB' : remedy;
    if (result.status === 'returned') {
      const then = this.trials.isAsNative(cured[0]) ? ', and then does as it does natively' : '';
      this.#needs(`It runs to its end only with ${gift}${then}.`);
    } else if (finding && finding.text !== failure.finding?.text) {
      if (!this.findings.some(({ text }) => text.endsWith(finding.text)))
        this.findings.push({ ...finding, text: `With ${remedy} it gets further. ${finding.text}` });
      return cured;
    }
    // A remedy that did not help is dropped. So is the memory, whose amount is measured instead.
    if (isMemory || result.status !== 'returned')
      this.required.splice(this.required.indexOf(remedy), 1);
    return cured;
  }

  /** The plainest comes first. */
  #candidates({ peakMemory, peakThreads }: Measured, native?: Measured): Candidate[] {
    const isRoomSet = this.#isSet('INITIAL_MEMORY', 'TOTAL_MEMORY', 'ALLOW_MEMORY_GROWTH');
    const room = (factor: number) => `-sINITIAL_MEMORY=${roomFor(factor * peakMemory)}`;
    const memory = peakMemory > DEFAULT_MEMORY && !isRoomSet ? room(1.25) : undefined;
    // Threads that happened not to overlap on one side may do so on another run.
    const size = Math.max(peakThreads, native?.peakThreads ?? 0) - 1;
    const pool = this.#isSet('PTHREAD_POOL_SIZE') || !size ? [] : [`-sPTHREAD_POOL_SIZE=${size}`];
    const ways = this.#isSet('PROXY_TO_PTHREAD') ? [undefined] : [undefined, ...pool, PROXY];
    const candidates = ways.map((workers) => ({ memory, workers }));
    return isRoomSet ? candidates : [...candidates, { memory: room(4), workers: ways.at(-1) }];
  }

  #flagsOf({ memory, workers }: Candidate): string[] {
    return this.required.concat(memory ?? [], workers ?? []);
  }

  /** `hang` is what a trial without the flag showed, if it hung. */
  #explainWorkers(flag: string, hang?: ProgramFinding): void {
    const choice = flag === PROXY ? PROXY : `${flag} or ${PROXY}`;
    const harm = hang ? 'hangs' : 'fails, or gives another result';
    if (hang?.id === 'needs-worker')
      this.findings.push({ ...hang, text: `${hang.text} Link with ${choice}.` });
    else this.#needs(`Without ${flag} it ${harm}.`, hang?.details);
  }

  /** The first candidate with which the program does as it did in `runs`. */
  async #choose(candidates: Candidate[], runs: readonly Run[]): Promise<Candidate | undefined> {
    let hang: ProgramFinding | undefined;
    for (const { memory, workers } of candidates) {
      const run = await this.#try(this.#flagsOf({ memory, workers }));
      if (!this.trials.agrees(run, runs)) {
        this.failures.push(run);
        if (run.result.status === 'hung') hang ??= run.finding;
        continue;
      }
      if (workers) this.#explainWorkers(workers, hang);
      // The memory was measured with a proxied main, whose stack this build may not need.
      const mayFit = memory && (run.snapshot?.peakMemory ?? Infinity) < 0.9 * DEFAULT_MEMORY;
      const fits = mayFit && this.trials.agrees(await this.#try(this.#flagsOf({ workers })), runs);
      return fits ? { workers } : { memory, workers };
    }
    return undefined;
  }

  /** From runs with `ROOMY_FLAGS` and the required ones, the fewest flags with which it does the same. */
  async least(roomy: readonly Run[], native?: Measured) {
    const runs = await this.#cure(roomy, native);
    const { status, measured } = resultOver(runs);
    if (status !== 'returned' || !measured) return { flags: this.required, flagsProven: false };
    const candidates = this.#candidates(measured, native);
    const proven = await this.#choose(candidates, runs);
    const flags = this.#flagsOf(proven ?? { ...candidates.at(-1), memory: candidates[0].memory });
    if (runs.some(({ snapshot }) => snapshot?.openedFile) && !this.#isSet('NODERAWFS'))
      flags.push('-sNODERAWFS');
    return { flags, flagsProven: !!proven };
  }
}
