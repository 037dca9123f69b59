// The three things to build. Each is skipped while it is up to date.
import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { generateEntries } from './generate-entries.mjs';
import { generateTypes } from './generate-types.mjs';
import { root, run, step } from './steps.mjs';

/** The C that both backends compile, from the lowest layer up. */
export const PORTABLE_FOLDERS = [
  ...['api', 'base', 'objects', 'waiting', 'threads'],
  ...['shim', 'region', 'classes', 'catalog'],
].map((name) => `native/${name}`);

const werror = process.env.CI ? 'ON' : 'OFF';
const shimInputs = ['CMakeLists.txt', 'native/probes.cmake', ...PORTABLE_FOLDERS];
export const nodeHeaders = join(dirname(dirname(process.execPath)), 'include/node');
export const emcc = process.env.EMCC || 'emcc';
export const WASM_FILE = 'prebuilds/wasm/posix_threads.wasm';

// By rename, so that a process which has the old file mapped keeps running.
function publish(from, to) {
  mkdirSync(dirname(join(root, to)), { recursive: true });
  copyFileSync(join(root, from), join(root, `${to}.new`));
  renameSync(join(root, `${to}.new`), join(root, to));
}

export function buildTypeScript() {
  publishAddonApiHeaders();
  generateTypes();
  generateEntries();
  const inputs = ['src', 'tsconfig.json', 'scripts/bundle.mjs', 'scripts/bundle-scenarios.mjs'];
  step(
    { name: 'typescript', title: 'compiling TypeScript', inputs, output: 'dist/index.js' },
    () => {
      rmSync(join(root, 'dist'), { recursive: true, force: true });
      run(process.execPath, ['node_modules/typescript/bin/tsc']);
      run(process.execPath, ['scripts/bundle.mjs']);
      run(process.execPath, ['scripts/bundle-scenarios.mjs']);
    },
  );
}

export function installDependencies() {
  const dependencies = {
    name: 'dependencies',
    title: 'installing npm dependencies',
    inputs: ['package-lock.json'],
    output: 'node_modules/.package-lock.json',
  };
  step(dependencies, () =>
    run('npm', ['ci', '--include=dev', '--ignore-scripts', '--dry-run=false']),
  );
}

// The package carries them, so that `posix-threads build` needs nothing more from npm.
function publishAddonApiHeaders() {
  for (const file of ['napi.h', 'napi-inl.h', 'napi-inl.deprecated.h', 'LICENSE.md']) {
    publish(`node_modules/node-addon-api/${file}`, `prebuilds/include/${file}`);
  }
}

const buildCommand = (...args) =>
  run(process.execPath, ['dist/cli/main.js', 'build', ...args, '--define', `PT_WERROR=${werror}`]);

// Loaded on use, because this file is what builds dist/.
const compiled = (file) => createRequire(import.meta.url)(`../dist/${file}`);
export const host = () => compiled('host/node/platform.js').HOST;
export const quoted = (word) => compiled('host/node/permissions.js').quoted(word);
export const emscriptenEnvironment = () =>
  compiled('compare/programs/emscripten.js').emscriptenEnvironment();

export const addonFile = (target) => `prebuilds/${target}/posix_threads.node`;

function compileAddon({ name, title, folder, output, defines = [] }) {
  const inputs = [...shimInputs, 'native/addon'];
  step({ name, title, inputs, settings: [werror, output, defines], output }, () => {
    // cmake-js passes new definitions only when it finds no cache.
    rmSync(join(root, folder, 'CMakeCache.txt'), { force: true });
    const definitions = defines.flatMap((text) => ['--define', text]);
    buildCommand('--build-dir', folder, '--out', output, ...definitions);
  });
}

// Nothing here keeps another host's addon up to date, and `npm pack` would ship it.
function removeOtherAddons() {
  for (const target of readdirSync(join(root, 'prebuilds'))) {
    if (target !== host() && existsSync(join(root, addonFile(target))))
      rmSync(join(root, 'prebuilds', target), { recursive: true });
  }
}

export function buildAddon() {
  removeOtherAddons();
  const output = addonFile(host());
  compileAddon({
    name: 'addon',
    title: 'building the native addon',
    folder: 'build/native',
    output,
  });
}

/** Gives the path of the addon, which is outside prebuilds/. */
export function crossBuildAddon(target, { cc, cxx }) {
  const output = `build/${target}.node`;
  compileAddon({
    name: `addon-${target}`,
    title: `building the addon for ${target}`,
    folder: `build/${target}`,
    output,
    defines: ['CMAKE_SYSTEM_NAME=Linux', `CMAKE_C_COMPILER=${cc}`, `CMAKE_CXX_COMPILER=${cxx}`],
  });
  return output;
}

export function buildWasm() {
  const inputs = [...shimInputs, 'native/wasm'];
  const settings = [werror, spawnSync(emcc, ['--version'], { encoding: 'utf8' }).stdout];
  step({ name: 'wasm', title: 'building WebAssembly', inputs, settings, output: WASM_FILE }, () =>
    buildCommand('--wasm', '--build-dir', 'build/wasm'),
  );
  buildWeb();
}

export function buildWeb() {
  const inputs = ['src', 'scripts/bundle-web.mjs', 'prebuilds/wasm'];
  step({ name: 'web', title: 'bundling for browsers', inputs, output: 'dist/browser.mjs' }, () =>
    run(process.execPath, ['scripts/bundle-web.mjs']),
  );
}
