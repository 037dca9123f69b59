// Bundles compare's scenarios for `compare --browser`, since the installed package has no esbuild.
import { join } from 'node:path';
import { build } from 'esbuild';
import { root } from './steps.mjs';

const withoutNode = join(root, 'src/compare/browser/without-node.ts');

const plugin = {
  name: 'without-node',
  setup: ({ onResolve }) => onResolve({ filter: /^node:/ }, () => ({ path: withoutNode })),
};

// Routines are copied as source, so nothing is minified, or lowered to calls of helpers.
await build({
  entryPoints: [join(root, 'src/compare/browser/worker.ts')],
  outfile: join(root, 'dist/compare/browser/scenarios.mjs'),
  bundle: true,
  format: 'esm',
  target: 'esnext',
  // The scenarios listen for a signal only so that it does not end Node. A browser has none.
  banner: { js: 'const process = { pid: 1, on() {}, off() {} };' },
  define: { __filename: '""', __dirname: '""' },
  plugins: [plugin],
  logLevel: 'error',
});
