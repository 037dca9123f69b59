import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { findChromium } from '../../scripts/browser.mjs';
import { execute, root, temporaryFolder } from '../support/harness.mjs';

const scratch = temporaryFolder('pt-compare-');
const MAIN = join(root, 'dist/cli/main.js');
export const fixture = (name) => join(root, 'test/compare/fixtures', name);

/** A new folder that holds these files, by name. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(scratch, 'case-'));
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

/** `flags` are Node's own. */
export const compare = (args, { flags = [], ...options } = {}) =>
  execute(process.execPath, [...flags, MAIN, 'compare', ...args], { timeout: 180_000, ...options });

export async function compareJson(args, options) {
  const { code, stdout, stderr } = await compare(['--json', ...args], options);
  assert.deepEqual([code, stderr], [0, '']);
  return JSON.parse(stdout);
}

export async function assertRefused(args, message, options) {
  const { code, stdout, stderr } = await compare(args, options);
  assert.deepEqual([code, stdout], [2, ''], `${args.join(' ')}\n${stderr}`);
  assert.match(stderr, message);
  assert.doesNotMatch(stderr, /^\s+at /m);
}

export const byId = ({ scenarios }) => Object.fromEntries(scenarios.map((row) => [row.id, row]));

/** A copy of the built package that lacks one part. */
export function packageWithout(missing) {
  const folder = folderWith();
  for (const part of ['package.json', 'dist', 'prebuilds'])
    cpSync(join(root, part), join(folder, part), { recursive: true, dereference: true });
  rmSync(join(folder, missing), { recursive: true });
  return folder;
}

/** Why tests in the browser are skipped, if they are. */
export const noBrowser = (() => {
  try {
    findChromium();
    return false;
  } catch (error) {
    return error.message;
  }
})();
