// Runs test files in a browser, and reports each of their tests through Node's test runner.
import { test } from 'node:test';
import { findBrowser, launchBrowser } from '../../scripts/browser.mjs';
import { serveRuns } from './server.mjs';

const WATCHDOG_MS = Number(process.env.PT_WATCHDOG_MS ?? 60_000);

const OPTIONS = {
  args: ['--js-flags=--expose-gc'],
  // A Worker with a debugger attached starts and stops differently.
  targetFilter: (target) => target.type() !== 'other',
  networkEnabled: false,
};

/** Opens a page for one run, and gives that run's verdict. See stand-ins/globals.mjs. */
async function verdictOf(page, server, { timeout = WATCHDOG_MS, ...settings }) {
  const run = server.add(settings);
  const watchdog = setTimeout(run.report, timeout, { failed: `hung for ${timeout} ms` });
  // The watchdog reports a page that never loads.
  page.goto(run.url, { timeout: 0 }).catch(() => {});
  return run.verdict.finally(() => clearTimeout(watchdog));
}

function conclude(context, { skipped, failed, output }) {
  if (skipped) context.skip(skipped);
  else if (failed) throw Object.assign(new Error(failed), { stack: `${failed}\n${output}` });
}

export async function runInBrowser(name, files) {
  try {
    findBrowser(name);
  } catch (error) {
    return test(`the tests in ${name}`, { skip: error.message });
  }
  const server = await serveRuns();
  const browser = await launchBrowser(name, OPTIONS);
  let page = await browser.newPage();
  async function run(settings) {
    const verdict = await verdictOf(page, server, settings);
    if (verdict.failed) {
      // Its thread may be stuck.
      page.close().catch(() => {});
      page = await browser.newPage();
    }
    return verdict;
  }
  try {
    for (const file of files) {
      const listing = await run({ file });
      if (!listing.tests) await test(`${file} [${name}]`, (context) => conclude(context, listing));
      for (const settings of listing.tests ?? [])
        await test(`${file.slice('test/'.length)}: ${settings.title} [${name}]`, async (context) =>
          conclude(context, settings.skipped ? settings : await run({ file, ...settings })));
    }
  } finally {
    await browser.close();
    server.close();
  }
}
