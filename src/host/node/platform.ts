// What Node runs on and was started with, and so which addon it needs.

// Only glibc has RTLD_DEEPBIND, and Node and Bun list the flags that they were compiled with. Unlike
// a look at the loader's files, this needs no permission, and a second C library cannot mislead it.
// Deno has a fixed list, but names its target.
function usesMusl(): boolean {
  const { Deno } = globalThis as { Deno?: { build?: { env?: string } } };
  if (Deno?.build) return Deno.build.env === 'musl';
  const { constants } = require('node:os') as typeof import('node:os');
  return constants.dlopen.RTLD_DEEPBIND === undefined;
}

export const NODE_OPTIONS: string[] = [
  ...process.execArgv,
  ...(process.env.NODE_OPTIONS?.split(' ') ?? []),
];

export const IS_WINDOWS: boolean = process.platform === 'win32';
export const IS_MUSL: boolean = process.platform === 'linux' && usesMusl();

/** The folder of `prebuilds` that holds this machine's addon. */
export const HOST: string = `${process.platform}-${process.arch}${IS_MUSL ? '-musl' : ''}`;

const FALLBACK =
  'load() falls back to wasm, which has threads and locks but nothing between processes';

function addonRemedy(): string {
  if (IS_WINDOWS) return `Windows has no native backend. There ${FALLBACK}. For that, use WSL 2.`;
  const build = IS_MUSL
    ? 'Compile one for musl, the C library of Alpine, with `apk add cmake g++ make && npx posix-threads build`.'
    : 'Compile one for this machine with `npx posix-threads build`.';
  return `${build} Until then ${FALLBACK}.`;
}

/** What to do when the addon is missing or does not load. */
export const ADDON_REMEDY: string = addonRemedy();
