// Takes a fresh clone on a fresh machine to a built one.
import { requireCommands } from './apt.mjs';
import { buildAddon, buildTypeScript, buildWasm, installDependencies } from './build.mjs';
import { say } from './steps.mjs';

try {
  installDependencies();
  requireCommands({ 'c++': 'g++', make: 'make', cmake: 'cmake', emcc: 'emscripten' });
  buildTypeScript();
  buildAddon();
  buildWasm();
} catch (error) {
  say(error.message);
  process.exitCode = 1;
}
