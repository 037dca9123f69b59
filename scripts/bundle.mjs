// Joins modules that load together into one file, since loading them one by one would take a third
// of Node's own start-up time, and as much again in each Worker. Every other file is pointed at the
// bundles, so that it shares their state.
import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { filesIn, root } from './steps.mjs';

const compiled = (source) => source.replace(/^src/, 'dist').replace(/\.ts$/, '.js');
const specifier = (from, to) => `./${relative(dirname(from), to)}`;
const fromBundle = (from, { bundle, file }) => `require('${specifier(from, bundle)}')['${file}']()`;
const read = (file) => readFileSync(join(root, file), 'utf8');
const write = (file, text) => writeFileSync(join(root, file), text);

const options = { absWorkingDir: root, platform: 'node', target: 'node20' };

async function describe(entryPoints, extra) {
  const settings = { ...options, entryPoints, format: 'esm', outdir: 'dist', ...extra };
  return (await build({ ...settings, write: false, metafile: true, logLevel: 'error' })).metafile;
}

const exportsOf = async (source) => Object.values((await describe([source])).outputs)[0].exports;

// What the source loads with require() is meant to load late, and stays out.
const withoutLateModules = {
  name: 'without late modules',
  setup({ onResolve }) {
    onResolve({ filter: /^\./ }, ({ kind }) =>
      kind === 'require-call' ? { external: true } : null,
    );
  },
};

/**
 * A bundle holds what its entries import, less what it takes from the bundles that it `uses`. It
 * must lie as deep as backend/files.ts, which finds the package from where it is.
 */
async function plan(bundle, entries, uses = []) {
  const borrowed = uses.flatMap(({ modules }) => modules);
  const { inputs } = await describe(entries, {
    bundle: true,
    format: 'cjs',
    plugins: [withoutLateModules],
  });
  const own = Object.keys(inputs).filter((source) => !borrowed.some((it) => it.source === source));
  const modules = await Promise.all(
    own.map(async (source) => ({
      bundle,
      source,
      file: compiled(source),
      names: await exportsOf(source),
    })),
  );
  return { bundle, modules, borrowed };
}

const core = await plan('dist/backend/core.js', ['src/load.ts']);
const wasm = await plan('dist/bundles/wasm.js', ['src/backend/wasm.ts'], [core]);
const threads = await plan(
  'dist/bundles/threads.js',
  ['src/pool/spawn.ts', 'src/routine/loader.ts'],
  [core],
);
const environment = await plan(
  'dist/bundles/environment.js',
  ['src/pool/environment.ts'],
  [core, threads],
);
// It runs no routine, so it has no state to share, and is spared the classes.
const supervisor = await plan('dist/bundles/supervisor.js', ['src/pool/supervisor.ts']);
const bundles = [core, wasm, threads, environment, supervisor];

const allModules = bundles.flatMap(({ modules }) => modules);
/** The module in the first bundle that has it. */
const bundled = (file) => allModules.find((module) => module.file === file);

const links = (bundle, borrowed) => ({
  name: 'links',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir, namespace }) => {
      if (namespace === 'link') return { path, external: true };
      const file = compiled(relative(root, join(resolveDir, path)));
      if (kind === 'require-call' && !bundled(file))
        return { path: specifier(bundle, file), external: true };
      if (kind === 'require-call' || borrowed.some((module) => module.file === file))
        return { path: file, namespace: 'link', pluginData: kind };
    });
    // Imports become constants, since esbuild would reach a CommonJS module's through getters.
    onLoad({ filter: /./, namespace: 'link' }, ({ path, pluginData: kind }) => {
      const module = borrowed.find(({ file }) => file === path) ?? bundled(path);
      const target =
        kind === 'require-call' ? 'module.exports' : `export const { ${module.names} }`;
      return { contents: `${target} = ${fromBundle(bundle, module)};` };
    });
  },
});

// Inside somebody's ESM bundle nothing after this could run, not even to say what is wrong.
const BANNER = `if (typeof __dirname === 'undefined') throw new Error('posix-threads cannot find prebuilds/*/posix_threads.node from inside a bundle. Mark it as external, as with esbuild --external:posix-threads or serverExternalPackages in Next.js');`;

async function writeBundle({ bundle, modules, borrowed }) {
  const offered = modules.filter((module) => bundled(module.file) === module);
  const imports = offered.map(({ source }, index) => `import * as m${index} from './${source}';`);
  // Functions, so that a module's exports cost nothing until they are asked for.
  const fields = offered.map(
    ({ file, names }, index) =>
      `'${file}': () => ({ ${names.map((name) => `${name}: m${index}.${name}`)} })`,
  );
  await build({
    ...options,
    bundle: true,
    plugins: [links(bundle, borrowed)],
    stdin: { contents: `${imports.join('')} module.exports = { ${fields} };`, resolveDir: root },
    outfile: bundle,
    banner: { js: `'use strict';\n${bundle === core.bundle ? BANNER : ''}` },
    // Names are kept, for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 100,
  });
}

function pointAtBundles(file) {
  const own = bundled(file);
  // The second line never runs. It is how Node learns the names for an `import`.
  if (own)
    return `module.exports = ${fromBundle(file, own)};\n0 && (module.exports = { ${own.names} });\n`;
  return read(file).replace(/require\(["'](\.[^"']+)["']\)/g, (call, path) => {
    const target = bundled(join(dirname(file), path));
    return target ? fromBundle(file, target) : call;
  });
}

// tslib is no dependency of the package, so the part that routines need is copied in.
const writeTslib = () =>
  build({
    ...options,
    bundle: true,
    conditions: ['module'],
    entryPoints: ['src/routine/compilers/tslib.ts'],
    outfile: 'dist/routine/compilers/tslib.js',
    banner: {
      js: `/*! tslib\n${read('node_modules/tslib/LICENSE.txt')}\n*/
'use strict';
const Promise = (async () => {})().constructor;`,
    },
  });

// Copies of the package share a pool if their worker.js is the same, so it stands for all the code.
function stampWorker() {
  const hash = createHash('sha256');
  for (const { bundle } of bundles) hash.update(read(bundle));
  appendFileSync(join(root, 'dist/worker.js'), `// Bundles: ${hash.digest('hex')}\n`);
}

// Importing a CommonJS file makes Node start a lexer to find its exports, which costs as much again.
// File tracers follow createRequire only through a variable.
async function writeEsmEntry(name) {
  const names = (await exportsOf(`src/${name}.ts`)).join(', ');
  write(
    `dist/${name}.mjs`,
    `import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);\nexport const { ${names} } = require('./${name}.js');\n`,
  );
  // Bundlers cannot follow createRequire.
  write(`dist/${name}.bundler.mjs`, `export { ${names} } from './${name}.js';\n`);
  write(`dist/${name}.d.mts`, `export * from './${name}.js';\n`);
}

for (const file of filesIn('dist').filter((name) => name.endsWith('.js')))
  write(file, pointAtBundles(file));
await Promise.all([...bundles.map(writeBundle), writeTslib()]);
stampWorker();
await Promise.all(['index', 'native', 'wasm'].map(writeEsmEntry));
