// Usage: pack-manifest.mjs strip | restore, around `npm pack`.
// npm counts a tarball's `prepare` as an install script, and the other scripts need a checkout.
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { root } from './steps.mjs';

const manifest = join(root, 'package.json');
const original = join(root, 'build/package.original.json');

if (process.argv[2] === 'strip') {
  const { scripts, devDependencies, ...packed } = JSON.parse(readFileSync(manifest, 'utf8'));
  mkdirSync(join(root, 'build'), { recursive: true });
  copyFileSync(manifest, original);
  writeFileSync(manifest, `${JSON.stringify(packed, null, 2)}\n`);
} else if (existsSync(original)) {
  renameSync(original, manifest);
}
