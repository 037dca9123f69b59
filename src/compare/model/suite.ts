import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { packageRoot } from '../../host/node/files.js';
import type { Origin } from '../run/protocol.js';
import { readInput } from './input.js';
import type { CScenario, Runnable, Scenario } from './scenario.js';

export type Language = 'C' | 'C++';

/** What a report says about a scenario. For a user's, `interface` is the file and the rest is absent. */
export type Description = Pick<Scenario, 'id' | 'interface'> &
  Partial<Omit<Scenario, keyof Runnable>> & {
    readonly export?: string;
    readonly language?: Language;
  };

/** A scenario as the runner knows it: not the function, but where a child can find it. */
export interface Job extends Pick<Runnable, 'process' | 'env'> {
  readonly kind?: undefined;
  readonly origin: Origin;
  readonly name: string;
  readonly description: Description;
  readonly source: string;
}

/** A built-in scenario in C. */
export interface CJob extends Pick<Job, 'description' | 'source'>, Pick<CScenario, 'emflags'> {
  readonly kind: 'scenario in C';
}

/** A folder with a build of its own. */
export interface Project {
  readonly folder: string;
  /** A command for the shell. */
  readonly build: string;
  /** The program and its arguments. */
  readonly run: readonly string[];
}

/** A user's C or C++ program. Its id is its files, or the command that runs it. */
export interface ProgramJob extends Pick<Job, 'description' | 'source'> {
  readonly kind: 'program';
  readonly files: readonly string[];
  readonly project?: Project;
}

export type AnyJob = Job | CJob | ProgramJob;

export const C_SCENARIOS = join(packageRoot, 'native', 'scenarios');
export const BUILT_IN = join(__dirname, '..', 'scenarios', 'index.js');

export async function importSuite(path: string): Promise<readonly Scenario[]> {
  return (await import(pathToFileURL(path).href)).scenarios;
}

/** Undoes what the compiler did to imported names and to indentation. */
const asWritten = (compiled: string): string =>
  compiled
    .replace(/\(0, (?:\w+_\d+|exports)\.(\w+)\)/g, '$1')
    .replace(/\b(?:\w+_js_\d+|exports)\./g, '')
    .replace(/^( +)\1/gm, '$1');

export async function loadSuite(path: string): Promise<Job[]> {
  return (await importSuite(path)).map(({ run, process, env, id, ...rest }) => ({
    origin: { kind: 'suite', path },
    name: id,
    process,
    env,
    description: { id, ...rest },
    source: asWritten(String(run)),
  }));
}

export function loadCScenarios(): CJob[] {
  const { cScenarios } = require('../scenarios/in-c.js') as typeof import('../scenarios/in-c.js');
  return cScenarios.map(({ file, emflags, ...description }) => ({
    kind: 'scenario in C',
    emflags,
    description: { ...description, language: 'C' },
    get source() {
      return readFileSync(join(C_SCENARIOS, file), 'utf8');
    },
  }));
}

export function languageOf(file: string): Language | undefined {
  if (/\.(cc|cpp|cxx|c\+\+)$/i.test(file) || file.endsWith('.C')) return 'C++';
  return file.endsWith('.c') ? 'C' : undefined;
}

export function loadProgram(files: readonly string[]): ProgramJob {
  const id = files.join(' ');
  const language = files.some((file) => languageOf(file) === 'C++') ? 'C++' : 'C';
  const heading = (file: string) => (files.length > 1 ? `// ${file}\n` : '');
  const source = files.map((file) => heading(file) + readInput(file)).join('\n');
  return { kind: 'program', files, description: { id, interface: id, language }, source };
}

/** `id` is the command that runs it. */
export const loadProject = (id: string, project: Project): ProgramJob => ({
  kind: 'program',
  files: [],
  project,
  description: { id, interface: id },
  source: '',
});

/** Whether the id or the clause contains the text, in either case. */
export const matchesFilter = ({ id, clause }: Pick<Description, 'id' | 'clause'>, text = '') =>
  [id, clause].some((field) => field?.toLowerCase().includes(text.toLowerCase()));
