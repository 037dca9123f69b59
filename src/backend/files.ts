import { existsSync } from 'node:fs';
import { join } from 'node:path';

export const packageRoot = join(__dirname, '..', '..');

/** The path of a file of this package. Throws, with the remedy, when it is not there. */
export function packageFile(relative: string, remedy: string): string {
  const path = join(packageRoot, relative);
  if (existsSync(path)) return path;
  throw Object.assign(new Error(`${path} is missing. ${remedy}`), { code: 'ENOENT' });
}
