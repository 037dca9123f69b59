import { statfsSync } from 'node:fs';

export const isOnOverlay = (path) => statfsSync(path).type === 0x794c7630;

/** Put before a command, this runs it with mounts of its own, made by the script. */
export const withMounts = (script) => [
  'unshare',
  '--mount',
  'sh',
  '-c',
  `${script} && exec "$@"`,
  'sh',
];

const overlay = (folder, top) =>
  `mkdir -p ${folder}/lower ${top}/upper ${top}/work ${folder}/names && chmod 1777 ${top}/upper &&
   mount -t overlay -o lowerdir=${folder}/lower,upperdir=${top}/upper,workdir=${top}/work none ${folder}/names`;

/** Scripts that put a file system at FOLDER/names. An overlay's lower layer is FOLDER/lower. */
export const FILE_SYSTEMS = {
  tmpfs: (folder) => `mkdir -p ${folder}/names && mount -t tmpfs none ${folder}/names`,
  disk: (folder) => `mkdir -p -m 1777 ${folder}/names`,
  overlay: (folder) => overlay(folder, folder),
  // With layers on two file systems, a file's device differs from its folder's.
  'mixed-overlay': (folder) =>
    `mkdir -p ${folder}/top && mount -t tmpfs none ${folder}/top && ${overlay(folder, `${folder}/top`)}`,
};
