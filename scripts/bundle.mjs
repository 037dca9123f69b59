// Has esbuild join the library's modules into a few files, since loading them one by one would take
// a third of Node's own start-up time, and as much again in each Worker. `compare` and the command
// line stay as tsc wrote them, and reach the library through entry points.
import { createHash } from 'node:crypto';
import { appendFileSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build, transform } from 'esbuild';
import { filesIn, root } from './steps.mjs';

const PUBLIC = ['index', 'native', 'wasm'];
const FOR_TESTS = ['runtime/waits', 'runtime/handle', 'interprocess/folder'];
// It runs no routine, so it shares no state, and is spared the classes.
const SUPERVISOR = 'workers/supervisor';
// The package has no dependencies, so the part of tslib that routines need is copied in.
const TSLIB = 'host/node/loading/compilers/tslib';
const REQUIRE = /\brequire\(["'](\.[^"']+)\.js["']\)/g;

// Inside somebody's ESM bundle nothing after this could run, not even to say what is wrong.
const BANNER = `'use strict';
if (typeof __dirname === 'undefined') throw new Error('posix-threads cannot find prebuilds/*/posix_threads.node from inside a bundle. Mark it as external, as with esbuild --external:posix-threads or serverExternalPackages in Next.js');`;

const read = (file) => readFileSync(join(root, file), 'utf8');
function write(file, text) {
  mkdirSync(dirname(join(root, file)), { recursive: true });
  writeFileSync(join(root, file), text);
}

const modules = filesIn('src')
  .filter((file) => file.endsWith('.ts') && !file.includes('/web/'))
  .map((file) => file.slice('src/'.length, -'.ts'.length));
const isLibrary = (name) => !/^(compare\/|cli\/|worker$)/.test(name);
const required = (name, code) =>
  [...code.matchAll(REQUIRE)].map(([, path]) => join(dirname(name), path));

// Whatever is reached by `require`: late from inside the library, or at all from outside it.
const entries = new Set([
  ...PUBLIC,
  ...FOR_TESTS,
  ...modules
    .flatMap((name) => required(name, read(isLibrary(name) ? `src/${name}.ts` : `dist/${name}.js`)))
    .filter((name) => isLibrary(name) && name !== SUPERVISOR && name !== TSLIB),
]);

const plugin = {
  name: 'entries',
  setup({ onResolve, onLoad }) {
    // Every entry point also imports load.ts, so that all which that needs stays in one file.
    onResolve({ filter: /^entry:/ }, ({ path }) => ({ path: path.slice(6), namespace: 'entry' }));
    onLoad({ filter: /./, namespace: 'entry' }, ({ path }) => ({
      contents: `import './load.js'; export * from './${path}.js';`,
      resolveDir: join(root, 'src'),
    }));
    // The code ends up one folder below dist, so its late requires start from there.
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const from = relative(join(root, 'src'), dirname(path));
      const moved = (_, target) => `require('../${join(from, target)}.js')`;
      return { contents: readFileSync(path, 'utf8').replace(REQUIRE, moved), loader: 'ts' };
    });
  },
};

// esbuild would define a getter for each export, which for the largest file takes a millisecond.
const withPlainExports = (code) =>
  code.replace(
    /^export (\{[^}]*\})/m,
    (_, list) => `module.exports = ${list.replace(/(\S+) as (\w+)/g, '$2: $1')}`,
  );

const target = { platform: 'node', target: 'node20' };
const bundling = {
  ...target,
  absWorkingDir: root,
  bundle: true,
  outdir: 'dist',
  logLevel: 'error',
};
// Names are kept, for stack traces.
const compact = { minifyWhitespace: true, minifySyntax: true, lineLimit: 100 };

// esbuild splits only ES modules, which `require` cannot load. So each file is converted afterwards,
// and `require` goes by another name until then.
const { outputFiles, metafile } = await build({
  ...bundling,
  entryPoints: [...entries].map((name) => ({ in: `entry:${name}`, out: name })),
  format: 'esm',
  splitting: true,
  chunkNames: 'bundles/[hash]',
  define: { require: 'lateRequire' },
  plugins: [plugin],
  write: false,
  metafile: true,
});
for (const name of modules.filter(isLibrary)) rmSync(join(root, `dist/${name}.js`));
for (const { path, text } of outputFiles) {
  const file = relative(root, path);
  const code = /^dist.bundles/.test(file) ? withPlainExports(text) : text;
  const settings = { format: 'cjs', define: { lateRequire: 'require' }, banner: BANNER };
  write(file, (await transform(code, { ...target, ...compact, ...settings })).code);
}
await build({
  ...bundling,
  ...compact,
  entryPoints: [{ in: `src/${SUPERVISOR}.ts`, out: SUPERVISOR }],
  banner: { js: "'use strict';" },
});
await build({
  ...bundling,
  entryPoints: [{ in: `src/${TSLIB}.ts`, out: TSLIB }],
  conditions: ['module'],
  banner: {
    js: `/*! tslib\n${read('node_modules/tslib/LICENSE.txt')}\n*/
'use strict';
const Promise = (async () => {})().constructor;`,
  },
});

// Copies of the package share a pool if their worker.js is the same, so it stands for all the code.
const hash = createHash('sha256').update(read(`dist/${SUPERVISOR}.js`));
for (const { text } of outputFiles) hash.update(text);
appendFileSync(join(root, 'dist/worker.js'), `// Bundles: ${hash.digest('hex')}\n`);

// Importing a CommonJS file makes Node start a lexer to find its exports, which costs as much again.
// File tracers follow createRequire only through a variable.
for (const name of PUBLIC) {
  const names = metafile.outputs[`dist/${name}.js`].exports.join(', ');
  write(
    `dist/${name}.mjs`,
    `import { createRequire } from 'node:module';\nconst require = createRequire(import.meta.url);\nexport const { ${names} } = require('./${name}.js');\n`,
  );
  // Bundlers cannot follow createRequire.
  write(`dist/${name}.bundler.mjs`, `export { ${names} } from './${name}.js';\n`);
  write(`dist/${name}.d.mts`, `export * from './${name}.js';\n`);
}
