import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { fileDenial, isDenoDenial } from './permissions.js';
import { HOST } from './platform.js';

// The build puts this code in dist/bundles.
export const packageRoot = join(__dirname, '..', '..');

// Each is spelt out from __dirname, which is how tracers such as @vercel/nft learn to deploy it.
export const FILES = {
  addon: join(__dirname, '..', '..', 'prebuilds', HOST, 'posix_threads.node'),
  wasmLoader: join(__dirname, '..', '..', 'prebuilds', 'wasm', 'posix_threads.cjs'),
  wasmModule: join(__dirname, '..', '..', 'prebuilds', 'wasm', 'posix_threads.wasm'),
  worker: join(__dirname, '..', 'worker.js'),
};

// This is hidden from tracers, so that they leave out what tells a traced copy from a whole one.
const has = (relative: string) => existsSync([packageRoot, relative].join('/'));

function whyMissing(path: string, ifNeverBuilt: string): string {
  if (!has('dist/bundles'))
    return 'If posix-threads is inside a bundle, mark it as external, as with esbuild --external:posix-threads or serverExternalPackages in Next.js.';
  if (!has('native/shim'))
    return 'This is a partial copy of posix-threads. Deploy its dist and prebuilds folders whole, from an installation that has this file.';
  const wasBuilt = existsSync(dirname(path)) || !has('prebuilds');
  return wasBuilt ? 'Reinstall the package.' : ifNeverBuilt;
}

/** The path of a file in a folder. Throws, naming the flag, if a permission hides it. */
export function permittedFile(folder: string, name: string): string {
  const path = join(folder, name);
  const denied = fileDenial(path, 'read', folder);
  if (denied) throw Object.assign(new Error(denied), { code: 'EACCES' });
  try {
    statSync(path);
  } catch (error) {
    if (isDenoDenial(error)) throw error;
  }
  return path;
}

/** The path of a file of this package. Throws, with the remedy, if it is hidden or missing. */
export function packageFile(name: keyof typeof FILES, ifNeverBuilt = ''): string {
  const path = FILES[name];
  try {
    if (existsSync(path)) return path;
  } catch {
    // A permission hides it, which is reported next.
  }
  permittedFile(packageRoot, relative(packageRoot, path));
  const message = `${path} is missing. ${whyMissing(path, ifNeverBuilt)}`;
  throw Object.assign(new Error(message), { code: 'ENOENT' });
}

export function areIdentical(first: string, second: string): boolean {
  try {
    return first === second || readFileSync(first).equals(readFileSync(second));
  } catch {
    return false;
  }
}
