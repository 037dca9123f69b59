import { spawnSync } from 'node:child_process';
import { delimiter, dirname } from 'node:path';

/** Debian's emcc needs Debian's acorn, which a Node from elsewhere does not look for. */
export function emscriptenEnvironment(): NodeJS.ProcessEnv {
  const listing = spawnSync('dpkg', ['-L', 'node-acorn'], { encoding: 'utf8' }).stdout ?? '';
  const manifest = listing.split('\n').find((path) => path.endsWith('/acorn/package.json'));
  const paths = [process.env.NODE_PATH, manifest && dirname(dirname(manifest))];
  return { ...process.env, NODE_PATH: paths.filter(Boolean).join(delimiter) };
}

/** Takes a name such as `Emscripten 3.1.6`. Gives undefined for one that has no version. */
export function isOlderThan(emscripten: string | undefined, release: string): boolean | undefined {
  const version = emscripten?.match(/^Emscripten (\d+\.\d+\.\d+)/)?.[1];
  return version ? version.localeCompare(release, 'en', { numeric: true }) < 0 : undefined;
}
