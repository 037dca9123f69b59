// Joins the modules that every program loads into one file, since loading them one by one would
// take a third of Node's own start-up time. The modules that load later are pointed at the bundle,
// so that they share its state.
import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { filesIn, root } from './steps.mjs';

// As deep as backend/files.ts, which finds the package from where it lies.
const BUNDLE = 'dist/backend/core.js';

const compiled = (source) => source.replace(/^src/, 'dist').replace(/\.ts$/, '.js');
const specifier = (from, to) => `./${relative(dirname(from), to)}`;
const fromBundle = (from, module) => `require('${specifier(from, BUNDLE)}')['${module}']()`;
const write = (file, text) => writeFileSync(join(root, file), text);

// What the source loads with require() is meant to load late, and stays out.
const lateModules = {
  name: 'late modules',
  setup({ onResolve }) {
    onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      if (kind !== 'require-call') return undefined;
      return {
        path: specifier(BUNDLE, compiled(relative(root, join(resolveDir, path)))),
        external: true,
      };
    });
  },
};

const options = {
  absWorkingDir: root,
  bundle: true,
  platform: 'node',
  target: 'node20',
  plugins: [lateModules],
};

async function describe(source, extra) {
  const settings = { absWorkingDir: root, entryPoints: [source], format: 'esm', ...extra };
  return (await build({ ...settings, write: false, metafile: true })).metafile;
}

const exportsOf = async (source) => Object.values((await describe(source)).outputs)[0].exports;

// Inside somebody's ESM bundle nothing after this could run, not even to say what is wrong.
const BANNER = `if (typeof __dirname === 'undefined') throw new Error('posix-threads cannot find prebuilds/*/posix_threads.node from inside a bundle. Mark it as external, as with esbuild --external:posix-threads');`;

async function writeBundle(modules) {
  const imports = modules.map(({ source }, index) => `import * as m${index} from './${source}';`);
  // Functions, so that a module's exports cost nothing until they are asked for.
  const fields = modules.map(
    ({ file, names }, index) =>
      `'${file}': () => ({ ${names.map((name) => `${name}: m${index}.${name}`)} })`,
  );
  await build({
    ...options,
    stdin: { contents: `${imports.join('')} module.exports = { ${fields} };`, resolveDir: root },
    outfile: BUNDLE,
    banner: { js: `'use strict';\n${BANNER}` },
    // Names are kept, for stack traces.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 100,
  });
}

function pointAtBundle(file, modules) {
  const own = modules.find((module) => module.file === file);
  // The second line never runs. It is how Node learns the names for an `import`.
  if (own)
    return `module.exports = ${fromBundle(file, file)};\n0 && (module.exports = { ${own.names} });\n`;
  return readFileSync(join(root, file), 'utf8').replace(/require\("(\.[^"]+)"\)/g, (call, path) => {
    const target = join(dirname(file), path);
    return modules.some((module) => module.file === target) ? fromBundle(file, target) : call;
  });
}

// Importing a CommonJS file makes Node start a lexer to find its exports, which costs as much again.
async function writeEsmEntry(name) {
  const names = (await exportsOf(`src/${name}.ts`)).join(', ');
  write(
    `dist/${name}.mjs`,
    `import { createRequire } from 'node:module';\nexport const { ${names} } = createRequire(import.meta.url)('./${name}.js');\n`,
  );
  // Bundlers cannot follow createRequire.
  write(`dist/${name}.bundler.mjs`, `export { ${names} } from './${name}.js';\n`);
  write(`dist/${name}.d.mts`, `export * from './${name}.js';\n`);
}

const modules = await Promise.all(
  Object.keys((await describe('src/load.ts', options)).inputs).map(async (source) => ({
    source,
    file: compiled(source),
    names: await exportsOf(source),
  })),
);
for (const file of filesIn('dist').filter((name) => name.endsWith('.js')))
  write(file, pointAtBundle(file, modules));
await writeBundle(modules);
await Promise.all(['index', 'native', 'wasm'].map(writeEsmEntry));
