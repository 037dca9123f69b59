// Routines on their way between threads. The spawning thread stores a routine's source in a blob,
// and the environment that runs it turns that back into a function. Both remember what they have
// done, so a pooled environment loads a routine once and later threads can start it synchronously.
import { routines as hostRoutines } from '#host/routines.js';
import { type Compiled, RealPromise } from '../host/host.js';
import { describe } from '../runtime/arguments.js';
import { loadJson, storeJson } from '../runtime/blob.js';
import type { Reference } from '../runtime/references.js';
import type { Runtime } from '../runtime/runtime.js';
import { registry } from './define.js';
import { explainScope } from './hints.js';
import {
  type Definition,
  identify,
  type ModuleSource,
  type RoutineSource,
  textOf,
} from './source.js';

export interface LoadedRoutine {
  run: Compiled;
  /** Set for a function routine. */
  expression?: string;
}

const REMEMBERED = 256;

type Namespace = Record<string, unknown> & { default?: Record<string, unknown> };

// Node finds only some of a CommonJS module's exports by name. All of them are on `default`.
function findNamed(namespace: Namespace, module: string, name: string): unknown {
  const found = [namespace[name], namespace.default?.[name]].find(
    (value) => typeof value === 'function',
  );
  if (!found) throw new TypeError(`${module} has no function exported as '${name}'`);
  return found;
}

// The spawning thread cannot learn the name of an export, and its source may have been compiled
// differently there. So a routine is known by its place in the order of its module's definitions.
// Source decides only when it shows that the two threads did not make the same definitions.
function counterpart(routines: object[], { index, texts }: Definition): object | undefined {
  const own = routines.map(textOf);
  const isInStep =
    own.length === texts.length &&
    own.every((text, at) => text === texts[at] || !texts.includes(text));
  if (isInStep) return routines[index];
  const earlierTwins = texts.slice(0, index).filter((text) => text === texts[index]).length;
  return routines.filter((_, at) => own[at] === texts[index])[earlierTwins];
}

function findDefined(namespace: Namespace, module: string, definition: Definition): unknown {
  const withoutQuery = (url: string) => url.replace(/[?#].*/, '');
  const exported = hostRoutines.losesExports
    ? [...registry().latest.values()].flatMap(({ routines }) => routines)
    : [...Object.values(namespace), ...Object.values(namespace.default ?? {})];
  const found = exported.find((value) => {
    const defining = registry().moduleOf.get(value as object);
    if (!defining || withoutQuery(defining.url) !== withoutQuery(module)) return false;
    return counterpart(defining.routines, definition) === value;
  });
  if (found) return found;
  const start = definition.texts[definition.index].replace(/\s+/g, ' ');
  throw new TypeError(
    `The routine ${describe(start)} is not exported by ${module}. Define it once, at the top level of that module, and export it: export const task = defineRoutine(import.meta.url, …)`,
  );
}

async function importRoutine(source: ModuleSource): Promise<LoadedRoutine> {
  const { module, from, export: wanted, startedBy } = source;
  const { loads } = registry();
  const chain = [...startedBy, module];
  loads.add(chain);
  try {
    const namespace = (await hostRoutines.importModule(module, from)) as Namespace;
    const run =
      typeof wanted === 'string'
        ? findNamed(namespace, module, wanted)
        : findDefined(namespace, module, wanted);
    return { run: run as Compiled };
  } finally {
    loads.delete(chain);
  }
}

export class Routines {
  readonly #stored = new Map<string, Reference>();
  /** By the serial of their blobs. */
  readonly #loaded = new Map<number, LoadedRoutine>();
  /** How many function routines this environment has compiled. */
  compiled = 0;

  /** `api` is the `pt` that routines receive. */
  constructor(
    private readonly runtime: Runtime,
    readonly api: object,
  ) {}

  /** Gives the id of a blob that holds the routine's source. Retain it to keep it past the next call. */
  store(routine: unknown, name: string): number {
    const { references } = this.runtime;
    const [key, source] = identify(routine, name);
    let blob = this.#stored.get(key);
    if (!blob) {
      blob = references.open(storeJson(this.runtime, source()));
      if (this.#stored.set(key, blob).size > REMEMBERED) {
        const [[oldestKey, oldest]] = this.#stored;
        this.#stored.delete(oldestKey);
        references.close(oldest);
      }
    }
    return blob.id;
  }

  /** Gives a promise only the first time that a routine needs a module. */
  load(blob: number, serial: number): LoadedRoutine | Promise<LoadedRoutine> {
    const known = this.#loaded.get(serial);
    if (known) return known;
    const remember = (routine: LoadedRoutine) => {
      if (this.#loaded.size >= REMEMBERED) this.#loaded.clear();
      this.#loaded.set(serial, routine);
      return routine;
    };
    const source = loadJson<RoutineSource>(this.runtime, blob);
    if ('builtIn' in source) return { run: Reflect.get(this.api, Symbol.for(source.builtIn)) };
    if ('module' in source) return importRoutine(source).then(remember);
    this.compiled++;
    const finish = (run: Compiled) => remember({ run, expression: source.expression });
    const run = hostRoutines.compile(source);
    return run instanceof RealPromise ? run.then(finish) : finish(run);
  }

  /** Adds to an error why the routine could not see a variable or a module, if that is what failed. */
  explain(error: unknown, routine: LoadedRoutine | undefined): unknown {
    return explainScope(error, routine?.expression, this.api);
  }
}
