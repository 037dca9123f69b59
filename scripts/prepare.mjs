// npm runs this when it installs from a git URL, and when it packs. It builds what this machine's
// toolchains allow, and never installs one. A tarball for publishing must be complete.
//
// It is the `preprepare` script, because npm reports a `prepare` as an install script even in a
// tarball, where it never runs. Yarn 1 runs only `prepare`, so .gitattributes turns it away.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { buildAddon, buildTypeScript, buildWasm, emcc, installDependencies } from './build.mjs';
import { has, root, say } from './steps.mjs';

const mustBeComplete = ['pack', 'publish'].includes(process.env.npm_command);

if (!existsSync(join(root, 'node_modules/typescript'))) installDependencies();
buildTypeScript();
for (const [backend, build, tools] of [
  ['native', buildAddon, ['cmake', 'c++']],
  ['wasm', buildWasm, ['cmake', emcc]],
]) {
  try {
    const missing = tools.filter((tool) => !has(tool));
    if (missing.length > 0)
      throw new Error(
        `${missing.join(' and ')} not found. \`npm run setup\` installs what is needed.`,
      );
    build();
  } catch (error) {
    say(`the ${backend} backend was not built: ${error.message}`);
    if (mustBeComplete) process.exitCode = 1;
  }
}
