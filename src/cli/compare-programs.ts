// The options of `compare` that are about a user's C or C++.
import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { InputError } from '../compare/model/input.js';
import { languageOf, loadProgram, loadProject, type ProgramJob } from '../compare/model/suite.js';
import type { ProgramOptions } from '../compare/programs/program-runner.js';
import { commandLine, splitWords } from '../compare/programs/words.js';
import { countOf, type parse, UsageError } from './command.js';

const MOST_RUNS = 1000;

export const PROGRAM_OPTIONS = {
  link: { type: 'boolean' },
  dir: { type: 'string' },
  build: { type: 'string' },
  run: { type: 'string' },
  stdin: { type: 'string' },
  runs: { type: 'string' },
  ignore: { type: 'string', multiple: true },
  keep: { type: 'string' },
  cflags: { type: 'string', multiple: true },
  emflags: { type: 'string', multiple: true },
  browser: { type: 'boolean' },
} as const;

type Values = ReturnType<typeof parse<{ options: typeof PROGRAM_OPTIONS }>>['values'];

const kindOf = (path: string) => (existsSync(path) ? statSync(path) : undefined);

/** Refuses a folder or a build file that was given as a program, and shows the right command. */
function refuseProject(path: string): void {
  const isFolder = kindOf(path)?.isDirectory();
  if (!isFolder && !/^((GNU)?makefile|CMakeLists\.txt|configure)$/i.test(basename(path))) return;
  const folder = isFolder ? path : dirname(path);
  const isCMake = isFolder ? existsSync(join(path, 'CMakeLists.txt')) : path.endsWith('.txt');
  const [build, run] = isCMake
    ? ['cmake -B build && cmake --build build', 'build/PROGRAM ARG']
    : ['make', './PROGRAM ARG'];
  const options = commandLine(['--dir', folder, '--build', build, '--run', run]);
  const what = isFolder ? 'is a directory, not a file' : 'describes a build';
  throw new InputError(
    `${path} ${what}. To compare a project, say how to build it and what to run:\n  posix-threads compare ${options}`,
  );
}

export function programsIn(
  files: readonly string[],
  { link, dir, build, run }: Values,
): ProgramJob[] {
  files.forEach(refuseProject);
  const sources = [...new Set(files.filter(languageOf))];
  if ([dir, build, run].every((value) => value === undefined))
    return link && sources.length
      ? [loadProgram(sources)]
      : sources.map((file) => loadProgram([file]));
  if (files.length || link)
    throw new UsageError(
      'Give either files, or --dir with --build and --run. Arguments go in --run',
    );
  const words = splitWords(run ?? '', '--run');
  if (!build?.trim() || !words.length)
    throw new UsageError('A project needs both --build COMMAND and --run COMMAND');
  if (
    words.some(
      (word) =>
        /^(\d?>|<|\||&&|;)/.test(word) &&
        !new RegExp(`['"\\\\]\\d?\\${word.replace(/^\d/, '')[0]}`).test(run as string),
    )
  )
    throw new UsageError(
      '--run is one program and its arguments, and no shell reads it. For input use --stdin',
    );
  if (!kindOf(dir ?? '.')?.isDirectory()) throw new InputError(`--dir ${dir} is not a folder`);
  return [loadProject(run as string, { folder: realpathSync(dir ?? '.'), build, run: words })];
}

function patternOf(text: string): RegExp {
  try {
    return new RegExp(text);
  } catch (error) {
    throw new UsageError(`--ignore needs a regular expression. ${(error as Error).message}`);
  }
}

function inputFile(path: string): string {
  if (kindOf(path)?.isFile() || path === '/dev/null') return resolve(path);
  throw new InputError(
    `--stdin ${path} ${existsSync(path) ? 'must be a file, since each run reads it anew' : 'does not exist'}`,
  );
}

// The folder must be empty, so that no file of the user's is overwritten.
function keptFolder(path: string): string {
  if (existsSync(path) && (!kindOf(path)?.isDirectory() || readdirSync(path).length))
    throw new InputError(`--keep ${path} must be a new or an empty folder`);
  return resolve(path);
}

export function programOptions(
  values: Values,
  programs: number,
  isBuiltIn: boolean,
): Omit<ProgramOptions, 'timeout'> {
  const stray = Object.keys(PROGRAM_OPTIONS)
    .filter((name) => !(isBuiltIn && name === 'browser'))
    .find((name) => name in values && programs === 0);
  if (stray) throw new UsageError(`--${stray} needs a C or C++ program to compare`);
  const { stdin, runs, ignore, keep, browser } = values;
  if (keep !== undefined && programs > 1)
    throw new UsageError('--keep takes one program at a time');
  const [cflags, emflags] = (['cflags', 'emflags'] as const).map((name) =>
    values[name]?.flatMap((text) => splitWords(text, `--${name}`)),
  );
  return {
    ...{ cflags, emflags, browser },
    stdin: stdin === undefined ? undefined : inputFile(stdin),
    runs: runs === undefined ? undefined : countOf('--runs', runs, MOST_RUNS),
    ignore: ignore?.map(patternOf),
    keep: keep === undefined ? undefined : keptFolder(keep),
  };
}
