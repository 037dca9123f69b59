// Takes the place of test/support/harness.mjs in a browser.
import { load } from '../../../dist/browser.mjs';

const { skip, nodeOnly } = globalThis.testRun;
const declared = new Map();

export const BACKENDS = ['wasm'];
export const IS_NODE = false;
export const root = new URL('../../..', import.meta.url).href;
export const execute = nodeOnly('a child process');
export const temporaryFolder = nodeOnly('a temporary folder');

export function needs(condition, reason) {
  if (!condition) skip(reason);
}

function whyNotHere({ flags = [], env, check }) {
  const flag = flags.find((flag) => flag !== '--expose-gc');
  if (flag) return `it uses Node's flag ${flag}`;
  if (env) return 'it uses environment variables';
  return check && 'it checks how its process ends';
}

export function on(backends, title, ...rest) {
  const body = rest.pop();
  const [options = {}] = rest;
  if (!backends.includes('wasm')) return;
  const settings = { title, timeout: options.timeout, skipped: whyNotHere(options) };
  declared.set(title, { settings, run: async () => body(await load()) });
}

export const both = (...args) => on(['wasm'], ...args);
export const wasm = both;
export const native = () => {};

/**
 * Declares a test for the page's own thread. Its body calls `load` itself. Options: `timeout`,
 * `isIsolated`, and `policy`, which is a Content-Security-Policy.
 */
export function onPage(title, ...rest) {
  const run = rest.pop();
  declared.set(title, { settings: { title, isOnPage: true, ...rest[0] }, run });
}

/** Runs the file's test with this title. With no title, it lists them. */
export async function runFile({ file, title }) {
  await import(root + file);
  if (!title) return { tests: [...declared.values()].map(({ settings }) => settings) };
  await declared.get(title).run();
  return {};
}
