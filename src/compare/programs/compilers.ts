// Builds C and C++ for each side.
import { existsSync, realpathSync } from 'node:fs';
import { delimiter, dirname, resolve } from 'node:path';
import type { Language } from '../model/suite.js';
import type { Result, Side } from '../model/verdict.js';
import { watcherArguments } from '../watch/watcher.js';
import { emscriptenEnvironment } from './emscripten.js';
import { commandLine, splitWords } from './words.js';
import type { Workspace } from './workspace.js';

export interface Flags {
  readonly compile: readonly string[];
  readonly link: readonly string[];
  /** Those that only serve to watch the program. The command that is shown leaves them out. */
  readonly hidden?: readonly string[];
}

export interface Built {
  readonly path: string;
  /** The copy of the project that it was built in. */
  readonly root?: string;
}

/** `command` is absent if there is no compiler. */
export type Build = { readonly command?: string } & (Built | { readonly failure: Result });

// Emscripten's first build may have to compile its C library.
export const BUILD_TIMEOUT_MS = 15 * 60_000;
const QUESTION_TIMEOUT_MS = 60_000;
const COMPLAINT_END = 2000;

const COMPILERS = {
  CC: { usual: 'cc', remedy: 'Install a C compiler (on Debian: apt-get install gcc)' },
  CXX: { usual: 'c++', remedy: 'Install a C++ compiler (on Debian: apt-get install g++)' },
  EMCC: { usual: 'emcc', remedy: 'Install Emscripten (on Debian: apt-get install emscripten)' },
};
type Variable = keyof typeof COMPILERS;
type Native = Exclude<Variable, 'EMCC'>;

// With no file system, Emscripten prints lines of text: it adds a last newline, and alters bytes
// that are not UTF-8.
export const RUNTIME_FLAGS = {
  wasm: ['-sEXIT_RUNTIME', '-sFORCE_FILESYSTEM', '-sNODERAWFS'],
  browser: ['-sEXIT_RUNTIME', '-sFORCE_FILESYSTEM'],
};
/** With these, a program starts threads as freely as it does natively. */
export const ROOMY_FLAGS = ['-sPROXY_TO_PTHREAD', '-sINITIAL_MEMORY=256mb'];

function wordsOf(variable: Variable): string[] {
  const text = process.env[variable]?.trim() || COMPILERS[variable].usual;
  return existsSync(text) ? [text] : splitWords(text, variable);
}

/** The path of a command, as it is before a build changes the folder and PATH. */
export function located(name: string): string {
  const folders = name.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  return folders.map((folder) => resolve(folder, name)).find(existsSync) ?? name;
}

/** The first error is usually the cause, and the last lines say what failed. */
export function complaintIn(output: string): string {
  const text = output.trim();
  if (text.length <= 2 * COMPLAINT_END) return text;
  const firstError = Math.max(0, text.search(/^.*\berror\b[: ]/im));
  const start = Math.min(firstError, text.length - 2 * COMPLAINT_END);
  return `${text.slice(start, start + COMPLAINT_END)}\n…\n${text.slice(-COMPLAINT_END)}`;
}

// A compiler would take such a name for an option, or for a file of options.
const asOperand = (file: string): string => (/^[-@]/.test(file) ? `./${file}` : file);

const variableFor = (side: Side, native: Native): Variable => (side === 'native' ? native : 'EMCC');

export class Compilers {
  readonly #versions = new Map<Variable, Promise<string | Result | undefined>>();
  readonly #watchers = new Map<boolean, Promise<string | undefined>>();
  #emccEnvironment: NodeJS.ProcessEnv | undefined;
  #emscripten: Promise<{ root: string; dwarfdump: string }> | undefined;

  constructor(private readonly workspace: Workspace) {}

  environmentFor(side: Side): NodeJS.ProcessEnv {
    if (side === 'native') return process.env;
    this.#emccEnvironment ??= emscriptenEnvironment();
    return this.#emccEnvironment;
  }

  /** Works from any folder. */
  commandFor(side: Side, native: Native): string[] {
    const [command, ...rest] = wordsOf(variableFor(side, native));
    const words = [located(command), ...rest];
    if (side === 'native' || native === 'CC') return words;
    return words.map((word) => word.replace(/emcc$/, 'em++'));
  }

