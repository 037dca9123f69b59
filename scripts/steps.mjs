// Running build steps, and skipping those whose inputs have not changed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = dirname(dirname(fileURLToPath(import.meta.url)));

// Standard error, so that `npm start -- --json` can be piped.
export const say = (text) => console.error(`posix-threads: ${text}`);

export const has = (command) => !spawnSync(command, ['--version']).error;

export function run(command, args, options = {}) {
  const result = spawnSync(command, args, {
    cwd: root,
    encoding: 'utf8',
    maxBuffer: 1 << 28,
    ...options,
  });
  if (result.status === 0) return;
  const output = `${result.stdout ?? ''}${result.stderr ?? ''}${result.error?.message ?? ''}`;
  throw new Error(`${[command, ...args].join(' ')} failed\n${output}`);
}

export function filesIn(path) {
  if (!existsSync(join(root, path))) return [];
  if (!statSync(join(root, path)).isDirectory()) return [path];
  return readdirSync(join(root, path))
    .filter((name) => name !== 'node_modules')
    .sort()
    .flatMap((name) => filesIn(join(path, name)));
}

function fingerprint(inputs, settings) {
  const hash = createHash('sha256').update(JSON.stringify([settings]));
  for (const file of inputs.flatMap(filesIn))
    hash.update(file).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}

export function step({ name, title, inputs, settings, output }, action) {
  const stamp = join(root, 'build', `${name}.stamp`);
  const done = existsSync(stamp) && existsSync(join(root, output));
  if (done && readFileSync(stamp, 'utf8') === fingerprint(inputs, settings)) return;
  say(title);
  action();
  mkdirSync(dirname(stamp), { recursive: true });
  writeFileSync(stamp, fingerprint(inputs, settings));
}
