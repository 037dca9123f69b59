// The wasm backend's suites and the tests of the page, in each browser.
// PT_BROWSERS chooses browsers, and PT_FILES the files whose paths contain any of its words.
import { BROWSERS } from '../../scripts/browser.mjs';
import { filesIn } from '../../scripts/steps.mjs';
import { runInBrowser } from '../browser/runner.mjs';

const SUITES = ['classes', 'posix', 'marshal', 'deadlock', 'properties', 'routine', 'pool'];

const parts = process.env.PT_FILES?.split(' ') ?? [''];
const files = [
  ...SUITES.flatMap((suite) => filesIn(`test/${suite}`)).filter((file) =>
    /\.test\.mjs$/.test(file),
  ),
  ...filesIn('test/browser/cases'),
].filter((file) => parts.some((part) => file.includes(part)));

for (const name of process.env.PT_BROWSERS?.split(' ') ?? BROWSERS) await runInBrowser(name, files);
