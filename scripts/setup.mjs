// Takes a fresh clone on a fresh machine to a built one.
import { requireCommands } from './apt.mjs';
import { buildAddon, buildTypeScript, buildWasm } from './build.mjs';
import { run, say, step } from './steps.mjs';

try {
  const dependencies = {
    name: 'dependencies',
    title: 'installing npm dependencies',
    inputs: ['package-lock.json'],
    output: 'node_modules/.package-lock.json',
  };
  step(dependencies, () => run('npm', ['ci', '--include=dev', '--ignore-scripts']));
  requireCommands({ 'c++': 'g++', make: 'make', cmake: 'cmake', emcc: 'emscripten' });
  buildTypeScript();
  buildAddon();
  buildWasm();
} catch (error) {
  say(error.message);
  process.exitCode = 1;
}
