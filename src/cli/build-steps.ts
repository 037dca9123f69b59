// What the builds of both backends have in common.
import { spawnSync } from 'node:child_process';
import { accessSync, constants, copyFileSync, mkdirSync, renameSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { packageRoot } from '../host/node/files.js';
import { IS_MUSL } from '../host/node/platform.js';

export interface Build {
  /** For the intermediate files. */
  folder: string;
  out: string;
  /** For CMake, each as KEY=VALUE. */
  defines: string[];
}

export class BuildFailure extends Error {}

export const JOBS = ['--parallel', String(availableParallelism())];

export function run([command, ...args]: string[], env = process.env): void {
  const { status, error } = spawnSync(command, args, {
    cwd: packageRoot,
    env,
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0)
    throw new BuildFailure(error?.message ?? 'The build failed, for the reason above');
}

/** `launcher` is a command that runs CMake's first step, such as emcmake. */
export function runCMake({ folder, defines }: Build, launcher: string[] = [], env = process.env) {
  const definitions = ['CMAKE_BUILD_TYPE=Release', ...defines].map((text) => `-D${text}`);
  run([...launcher, 'cmake', '-S', '.', '-B', folder, ...definitions], env);
  run(['cmake', '--build', folder, ...JOBS], env);
}

/** The command that installs these packages on the likeliest system with this C library. */
export const installHint = (debian: string, alpine = debian): string =>
  IS_MUSL ? `Alpine: apk add ${alpine}` : `Debian: apt-get install ${debian}`;

export function requireCMake(packages: string): void {
  if (spawnSync('cmake', ['--version']).error)
    throw new BuildFailure(`CMake is missing. On ${installHint(packages)}`);
}

export function checkWritable(folder: string, remedy: string): void {
  try {
    mkdirSync(folder, { recursive: true });
    accessSync(folder, constants.W_OK);
  } catch {
    throw new BuildFailure(`${folder} cannot be written to. ${remedy}`);
  }
}

/**
 * Replaces files by renaming, so that a process which has an old one mapped keeps running. All are
 * copied first, so that a full disk replaces none.
 */
export function publish(files: [from: string, to: string][]): void {
  for (const [from, to] of files) copyFileSync(from, `${to}.new`);
  for (const [, to] of files) renameSync(`${to}.new`, to);
}
