// Keeps one name from standing for two regions when its file is removed while in use, as by a
// cleaner of /dev/shm. A new file would let two processes hold what they take for the same lock.
//
//   key        The first bits of the name's digest.
//   tag        The low bits of a file's inode number.
//   mark       A file lock on the folder, at an offset made of a key and a tag. A process holds
//              one for each region that it has mapped, and the kernel drops it when it dies.
//   tombstone  An empty file which says that a marked file was unlinked on purpose.
//   stray      A mark whose file has gone and that has no tombstone.
//
// No process opens or creates a file under a name that has a stray. docs/region-format.md gives the
// exact rules.

import { closeSync, fstatSync, lstatSync, openSync, readdirSync, unlinkSync } from 'node:fs';
import { writeString } from '../backend/constants.js';
import { now } from '../host/node/intrinsics.js';
import type { Runtime } from '../runtime/runtime.js';
import { folderPath, look } from './folder.js';

const KEY_BITS = 42;
const TAG_BITS = 20;
const CANNOT_TELL = -2;
const TOMBSTONE = /^posix-threads-unlinked\.(\d{1,13})\.(\d{1,7})$/;
const OF_A_PROCESS = /^posix-threads-(waiting|draft)\./;
// A sweep reads the whole folder, which is too slow to do for each of many names.
const SWEEP_EVERY_MS = 1000;
let lastSweep = -Infinity;

const tombstoneOf = (key: number, tag: number): string =>
  `${folderPath()}/posix-threads-unlinked.${key}.${tag}`;

/** Takes the key from the digest, which is the last 64 characters of the path. */
export const keyOf = (path: string): number =>
  Math.floor(Number.parseInt(path.slice(-64, -52), 16) / 2 ** (48 - KEY_BITS));

const tagOf = ({ ino }: { ino: bigint }): number => Number(BigInt.asUintN(TAG_BITS, ino));

function tagAt(path: string): number | undefined {
  try {
    return tagOf(lstatSync(path, { bigint: true }));
  } catch {
    return undefined; // opening it will give the cause
  }
}

/** The shim, with the folder's path in its scratch area. */
function inFolder(runtime: Runtime): Runtime['shim'] {
  const shim = runtime.enter();
  writeString(runtime.backend, folderPath());
  return shim;
}

function marksOf(runtime: Runtime, key: number): number[] {
  const tags: number[] = [];
  for (let from = 0; ; ) {
    const tag = inFolder(runtime).region_next_mark(key, from);
    if (tag < 0) return tags;
    tags.push(tag);
    from = tag + 1;
  }
}

function tidyAway(path: string): void {
  try {
    unlinkSync(path);
  } catch {
    // It is gone already, or is another user's to remove.
  }
}

/** The tags of the files that lost this name, other than by `unlink`, and are still in use. */
function straysOf(runtime: Runtime, path: string): number[] {
  const key = keyOf(path);
  // The marks are read before the file, so that a file which is created and marked in between is
  // not taken for a removed one.
  const tags = marksOf(runtime, key);
  const present = tags.length > 0 ? tagAt(path) : undefined;
  return tags.filter((tag) => tag !== present && !look(tombstoneOf(key, tag)));
}

export const hasStrays = (runtime: Runtime, path: string) => straysOf(runtime, path).length > 0;

/** Gives the id of the one region in use under this name, if this process has it mapped. */
export function rejoin(runtime: Runtime, path: string): number | undefined {
  const key = keyOf(path);
  const tags = marksOf(runtime, key).filter((tag) => !look(tombstoneOf(key, tag)));
  return (tags.length === 1 && inFolder(runtime).region_rejoin(key, tags[0])) || undefined;
}

/**
 * Marks a region that was just attached, and says whether it is still the name's only one. Each
 * process marks before it looks, so of two with different files, at least one sees the other.
 */
export function claim(runtime: Runtime, path: string, id: number, descriptor: number): boolean {
  const [key, tag] = [keyOf(path), tagOf(fstatSync(descriptor, { bigint: true }))];
  runtime.check(runtime.shim.region_mark(id, key, tag), 'fcntl');
  let sole = false;
  try {
    // A tombstone is made only after its file is removed, so this one belongs to an earlier file
    // with the same inode number.
    if (look(tombstoneOf(key, tag)) && tagAt(path) === tag) tidyAway(tombstoneOf(key, tag));
    sole = !hasStrays(runtime, path) && tagAt(path) === tag;
  } finally {
    runtime.shim.region_settle(id, sole);
  }
  return sole;
}

/**
 * Makes tombstones for the name's removed files that are still in use, so that the name can be
 * created again. Says whether there was a stray. Call it after the removal, so that a kill or an
 * error cannot leave a tombstone for a file that still exists.
 */
export function tombstoneStrays(runtime: Runtime, path: string): boolean {
  const key = keyOf(path);
  const strays = straysOf(runtime, path);
  for (const tag of strays) {
    inFolder(runtime).region_unmark(key, tag);
    if (inFolder(runtime).region_next_mark(key, tag) !== tag) continue;
    try {
      closeSync(openSync(tombstoneOf(key, tag), 'wx', 0o600));
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
    }
  }
  return strays.length > 0;
}

/** Removes the tombstones of files that nobody uses any more. */
export function sweep(runtime: Runtime): void {
  if (now() - lastSweep < SWEEP_EVERY_MS) return;
  lastSweep = now();
  let files: string[];
  try {
    files = readdirSync(folderPath());
  } catch {
    return; // a process that may list the folder will do it
  }
  if (files.some((file) => OF_A_PROCESS.test(file))) sweepWaitFiles(runtime);
  for (const file of files) {
    const [key, tag] = TOMBSTONE.exec(file)?.slice(1).map(Number) ?? [];
    if (key === undefined) continue;
    const next = inFolder(runtime).region_next_mark(key, tag);
    if (next !== tag && next !== CANNOT_TELL) tidyAway(tombstoneOf(key, tag));
  }
}

/** Removes the wait records and drafts of killed processes: see native/region/wait_files.h. */
export const sweepWaitFiles = (runtime: Runtime): void => inFolder(runtime).wait_files_sweep();
