// Runs the test files whose paths contain any argument, or all of them.
import { spawnSync } from 'node:child_process';
import { filesIn, root } from './steps.mjs';

const wanted = process.argv.slice(2);
const files = filesIn('test')
  .filter((file) => file.endsWith('.test.mjs'))
  .filter((file) => wanted.length === 0 || wanted.some((part) => file.includes(part)));
if (files.length === 0) throw new Error(`No test file matches ${wanted.join(' or ')}`);

const args = ['--test', '--test-concurrency=2', '--test-reporter=spec', ...files];
process.exitCode = spawnSync(process.execPath, args, { cwd: root, stdio: 'inherit' }).status ?? 1;
