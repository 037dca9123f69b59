// Serves the repository to a browser, with stand-ins for what the tests import from Node.
// Each run has a folder of its own, so that it has its own headers, and a Worker that outlives its
// run cannot report for the next.
import { isBuiltin } from 'node:module';
import { json } from 'node:stream/consumers';
import { build } from 'esbuild';
import { filesOf, ISOLATION, serve } from '../../scripts/browser.mjs';
import { root } from '../../scripts/steps.mjs';

const STAND_INS = '/test/browser/stand-ins';
const PAGE = `<!doctype html><link rel="icon" href="data:,">
<script type="module" src="test/browser/start.mjs"></script>`;
const REPLACED = {
  '/dist/index.js': '/dist/browser.mjs',
  '/test/support/harness.mjs': `${STAND_INS}/harness.mjs`,
};
const STATIC_IMPORT = /^(import (?:[^;'`]* from )?)'([^.'][^']*)';$/gm;
const LATE_IMPORT = /\bimport(?=\('(?!data:)[\w@])/g;
const fileAt = filesOf(root);

/** A module with the same exports as one that only Node can load. */
async function standInFor(specifier, name, base) {
  const names = Object.keys(await import(specifier)).filter((key) => /^(?!default$)\w+$/.test(key));
  return `import { standIn } from '${base}${STAND_INS}/modules.mjs';
    const module = await standIn('${name}');
    export default module;
    export const { ${names.join(', ')} } = module;`;
}

const packages = new Map();

async function bundled(name, format = 'esm') {
  const options = { entryPoints: [name], absWorkingDir: root, bundle: true, format };
  if (!packages.has(name)) packages.set(name, build({ ...options, write: false }));
  return (await packages.get(name)).outputFiles[0].text;
}

async function bodyOf(path, base, run) {
  if (path === '/index.html') return PAGE;
  if (path.endsWith('/silence')) return new Promise(() => {});
  if (path === '/next') return run.next;
  if (path === '/settings.mjs') return `export default ${JSON.stringify(run.settings)};`;
  if (path in REPLACED) return `export * from '${base}${REPLACED[path]}';`;
  const [, name] = /^\/packages\/(.*)\.mjs$/.exec(path) ?? [];
  if (name) return isBuiltin(name) ? standInFor(name, name, base) : bundled(name);
  if (/^\/(dist\/(?!browser)|scripts\/)/.test(path))
    return standInFor(root + path, path.slice(1), base);
  const body = (await fileAt(path))?.body;
  // Routines name Node's globals too.
  if (path === '/dist/browser-worker.js')
    return (await bundled(`.${STAND_INS}/globals.mjs`, 'iife')) + body;
  // Lines and functions keep their text, which tests and routines depend on.
  if (body && path.startsWith('/test/'))
    return String(body)
      .replace(STATIC_IMPORT, `$1'${base}/packages/$2.mjs';`)
      .replace(LATE_IMPORT, 'require');
  return body;
}

export async function serveRuns() {
  const runs = [];
  const env = Object.fromEntries(Object.entries(process.env).filter(([key]) => /^PT_/.test(key)));
  const { origin, close } = await serve(async (fullPath, request) => {
    const [, number, path] = /^\/(\d+)(\/.*)/.exec(fullPath) ?? [];
    const run = runs[number];
    if (!run) return undefined;
    const body =
      path === '/report'
        ? (run.report(await json(request)) ?? 'heard')
        : await bodyOf(path, `/${number}`, run);
    const { isIsolated = true, policy } = run.settings;
    const headers = {
      ...(isIsolated && ISOLATION),
      ...(policy && { 'Content-Security-Policy': policy }),
      'Cache-Control': 'max-age=3600',
    };
    return body && { body, headers };
  });

  /** Sends the browser on to a new run. Its verdict is its first report, other than of output. */
  function add(settings) {
    const run = { settings: { ...settings, env }, url: `${origin}/${runs.length}/` };
    let output = '';
    run.verdict = new Promise((resolve) => {
      run.report = (news) => {
        if ('line' in news) output += `${news.line}\n`;
        else resolve({ ...news, output });
      };
    });
    run.next = new Promise((resolve) => {
      run.goOnTo = resolve;
    });
    runs.at(-1)?.goOnTo(run.url);
    runs.push(run);
    return run;
  }
  return { add, close };
}
