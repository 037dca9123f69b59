// The folder that holds regions, and what can be wrong with it.
import { lstatSync, type Stats, statSync } from 'node:fs';
import { isAbsolute, resolve } from 'node:path';
import { type Access, fileDenial, quoted } from '../host/node/permissions.js';
import { describe } from '../runtime/arguments.js';
import type { Explanations, Runtime } from '../runtime/runtime.js';

const VARIABLE = 'POSIX_THREADS_DIR';
// This leaves room for a file's name within PATH_MAX.
const LONGEST_FOLDER = 4000;

export const folderSetting = (): string | undefined => process.env[VARIABLE];

export function folderPath(): string {
  const given = folderSetting() || '/dev/shm';
  return isAbsolute(given) ? resolve(given) : given;
}

/**
 * Throws if the folder's path is invalid, or if Node's permission model denies access to `path`.
 */
export function checkAccess(runtime: Runtime, syscall: string, path: string, access: Access): void {
  const folder = folderPath();
  if (!isAbsolute(folder)) {
    throw runtime.error(
      'EINVAL',
      syscall,
      `${VARIABLE} is ${describe(folder)}, which would be another folder for each working directory; give an absolute path`,
    );
  }
  if (Buffer.byteLength(folder) > LONGEST_FOLDER)
    throw runtime.error('ENAMETOOLONG', syscall, `${VARIABLE} is too long; give a shorter path`);
  // The shim's system calls bypass the permission model, so it is consulted here.
  const denied = fileDenial(path, access, folder);
  if (denied) throw runtime.error('EACCES', syscall, denied);
}

/** Explains Deno's refusal of a file in the folder. It guards these folders with every permission. */
export function denoDenial(): string {
  const folder = folderPath();
  const remedy = /^\/(dev|proc|sys)(\/|$)/.test(folder)
    ? `--allow-all, or set ${VARIABLE} to an ordinary folder, the same in every process`
    : `--allow-read=${quoted(folder)} --allow-write=${quoted(folder)} --allow-sys=uid`;
  return `Deno denies the folder ${folder}; start deno with ${remedy}`;
}

/** What is at a path, if that can be seen. */
export function look(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

export function isFolderMissing(): boolean {
  try {
    return !statSync(folderPath(), { throwIfNoEntry: false });
  } catch {
    return false;
  }
}

/** Explains the errors that the folder causes, whatever the region's name. */
export function folderExplanations(): Explanations {
  const folder = folderPath();
  const another = `set ${VARIABLE} to another folder, the same in every process`;
  return {
    ENOENT: `the folder ${folder} does not exist; create it, or ${another}`,
    ENOTDIR: `${folder} is not a folder; ${another}`,
    EROFS: `the folder ${folder} is on a read-only file system; mount it writable, or ${another}`,
    EACCES: `the folder ${folder} is read-only or closed to user ${process.geteuid?.()}; change its permissions, or ${another}`,
    ENOTSUP: `the file system of ${folder} cannot reserve a file and name it atomically, as tmpfs, ext4, XFS, Btrfs and overlayfs can; ${another}`,
  };
}
