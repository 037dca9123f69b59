// A build of a release, from this repository's history, to test and measure against.
import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root, run, step } from './steps.mjs';

export const RELEASES = { '0.1.0': 'c4457de', '0.2.0': '5358a88' };
// The default is the oldest, which differs most from this build.
export const VERSION = process.env.PT_RELEASE ?? '0.1.0';
if (!Object.hasOwn(RELEASES, VERSION))
  throw new Error(`Set PT_RELEASE to one of: ${Object.keys(RELEASES).join(', ')}`);
export const RELEASE = RELEASES[VERSION];
const FOLDER = 'build/released';

export const releasedFile = (path) => join(root, FOLDER, path);

/** `parts` are of 'TypeScript', 'Addon' and 'Wasm'. Throws in a checkout without that history. */
export function buildReleased(parts) {
  const settings = RELEASE;
  const output = `${FOLDER}/package.json`;
  step({ name: 'released', title: `checking out ${RELEASE}`, inputs: [], settings, output }, () => {
    rmSync(releasedFile(''), { recursive: true, force: true });
    mkdirSync(releasedFile(''), { recursive: true });
    run('git', ['archive', '--output', releasedFile('source.tar'), RELEASE]);
    run('tar', ['-xf', 'source.tar'], { cwd: releasedFile('') });
    symlinkSync('../../node_modules', releasedFile('node_modules'));
  });
  const calls = parts.map((part) => `build.build${part}();`).join('');
  run(process.execPath, ['-e', `import('./scripts/build.mjs').then((build) => { ${calls} })`], {
    cwd: releasedFile(''),
  });
}
