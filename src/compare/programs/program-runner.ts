// Builds and runs C and C++: the built-in scenarios that need it, and users' programs.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { causesShown } from '../causes/programs.js';
import { BACKENDS, type Comparison, type Results } from '../comparison.js';
import { C_SCENARIOS, type CJob, type ProgramJob } from '../model/suite.js';
import type { ProgramOutcome, Result, Side } from '../model/verdict.js';
import type { RunOptions } from '../run/runner.js';
import { type Browser, findBrowser, runInBrowser } from './browser.js';
import { type Build, Compilers, type Flags, ROOMY_FLAGS, RUNTIME_FLAGS } from './compilers.js';
import { environmentOn, ON_NODE, resultOfExit } from './execute.js';
import { calledFunctions } from './functions.js';
import { type PortOptions, port } from './port.js';
import { Subject } from './subject.js';
import { Workspace } from './workspace.js';

export interface ProgramOptions extends RunOptions, PortOptions {
  readonly browser?: boolean;
}

// The built-in scenarios mostly sleep.
const AT_ONCE = 4;

function scenarioFlags(side: Side, { emflags = [] }: CJob): Flags {
  const native = [join(C_SCENARIOS, 'support', 'line_buffered.c'), '-lm'];
  const link = side === 'native' ? native : [...ROOMY_FLAGS, ...RUNTIME_FLAGS[side], ...emflags];
  return { compile: ['-pthread'], link };
}

/** A built-in outcome is a list of lines. */
function asScenario({ status, outcome, reason }: Result): Result {
  if (status === 'unbuildable') {
    const complaint = reason?.match(/^.*\berror\b.*/im)?.[0] ?? reason?.split('\n')[0];
    return { status: 'skipped', reason: `the scenarios in C did not build: ${complaint}` };
  }
  if (status !== 'returned') return { status, reason };
  const { exitCode, stdout } = outcome as ProgramOutcome;
  const lines = stdout.split('\n').filter(Boolean);
  return { status, outcome: exitCode ? [...lines, `exit ${exitCode}`] : lines };
}

/** It must be closed. */
export class ProgramRunner {
  readonly #workspace: Workspace;
  readonly #compilers: Compilers;
  #browser: Browser | undefined;

  constructor(private readonly options: ProgramOptions) {
    this.#workspace = new Workspace(options.signal);
    this.#compilers = new Compilers(this.#workspace);
  }

  async #findBrowser(): Promise<Browser> {
    this.#browser ??= await findBrowser(this.#workspace);
    return this.#browser;
  }

  async #execute(side: Side, build: Build, id: string): Promise<Result> {
    if ('failure' in build) return build.failure;
    const { timeout } = this.options;
    if (side === 'browser') {
      const browser = await this.#findBrowser();
      if ('failure' in browser) return browser.failure;
      const launch = { path: build.path, argv: ['scenarios', id], timeout };
      return (await runInBrowser(this.#workspace, browser.command, launch)).result;
    }
    const words = [...(side === 'wasm' ? ON_NODE : []), build.path, id];
    const exit = await this.#workspace.run(words, { timeout, env: environmentOn(side) });
    return resultOfExit(side, exit, timeout);
  }

  async runScenarios(side: Side, jobs: readonly CJob[]): Promise<Result[]> {
    const files = readdirSync(C_SCENARIOS)
      .filter((file) => file.endsWith('.c'))
      .map((file) => join(C_SCENARIOS, file));
    const builds = new Map<string, Promise<Build>>();
    const buildFor = (job: CJob) => {
      const key = side === 'native' ? '' : String(job.emflags);
      const build =
        builds.get(key) ?? this.#compilers.build(side, files, 'C', scenarioFlags(side, job));
      builds.set(key, build);
      return build;
    };
    // All builds come first, so that they take no time from a scenario that is being timed.
    await Promise.all(jobs.map(buildFor));
    const results: Result[] = [];
    const queue = jobs.entries();
    const work = async () => {
      for (const [index, job] of queue) {
        const result = await this.#execute(side, await buildFor(job), job.description.id);
        results[index] = asScenario(result);
        this.options.onResult?.();
      }
    };
    // A browser that is starting would take time from the others.
    await Promise.all(Array.from({ length: side === 'browser' ? 1 : AT_ONCE }, work));
    return results;
  }

  async runProgram(job: ProgramJob): Promise<Results> {
    const [workspace, compilers, options] = [this.#workspace, this.#compilers, this.options];
    const browser = options.browser ? await this.#findBrowser() : undefined;
    const emscripten = async () => (await compilers.versions()).emcc;
    const subject = new Subject(workspace, compilers, job, options);
    const { executable, wasmRuns, ...results } = await port(subject, options, {
      emscripten,
      browser,
    });
    const functions = await calledFunctions(workspace, job.files, executable);
    for (const _ of BACKENDS) options.onResult?.();
    return {
      ...results,
      causes: causesShown({ ...results, wasmRuns, functions }, await emscripten()),
    };
  }

  async versions(): Promise<Partial<Comparison['versions']>> {
    const browser = this.#browser && 'version' in this.#browser ? this.#browser.version : undefined;
    return { ...(await this.#compilers.versions()), browser };
  }

  /** The C library of this machine, where it says which it is. */
  async libcVersion(): Promise<string | undefined> {
    const asked = await this.#workspace.run(['getconf', 'GNU_LIBC_VERSION'], { timeout: 30_000 });
    return asked.stdout.read().text.trim() || undefined;
  }

  close(): Promise<void> {
    return this.#workspace.close();
  }
}
