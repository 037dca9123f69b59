// Joins the modules that every program loads into one file, since loading them one by one would
// take a third of Node's own start-up time. Each is left as a stub that leads to the bundle, so
// the modules that load later share its state.
import { writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { root } from './steps.mjs';

const ENTRIES = ['src/load.ts'];
// As deep as backend/files.ts, which finds the package from where it lies.
const BUNDLE = 'dist/backend/core.js';

const compiled = (source) => source.replace(/^src/, 'dist').replace(/\.ts$/, '.js');
const specifier = (from, to) => `./${relative(dirname(from), to)}`;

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

async function exportsOf(source) {
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: [source],
    format: 'esm',
    write: false,
    metafile: true,
  });
  return Object.values(metafile.outputs)[0].exports;
}

// Inside somebody's ESM bundle nothing after this could run, not even to say what is wrong.
const BANNER = `if (typeof __dirname === 'undefined') throw new Error('posix-threads cannot find prebuilds/*/posix_threads.node from inside a bundle. Mark it as external, as with esbuild --external:posix-threads');`;

async function bundleCore() {
  const { metafile } = await build({
    ...options,
    entryPoints: ENTRIES,
    outdir: 'unused',
    write: false,
    metafile: true,
  });
  const sources = Object.keys(metafile.inputs);
  const contents = sources
    .map((source, index) => `export * as m${index} from './${source}';`)
    .join('\n');
  await build({
    ...options,
    stdin: { contents, resolveDir: root },
    outfile: BUNDLE,
    banner: { js: `'use strict';\n${BANNER}` },
  });
  for (const [index, file] of sources.map(compiled).entries()) {
    // The second line never runs. It is how Node learns the names for an `import`.
    const names = await exportsOf(sources[index]);
    writeFileSync(
      join(root, file),
      `module.exports = require('${specifier(file, BUNDLE)}').m${index};\n0 && (module.exports = { ${names.join(', ')} });\n`,
    );
  }
}

// Importing a CommonJS file makes Node start a lexer to find its exports, which costs as much again.
async function writeEsmEntry(name) {
  const names = await exportsOf(`src/${name}.ts`);
  const source = `import { createRequire } from 'node:module';
export const { ${names.join(', ')} } = createRequire(import.meta.url)('./${name}.js');
`;
  writeFileSync(join(root, `dist/${name}.mjs`), source);
  // Bundlers cannot follow createRequire.
  writeFileSync(
    join(root, `dist/${name}.bundler.mjs`),
    `export { ${names.join(', ')} } from './${name}.js';\n`,
  );
  writeFileSync(join(root, `dist/${name}.d.mts`), `export * from './${name}.js';\n`);
}

await bundleCore();
await Promise.all(['index', 'native', 'wasm'].map(writeEsmEntry));
