// Bundles the library for browsers, with the WebAssembly that has been built.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { root } from './steps.mjs';

const at = (file) => join(root, file);

const plugin = {
  name: 'web',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^#emscripten$/ }, () => ({
      path: at('prebuilds/wasm/posix_threads.cjs'),
    }));
    // Whatever is reached by `require` is for Node alone, and is never called here.
    onResolve({ filter: /./ }, ({ kind }) =>
      kind === 'require-call' ? { path: 'node', namespace: 'absent' } : undefined,
    );
    onLoad({ filter: /./, namespace: 'absent' }, () => ({ contents: '' }));
  },
};

const bundle = (name, file, options) =>
  build({
    entryPoints: [at(`src/web/${name}.ts`)],
    outfile: at(`dist/${file}`),
    tsconfig: at('tsconfig.web.json'),
    bundle: true,
    format: 'esm',
    target: 'es2022',
    supported: { 'dynamic-import': true, 'import-attributes': true },
    plugins: [plugin],
    logLevel: 'error',
    ...options,
  });

const packed = (file) =>
  JSON.stringify(gzipSync(readFileSync(at(file)), { level: 9 }).toString('base64'));

await bundle('library', 'browser-library.mjs', { minify: true });
copyFileSync(at('prebuilds/wasm/posix_threads.wasm'), at('dist/browser.wasm'));
// These two keep their comments, which tell bundlers to leave an import() alone.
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
