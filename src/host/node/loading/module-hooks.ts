// Lets a thread load what its program can load through a compiler such as tsx or ts-node.
import { createRequire } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import workerThreads, { type Worker } from 'node:worker_threads';
import { NODE_OPTIONS } from '../platform.js';

/** Imports a specifier as the file at `from` would. */
type Import = (specifier: string, from: string) => Promise<unknown>;

const tsxPreload = NODE_OPTIONS.map((option) => option.replace(/^--import=/, '')).find((option) =>
  /^tsx(\/esm)?$|\/tsx\/dist\/loader\.mjs$/.test(option),
);

let tsxRegistered: Promise<void> | undefined;

export const hasCompiler = (): boolean => tsxPreload !== undefined || '.ts' in require.extensions;

async function registerTsx(preload: string, load: Import): Promise<void> {
  const path = preload.startsWith('file:') ? fileURLToPath(preload) : preload;
  const from = isAbsolute(path) ? path : join(process.cwd(), '[routine]');
  const tsx = (await load('tsx/esm/api', from)) as { register(): void };
  tsx.register();
}

/** Where tsx cannot tell a Worker from the thread that runs Node's hooks, it stays out of both. */
export const lacksTsxHooks = (): boolean =>
  tsxPreload !== undefined && !('isInternalThread' in workerThreads);

export function addTsxHooks(load: Import): Promise<void> {
  tsxRegistered ??= registerTsx(tsxPreload as string, load).catch((error) =>
    process.emitWarning(
      `A thread could not register tsx, so it cannot import TypeScript: ${error}`,
    ),
  );
  return tsxRegistered;
}

/** Imports a module, or requires it if only `require` knows its extension, as for an addon. */
export async function importOrRequire(
  module: string,
  from: string,
  load: Import,
): Promise<unknown> {
  if (lacksTsxHooks()) await addTsxHooks(load);
  const requireIt = () => {
    const exports = createRequire(from)(
      module.startsWith('file:') ? fileURLToPath(module) : module,
    );
    return { default: exports, ...exports };
  };
  if (module.endsWith('.node')) return requireIt();
  try {
    return await load(module, from);
  } catch (error) {
    // Some compilers hook only require().
    const isUnknown = (error as { code?: unknown } | null)?.code === 'ERR_UNKNOWN_FILE_EXTENSION';
    if (!isUnknown || !('.ts' in require.extensions) || !/^file:.*\.[cm]?tsx?$/.test(module))
      throw error;
    return requireIt();
  }
}

// Node pipes a new Worker's output to this thread's streams, which adds listeners to them.
function forwardOutput(worker: Worker): void {
  for (const name of ['stdout', 'stderr'] as const) {
    const { pipes } = (worker[name] as unknown as { _readableState: { pipes: unknown[] } })
      ._readableState;
    if (!pipes.includes(process[name])) continue;
    worker[name]
      .unpipe(process[name])
      .on('data', (chunk) => process[name].write(chunk))
      .resume();
  }
}

type KeepingHandles = <T>(load: () => Promise<T>) => Promise<T>;
let keepingHandles: KeepingHandles | undefined;

/** Call in an environment, with a function that counts the handles of a load as its own. */
export function keepCompilersWith(keeping: KeepingHandles): void {
  keepingHandles = keeping;
}

/** A compiler keeps a Worker of its own, which must not count as left behind by the thread. */
export async function keepingCompiler<T>(load: () => Promise<T>): Promise<T> {
  if (!keepingHandles) return load();
  process.on('worker', forwardOutput);
  try {
    return await keepingHandles(load);
  } finally {
    process.off('worker', forwardOutput);
  }
}
