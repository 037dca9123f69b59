// Bundles the library for browsers, with the WebAssembly that has been built.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { minify } from 'terser';
import { root } from './steps.mjs';

const at = (file) => join(root, file);
const LOADER = at('prebuilds/wasm/posix_threads.cjs');

const plugin = {
  name: 'web',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^#emscripten$/ }, () => ({ path: LOADER }));
    // The library calls the instance's exports, and so needs no second list of them on `Module`.
    onLoad({ filter: /posix_threads\.cjs$/ }, () => ({
      contents: readFileSync(LOADER, 'utf8').replace(/=Module\["_\w+"\](?==asm\[)/g, ''),
    }));
    // Whatever is reached by `require` is for Node alone, and is never called here.
    onResolve({ filter: /./ }, ({ kind }) =>
      kind === 'require-call' ? { path: 'node', namespace: 'absent' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'absent' }, () => ({ contents: '' }));
  },
};

// Terser removes what Emscripten's loader never uses, which esbuild leaves inside a function.
const SMALLEST = {
  module: true,
  ecma: 2020,
  compress: { pure_getters: true },
  format: { comments: /ignore/i }, // they tell bundlers to leave an import() alone
};

async function bundle(name, file, options) {
  const { outputFiles } = await build({
    entryPoints: [at(`src/web/${name}.ts`)],
    write: false,
    tsconfig: at('tsconfig.web.json'),
    bundle: true,
    format: 'esm',
    target: 'es2022',
    supported: { 'dynamic-import': true, 'import-attributes': true },
    plugins: [plugin],
    logLevel: 'error',
    ...options,
  });
  writeFileSync(at(`dist/${file}`), (await minify(outputFiles[0].text, SMALLEST)).code);
}

const packed = (file) =>
  JSON.stringify(gzipSync(readFileSync(at(file)), { level: 9 }).toString('base64'));

await bundle('library', 'browser-library.mjs', { minify: true });
copyFileSync(at('prebuilds/wasm/posix_threads.wasm'), at('dist/browser.wasm'));
await bundle('unbundled', 'browser.mjs');
await bundle('bundled', 'browser.bundler.mjs', {
  define: {
    PACKED_LIBRARY: packed('dist/browser-library.mjs'),
    PACKED_WASM: packed('dist/browser.wasm'),
  },
});
const [, script] = /WORKER_SCRIPT = `([^`]*)`/.exec(readFileSync(at('src/web/load.ts'), 'utf8'));
writeFileSync(at('dist/browser-worker.js'), `${script}\n`);

const names = Object.keys(createRequire(import.meta.url)('../dist/wasm.js'));
writeFileSync(
  at('dist/browser-wasm.bundler.mjs'),
  `import { load } from './browser.bundler.mjs';
export { PthreadError } from './browser.bundler.mjs';
export const { ${names.filter((name) => name !== 'PthreadError').join(', ')} } = await load();\n`,
);
