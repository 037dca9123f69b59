import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { packageRoot } from '../host/node/files.js';
import { ADDON_REMEDY, IS_WINDOWS } from '../host/node/platform.js';
import {
  type Build,
  BuildFailure,
  checkWritable,
  installHint,
  JOBS,
  publish,
  requireCMake,
  run,
  runCMake,
} from './build-steps.js';

function installed(file: string): string | undefined {
  try {
    return require.resolve(file, { paths: [packageRoot, process.cwd()] });
  } catch {
    return undefined;
  }
}

function nodeHeaders(): string {
  const prefixes = [dirname(dirname(process.execPath)), process.env.npm_config_nodedir ?? ''];
  const folders = prefixes.map((prefix) => join(prefix, 'include', 'node'));
  const found = folders.find((folder) => existsSync(join(folder, 'v8-locker.h')));
  if (found) return found;
  throw new BuildFailure(
    `Node's headers are not in ${folders[0]}. Install them (on ${installHint('libnode-dev', 'nodejs-dev')}), or set npm_config_nodedir`,
  );
}

export function buildAddon({ folder, out, defines }: Build): void {
  if (IS_WINDOWS) throw new BuildFailure(ADDON_REMEDY);
  checkWritable(dirname(out), 'Give --out FILE, and set POSIX_THREADS_ADDON to it');
  requireCMake('cmake g++ make');
  const definitions = [
    `PT_NODE_HEADERS=${nodeHeaders()}`,
    `PT_ADDON_API_HEADERS=${join(packageRoot, 'prebuilds', 'include')}`,
    ...defines,
  ];
  const cmakeJs = installed('cmake-js/bin/cmake-js');
  const options = ['--out', folder, ...JOBS, ...definitions.map((text) => `--CD${text}`)];
  if (cmakeJs) run([process.execPath, cmakeJs, 'build', ...options]);
  else runCMake({ folder, out, defines: definitions });
  publish([[join(folder, 'posix_threads.node'), out]]);
}
