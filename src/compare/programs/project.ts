// Runs a user's own build for one side, with compilers that add that side's flags.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, delimiter, dirname, extname, join, resolve } from 'node:path';
import type { Project } from '../model/suite.js';
import type { Side } from '../model/verdict.js';
import {
  BUILD_TIMEOUT_MS,
  type Build,
  type Compilers,
  complaintIn,
  type Flags,
  located,
} from './compilers.js';
import { copyFolder, linkNeighbours } from './folders.js';
import { commandLine } from './words.js';
import type { Workspace } from './workspace.js';

// An earlier build's products would pass for this side's.
const PRODUCT = /(\.(o|lo|obj)|\/(CMakeCache\.txt|CMakeFiles))$/;
// CMake reads the platform's file again after the toolchain, and Emscripten's resets the compilers.
const TOOLCHAIN = 'Platform/Emscripten.cmake';
const NAMES = { CC: ['cc', 'gcc', 'clang', 'emcc'], CXX: ['c++', 'g++', 'clang++', 'em++'] };

// A Makefile may name gcc and set its own CFLAGS, so the flags are added here, where it cannot drop them.
const compilerScript = (
  compiler: readonly string[],
  { compile, link }: Flags,
  log: string,
) => `#!/bin/sh
PATH=${commandLine([process.env.PATH ?? ''])}
[ "$*" = -v ] && exec ${commandLine(compiler)} -v
for word; do
  case $word in -c|-E|-S|-M|-MM|-r|-shared|--version|-dump*|-print-*) exec ${commandLine(compiler)} "$@" ${commandLine(compile)};; esac
done
printf '%s\\0' "$PWD" ${commandLine(compiler)} "$@" > ${commandLine([log])}/$$
exec ${commandLine(compiler)} "$@" ${commandLine([...compile, ...link])}
`;

interface Link {
  readonly cwd: string;
  readonly words: readonly string[];
  readonly output: string;
}

function linksIn(log: string): Link[] {
  return readdirSync(log).map((name) => {
    const [cwd, ...words] = readFileSync(join(log, name), 'utf8').split('\0').slice(0, -1);
    const joined = words.find((word) => /^-o./.test(word))?.slice(2);
    const output = words.includes('-o') ? words[words.lastIndexOf('-o') + 1] : joined;
    return { cwd, words, output: resolve(cwd, output ?? 'a.out') };
  });
}

/** Where emcc puts the module of this script. */
export const wasmOf = (script: string): string =>
  `${script.slice(0, script.length - extname(script).length)}.wasm`;

export class ProjectBuilder {
  /** The command that linked the program, by side and compile flags. New link flags rerun only it. */
  readonly #links = new Map<string, Link & { root: string }>();

  constructor(
    private readonly workspace: Workspace,
    private readonly compilers: Compilers,
    private readonly project: Project,
  ) {}

