// Builds native/watch, which goes into a user's program.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../../host/node/files.js';

export const WATCH_SOURCE = join(packageRoot, 'native', 'watch');
const MAIN = join(WATCH_SOURCE, 'watch.c');

export const watcherArguments = (isNative: boolean, output: string): string[] => [
  ...['-pthread', '-O2', '-x', 'c', MAIN, '-o', output],
  ...(isNative ? ['-shared', '-fPIC', '-ldl'] : ['-c']),
];

/** What links the watcher into a wasm program. */
export function wrappingFlags(object: string): string[] {
  const source = ['watch.c', 'on_wasm.h']
    .map((file) => readFileSync(join(WATCH_SOURCE, file)))
    .join('');
  const names = source.match(/(?<=^[A-Z_]+\(|^\w+ \*?__wrap_)(?!void)[a-z_]+(?=, |\()/gm) ?? [];
  return [object, `-Wl${names.map((name) => `,--wrap=${name}`).join('')}`];
}
