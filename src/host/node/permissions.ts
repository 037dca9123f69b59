// Names the flags that Node's permission model wants. Deno's own errors name its flags.

const FLAGS = {
  worker: '--allow-worker',
  child: '--allow-child-process',
};

/** Writing includes reading. */
export type Access = 'read' | 'write';

/** Quotes a string as one word for a shell. zsh expands a word that starts with `=`. */
export const quoted = (word: string): string =>
  /^(?!=)[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;

export const denial = (what: string, flags: string): string =>
  `Node's permission model denies ${what}; start node with ${flags}`;

/** Why this process may not start `what`, if it may not. */
export function startDenial(scope: keyof typeof FLAGS, what: string): string | undefined {
  return process.permission?.has(scope) === false ? denial(what, FLAGS[scope]) : undefined;
}

/** Why this process may not use `path`, if it may not. The flags grant all of `folder`. */
export function fileDenial(path: string, access: Access, folder: string): string | undefined {
  const flags = (access === 'write' ? ['read', 'write'] : ['read'])
    .filter((scope) => process.permission?.has(`fs.${scope}`, path) === false)
    .map((scope) => `--allow-fs-${scope}=${quoted(`${folder}/*`)}`);
  return flags.length > 0 ? denial(path, flags.join(' ')) : undefined;
}

/** Whether the error is Deno's refusal of something that a flag would allow. */
export const isDenoDenial = (error: unknown): boolean =>
  (error as Error | undefined)?.name === 'NotCapable';