  async #environment(
    side: Side,
    flags: Flags,
    root: string,
    log: string,
  ): Promise<NodeJS.ProcessEnv> {
    const tools = this.workspace.newPath('tools');
    mkdirSync(join(tools, 'Platform'), { recursive: true });
    const add = (name: string, text: string) =>
      writeFileSync(join(tools, name), text, { mode: 0o755 });
    for (const variable of ['CC', 'CXX'] as const)
      for (const name of NAMES[variable])
        add(name, compilerScript(this.compilers.commandFor(side, variable), flags, log));
    const emscripten = side === 'native' ? undefined : await this.compilers.emscripten();
    for (const name of emscripten ? ['ar', 'ranlib'] : [])
      add(
        name,
        `#!/bin/sh\nexec ${commandLine([[join(emscripten?.root ?? '', `em${name}`)].find(existsSync) ?? located(`em${name}`)])} "$@"\n`,
      );
    const toolchain = `include([==[${emscripten?.root}/cmake/Modules/Platform/Emscripten.cmake]==])
list(INSERT CMAKE_MODULE_PATH 0 [==[${tools}]==])
set(CMAKE_C_COMPILER [==[${tools}/cc]==])
set(CMAKE_CXX_COMPILER [==[${tools}/c++]==])
`;
    if (emscripten) add(TOOLCHAIN, toolchain);
    // A value in the environment would replace the project's own default.
    const makefiles = ['GNUmakefile', 'makefile', 'Makefile']
      .map((name) => join(root, name))
      .filter(existsSync);
    const hasDefault = (name: string) =>
      makefiles.some((file) =>
        new RegExp(`^\\s*${name}\\s*\\?=`, 'm').test(readFileSync(file, 'latin1')),
      );
    const variables = ['CFLAGS', 'CXXFLAGS', 'LDFLAGS']
      .filter((name) => !hasDefault(name))
      .map((name) => [name, `${process.env[name] ?? ''} -pthread`.trim()]);
    return {
      ...this.compilers.environmentFor(side),
      ...Object.fromEntries(variables),
      ...(emscripten && {
        CMAKE_TOOLCHAIN_FILE: join(tools, TOOLCHAIN),
        RANLIB: join(tools, 'ranlib'),
      }),
      PATH: [tools, process.env.PATH].join(delimiter),
      CC: join(tools, 'cc'),
      CXX: join(tools, 'c++'),
      AR: emscripten ? join(tools, 'ar') : (process.env.AR ?? 'ar'),
    };
  }

  async build(side: Side, flags: Flags): Promise<Build> {
    const { folder, build, run } = this.project;
    const missing = await this.compilers.lack(side, 'CC');
    if (missing) return { failure: missing };
    const added = commandLine(
      [...flags.compile, ...flags.link].filter((flag) => !flags.hidden?.includes(flag)),
    );
    const command = `${build}  # ${basename(this.compilers.commandFor(side, 'CC').at(-1) as string)} adds ${added}`;
    const key = [side === 'native', ...flags.compile].join('\0');
    const earlier = this.#links.get(key);
    if (earlier) {
      const { words, cwd, output, root } = earlier;
      const env = this.compilers.environmentFor(side);
      const again = [...words, ...flags.compile, ...flags.link];
      const { code } = await this.workspace.run(again, { timeout: BUILD_TIMEOUT_MS, cwd, env });
      if (code === 0) return { command, path: output, root };
    }
    const [log, root] = [
      this.workspace.newPath('links'),
      join(this.workspace.newPath(side), basename(folder)),
    ];
    mkdirSync(log);
    const program = resolve(root, run[0]);
    const isStale = (path: string) =>
      path === this.workspace.folder || PRODUCT.test(path) || path === resolve(folder, run[0]);
    copyFolder(folder, root, { isLeftOut: isStale });
    linkNeighbours(folder, root);
    const env = await this.#environment(side, flags, root, log);
    const script = `exec 2>&1\n${build}`;
    const { code, stdout } = await this.workspace.run(['sh', '-c', script], {
      timeout: BUILD_TIMEOUT_MS,
      cwd: root,
      env,
    });
    const fail = (reason: string): Build => ({
      command,
      failure: { status: 'unbuildable', reason },
    });
    const said = stdout
      .readEnds()
      .replaceAll(`${root}/`, '')
      .replaceAll(`${dirname(env.CC as string)}/`, '');
    if (code !== 0) return fail(complaintIn(said) || `${build} failed, and gave no reason`);
    const links = linksIn(log).filter(
      ({ output }) => existsSync(output) && !output.includes('/CMakeFiles/'),
    );
    const candidates = side === 'native' ? [program] : [`${program}.js`, program];
    const path = candidates.find(existsSync);
    const link = links.find(({ output }) => output === path);
    if (link) this.#links.set(key, { ...link, root });
    // The build may have moved the program, but a script is no use without its module.
    if (path && (side === 'native' || existsSync(wasmOf(path)))) return { command, path, root };
    const moved = path && links.find(({ output }) => basename(output) === basename(path));
    if (moved) return { command, path: moved.output, root };
    const made = links.map(({ output }) => `.${output.slice(root.length)}`).join(', ') || 'nothing';
    const isOthers = !run[0].includes('/') && located(run[0]) !== run[0];
    return fail(
      `--run must start with a program that the build links, and ${run[0]} is ${isOthers ? "one of the system's" : 'none'}. The build linked ${made}.`,
    );
  }
}
