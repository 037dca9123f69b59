// Gives each run a folder of its own, and finds the files that the run wrote there.
import {
  constants,
  copyFileSync,
  type Dirent,
  lstatSync,
  mkdirSync,
  readdirSync,
  readlinkSync,
  symlinkSync,
  utimesSync,
} from 'node:fs';
import { dirname, isAbsolute, join, relative } from 'node:path';

// Without --dir, the current folder may be a whole home. What does not fit is linked to.
const [MOST_BYTES, MOST_ENTRIES] = [256 << 20, 2000];
const NEVER_COPIED = /^(\.git|node_modules)$/;

function entriesOf(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch {
    // The program could not have read it either.
    return [];
  }
}

interface CopyOptions {
  readonly isLeftOut?: (path: string) => boolean;
  /** Copies only as much as is quick to copy, shallowest first. */
  readonly isBounded?: boolean;
}

/** Times are kept, since make decides by them. */
export function copyFolder(
  from: string,
  to: string,
  { isLeftOut, isBounded }: CopyOptions = {},
): void {
  let [bytes, entries] = isBounded ? [MOST_BYTES, MOST_ENTRIES] : [Infinity, Infinity];
  const folders = [''];
  mkdirSync(to, { recursive: true });
  for (const folder of folders) {
    for (const { name } of entriesOf(join(from, folder))) {
      const path = join(folder, name);
      const [source, target] = [join(from, path), join(to, path)];
      const stats = lstatSync(source, { throwIfNoEntry: false });
      if (!stats || isLeftOut?.(source)) continue;
      const fits = entries-- > 0 && stats.size <= bytes && !(isBounded && NEVER_COPIED.test(name));
      if (stats.isSymbolicLink()) {
        // A link within the folder must lead into the copy.
        const link = readlinkSync(source);
        const inner = isAbsolute(link) && link.startsWith(`${from}/`);
        symlinkSync(inner ? relative(dirname(source), link) : link, target);
      } else if (fits && stats.isDirectory()) {
        mkdirSync(target);
        folders.push(path);
      } else if (fits && stats.isFile() && copied(source, target)) {
        utimesSync(target, stats.atimeMs / 1000, stats.mtimeMs / 1000);
        bytes -= stats.size;
      } else {
        symlinkSync(source, target);
      }
    }
  }
}

function copied(source: string, target: string): boolean {
  try {
    copyFileSync(source, target, constants.COPYFILE_FICLONE);
    return true;
  } catch (error) {
    if (['EACCES', 'EPERM', 'ENOENT'].includes((error as NodeJS.ErrnoException).code ?? ''))
      return false;
    throw error;
  }
}

/** Lets `../data` mean from the copy what it means from the original. */
export function linkNeighbours(original: string, copy: string): void {
  for (const { name } of entriesOf(dirname(original)).slice(0, MOST_ENTRIES)) {
    const link = join(dirname(copy), name);
    if (link !== copy && !lstatSync(link, { throwIfNoEntry: false }))
      symlinkSync(join(dirname(original), name), link);
  }
}

/** Each file below the folder, with a stamp that any write changes. */
export function stampsIn(root: string, isLeftOut?: (path: string) => boolean): Map<string, string> {
  const stamps = new Map<string, string>();
  const folders = [''];
  for (const folder of folders) {
    for (const entry of entriesOf(join(root, folder))) {
      const path = join(folder, entry.name);
      if (isLeftOut?.(path)) continue;
      if (entry.isDirectory()) folders.push(path);
      const stats =
        entry.isFile() && lstatSync(join(root, path), { bigint: true, throwIfNoEntry: false });
      if (stats) stamps.set(path, `${stats.size} ${stats.ctimeNs} ${stats.mtimeNs}`);
    }
  }
  return stamps;
}
