// Runs test files in a browser, and reports each of their tests through Node's test runner.
import { test } from 'node:test';
import { findBrowser, openUndriven } from '../../scripts/browser.mjs';
import { serveRuns } from './server.mjs';

const WATCHDOG_MS = Number(process.env.PT_WATCHDOG_MS ?? 60_000);

const OPTIONS = { args: ['--js-flags=--expose-gc'] };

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
  const open = () => openUndriven(name, server.add({ isIsolated: false }).url, OPTIONS);
  let close = await open();

  async function run({ timeout = WATCHDOG_MS, ...settings }) {
    const { report, verdict } = server.add(settings);
    const watchdog = setTimeout(report, timeout, { failed: `hung for ${timeout} ms`, hung: true });
    const { hung } = await verdict;
    clearTimeout(watchdog);
    // A page whose thread is stuck cannot go on to the next run.
    if (hung) {
      await close();
      close = await open();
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
    await close();
    server.close();
  }
}
