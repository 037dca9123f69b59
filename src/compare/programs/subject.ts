// A user's program: builds it for a side with some flags, and runs that build in a fresh folder.
import { lstatSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { C_SCENARIOS, type ProgramJob } from '../model/suite.js';
import type { Side } from '../model/verdict.js';
import { findingIn } from '../watch/findings.js';
import { Symbols } from '../watch/symbols.js';
import { wrappingFlags } from '../watch/watcher.js';
import { runInBrowser } from './browser.js';
import { type Build, type Built, type Compilers, type Flags, RUNTIME_FLAGS } from './compilers.js';
import { copyFolder, linkNeighbours, stampsIn } from './folders.js';
import { ProjectBuilder, wasmOf } from './project.js';
import { contentOf, type Launch, notRun, type Run, watchedRun } from './watched-run.js';
import type { Workspace } from './workspace.js';

export interface SubjectOptions {
  readonly timeout: number;
  /** Added to the native compiler's command. */
  readonly cflags?: readonly string[];
  /** Added to emcc's. */
  readonly emflags?: readonly string[];
  readonly args?: readonly string[];
  /** The file that is its standard input. */
  readonly stdin?: string;
  /** Gets a copy of each side's folder as its last run left it. */
  readonly keep?: string;
  readonly onStep?: (step: string) => void;
}

// A tail call would take its caller's line out of the stack.
const COMMON_FLAGS = ['-pthread', '-g', '-fno-optimize-sibling-calls'];
const isCompileFlag = (flag: string) => flag.startsWith('-f');

export class Subject {
  readonly #builder: ProjectBuilder | undefined;
  /** The folder that the user would run it in. */
  readonly #home: string;
  /** Every run has the same path, in case the program prints it. */
  readonly #cwd: string;
  /** Without a project, the current folder as it was before any run. */
  #pristine: string | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly compilers: Compilers,
    readonly job: ProgramJob,
    private readonly options: SubjectOptions,
  ) {
    this.#builder = job.project && new ProjectBuilder(workspace, compilers, job.project);
    this.#home = job.project?.folder ?? process.cwd();
    this.#cwd = join(workspace.newPath('run'), basename(this.#home) || 'root');
  }

  async #flagsFor(side: Side, added: readonly string[]): Promise<Flags> {
    const { cflags = [], emflags = [] } = this.options;
    const isC = this.job.description.language !== 'C++';
    if (side === 'native') {
      if (this.#builder) return { compile: [...COMMON_FLAGS, ...cflags], link: [] };
      const support = join(C_SCENARIOS, 'support', `line_buffered.${isC ? 'c' : 'cc'}`);
      return { compile: COMMON_FLAGS, link: [support, ...cflags, '-lm'] };
    }
    const watcher = await this.compilers.watcher(side);
    const hidden = [
      '-Wno-unused-command-line-argument',
      ...(watcher ? wrappingFlags(watcher) : []),
    ];
    const link = [
      ...RUNTIME_FLAGS[side],
      '-sSTACK_OVERFLOW_CHECK=2',
      ...(isC ? [] : ['-sDEFAULT_TO_CXX']),
      ...added.filter((flag) => !isCompileFlag(flag)),
      ...hidden.slice(1),
    ];
    const compile = [...COMMON_FLAGS, hidden[0], ...added.filter(isCompileFlag)];
    // The user's flags come last, so that they win.
    if (!this.#builder) return { compile, link: [...link, ...emflags], hidden };
    const settings = emflags.filter((flag, at) => /^-s/.test(flag) || emflags[at - 1] === '-s');
    return { compile: [...compile, ...emflags], link: [...link, ...settings], hidden };
  }

  /** An earlier build for wasm or the browser may be overwritten. */
  async build(side: Side, added: readonly string[] = []): Promise<Build> {
    this.options.onStep?.(`building for ${side}`);
    const { files, description } = this.job;
    const flags = await this.#flagsFor(side, added);
    return (
      this.#builder?.build(side, flags) ??
      this.compilers.build(side, files, description.language ?? 'C', flags)
    );
  }

  #freshFolder({ root }: Built): void {
    rmSync(this.#cwd, { recursive: true, force: true });
    copyFolder(root ?? (this.#pristine as string), this.#cwd);
    linkNeighbours(this.#home, this.#cwd);
  }

  #asAtHome(bytes: Buffer): Buffer {
    if (!bytes.includes(this.#cwd)) return bytes;
    const [copy, home] = [this.#cwd, this.#home].map((path) =>
      Buffer.from(path).toString('latin1'),
    );
    return Buffer.from(bytes.toString('latin1').split(copy).join(home), 'latin1');
  }

  async #inFolder(
    side: 'native' | 'wasm',
    built: Built,
    launch: Omit<Launch, 'cwd'>,
    isKept: boolean,
  ): Promise<Run> {
    // Without --dir the first native run is in the current folder, and leaves there what it writes.
    const isAtHome = !built.root && !this.#pristine && side === 'native';
    if (!built.root && !this.#pristine) {
      this.#pristine = this.workspace.newPath('pristine');
      const isLeftOut = (path: string) =>
        path === this.workspace.folder || path === this.options.keep;
      copyFolder(this.#home, this.#pristine, { isBounded: true, isLeftOut });
    }
    if (!isAtHome) this.#freshFolder(built);
    const cwd = isAtHome ? this.#home : this.#cwd;
    const isUncopied = (path: string) =>
      isAtHome &&
      (join(cwd, path) === this.workspace.folder ||
        !!lstatSync(join(this.#pristine as string, path), {
          throwIfNoEntry: false,
        })?.isSymbolicLink());
    const before = stampsIn(cwd, isUncopied);
    const run = await watchedRun(this.workspace, side, { ...launch, cwd });
    const after = stampsIn(cwd, isUncopied);
    const changed = [...new Set([...before.keys(), ...after.keys()])].filter(
      (path) => before.get(path) !== after.get(path),
    );
    const files = new Map(
      changed.map((path) => [
        path,
        after.has(path) ? this.#asAtHome(contentOf(join(cwd, path))) : null,
      ]),
    );
    if (isKept && this.options.keep) {
      const kept = join(this.options.keep, side);
      rmSync(kept, { recursive: true, force: true });
      copyFolder(cwd, kept, {
        isBounded: isAtHome,
        isLeftOut: (path) => path === this.options.keep,
      });
    }
    return {
      ...run,
      stdout: this.#asAtHome(run.stdout),
      stderr: this.#asAtHome(run.stderr),
      files,
      isAtHome,
    };
  }

  async run(side: Side, built: Build, { isKept = false, browser = '' } = {}): Promise<Run> {
    if ('failure' in built) return notRun(built.failure);
    const { timeout, stdin, args = [], cflags = [], onStep } = this.options;
    onStep?.(`running ${side}`);
    const { project, files } = this.job;
    const argv = [
      ...(project?.run ?? [`./${basename(files[0]).replace(/\.[^.]*$/, '')}`]),
      ...args,
    ];
    // A sanitizer must be the first library loaded, and wraps the same functions.
    const isWatchable =
      side === 'native' &&
      !cflags.some((flag) => /^-fsanitize=.*(address|thread|memory|leak)/.test(flag));
    const preload = isWatchable ? await this.compilers.watcher(side) : undefined;
    const launch = { path: built.path, argv, stdin, timeout, preload };
    const run =
      side === 'browser'
        ? await runInBrowser(this.workspace, browser, launch)
        : await this.#inFolder(side, built, launch, isKept);
    if (run.result.status !== 'hung' && run.result.status !== 'crashed') return run;
    const [program, tool] =
      side === 'native'
        ? [built.path, 'addr2line']
        : [wasmOf(built.path), (await this.compilers.emscripten()).dwarfdump];
    const symbols = new Symbols(this.workspace, program, built.root ?? this.#home, tool);
    return { ...run, finding: await findingIn(side, run, symbols) };
  }
}
