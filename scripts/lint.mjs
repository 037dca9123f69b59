// Biome, clang-format, strict tsc and TypeDoc. With --write, fixes what they can.
import { requireCommands } from './apt.mjs';
import { filesIn, run, say } from './steps.mjs';

const write = process.argv.includes('--write');
const cFiles = ['native', 'test', 'examples', 'bench']
  .flatMap(filesIn)
  .filter((file) => /\.(c|cc|h)$/.test(file));

requireCommands({ 'clang-format': 'clang-format' });
const checks = [
  ['node_modules/.bin/biome', ['check', '--error-on-warnings', ...(write ? ['--write'] : [])]],
  ['clang-format', [...(write ? ['-i'] : ['--dry-run', '--Werror']), ...cFiles]],
  ['node_modules/.bin/tsc', ['--noEmit']],
  ['node_modules/.bin/tsc', ['--project', 'tsconfig.web.json']],
  ['node_modules/.bin/typedoc', ['--logLevel', 'Warn']],
];
for (const [command, args] of checks) {
  try {
    run(command, args, { stdio: 'inherit' });
  } catch {
    say(`${command} found problems`);
    process.exitCode = 1;
  }
}