  #run(variable: Variable, args: readonly string[]) {
    const env = this.environmentFor(variable === 'EMCC' ? 'wasm' : 'native');
    return this.workspace.run([...wordsOf(variable), ...args], { timeout: BUILD_TIMEOUT_MS, env });
  }

  async #askVersion(variable: Variable): Promise<string | Result | undefined> {
    const { code, stdout, error } = await this.#run(variable, ['--version']);
    if (error) {
      const problem = error.code === 'ENOENT' ? 'was not found' : `cannot be run (${error.code})`;
      const reason = `${wordsOf(variable)[0]} ${problem}. ${COMPILERS[variable].remedy}, or set ${variable}`;
      return { status: 'skipped', reason };
    }
    const line = code === 0 ? stdout.read().text.split('\n')[0].trim() : undefined;
    const emscripten = line?.match(/^em.*Emscripten.*\) (\d\S*)/)?.[1];
    return emscripten ? `Emscripten ${emscripten}` : line;
  }

  /** Why this side cannot be built at all. */
  async lack(side: Side, native: Native): Promise<Result | undefined> {
    const variable = variableFor(side, native);
    if (!this.#versions.has(variable)) this.#versions.set(variable, this.#askVersion(variable));
    const answer = await this.#versions.get(variable);
    return typeof answer === 'object' ? answer : undefined;
  }

  /** The versions of the compilers that have been used. */
  async versions(): Promise<{ cc?: string; emcc?: string }> {
    const asked = [
      this.#versions.get('CC') ?? this.#versions.get('CXX'),
      this.#versions.get('EMCC'),
    ];
    const [cc, emcc] = (await Promise.all(asked)).map((one) =>
      typeof one === 'string' ? one : undefined,
    );
    return { cc, emcc };
  }

  /** The folder of Emscripten's own tools, and the llvm-dwarfdump that goes with them. */
  emscripten(): Promise<{ root: string; dwarfdump: string }> {
    const words = this.commandFor('wasm', 'CC');
    const ask = async (name: string) => {
      const command = [...words.map((word) => word.replace(/emcc$/, 'em-config')), name];
      const { code, stdout } = await this.workspace.run(command, { timeout: QUESTION_TIMEOUT_MS });
      return code === 0 ? stdout.read().text.trim() : undefined;
    };
    this.#emscripten ??= Promise.all(
      ['EMSCRIPTEN_ROOT', 'LLVM_ROOT', 'LLVM_ADD_VERSION'].map(ask),
    ).then(([root, llvm = '', version]) => ({
      root: root ?? dirname(realpathSync(words[0])),
      dwarfdump:
        [`-${version}`, '']
          .map((suffix) => resolve(llvm, `llvm-dwarfdump${suffix}`))
          .find(existsSync) ?? 'llvm-dwarfdump',
    }));
    return this.#emscripten;
  }

  /** A library to preload, or an object to link. It is absent where it does not build. */
  watcher(side: Side): Promise<string | undefined> {
    const isNative = side === 'native';
    const build = async () => {
      const path = this.workspace.newPath(isNative ? 'watch.so' : 'watch.o');
      const { code } = await this.#run(variableFor(side, 'CC'), watcherArguments(isNative, path));
      return code === 0 ? path : undefined;
    };
    if (!this.#watchers.has(isNative)) this.#watchers.set(isNative, build());
    return this.#watchers.get(isNative) as Promise<string | undefined>;
  }

  async build(
    side: Side,
    files: readonly string[],
    language: Language,
    flags: Flags,
  ): Promise<Build> {
    const native = language === 'C' ? 'CC' : 'CXX';
    const variable = variableFor(side, native);
    const path = this.workspace.newPath(side === 'native' ? side : `${side}.js`);
    // A C++ compiler would take the C files of a mixed program for C++.
    const operands = files.flatMap((file) =>
      variable === 'CXX' && file.endsWith('.c')
        ? ['-x', 'c', asOperand(file), '-x', 'none']
        : asOperand(file),
    );
    const args = ['-O1', ...operands, '-o', path, ...flags.compile, ...flags.link];
    const [{ code, stderr }, missing] = await Promise.all([
      this.#run(variable, args),
      this.lack(side, native),
    ]);
    if (missing) return { failure: missing };
    const words = wordsOf(variable);
    const { NODE_PATH } = this.environmentFor(side);
    const isAdded = NODE_PATH && NODE_PATH !== process.env.NODE_PATH;
    const setting = isAdded ? ['env', `NODE_PATH=${NODE_PATH}`] : [];
    const command = commandLine([
      ...setting,
      ...words,
      ...args.filter((arg) => !flags.hidden?.includes(arg)),
    ]);
    if (code === 0 && existsSync(path)) return { command, path };
    const reason = complaintIn(stderr) || `${words[0]} made no program, and gave no reason`;
    return { command, failure: { status: 'unbuildable', reason } };
  }
}
