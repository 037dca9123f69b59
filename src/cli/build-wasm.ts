import { spawnSync } from 'node:child_process';
import { copyFileSync, existsSync, realpathSync, rmSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { located } from '../compare/programs/compilers.js';
import { emscriptenEnvironment } from '../compare/programs/emscripten.js';
import { FILES, packageRoot } from '../host/node/files.js';
import { IS_WINDOWS } from '../host/node/platform.js';
import {
  type Build,
  BuildFailure,
  checkWritable,
  publish,
  requireCMake,
  runCMake,
} from './build-steps.js';

const TRIAL_SECONDS = 60;

// The second thread reuses the first one's Worker, so this also checks that a thread ends cleanly.
const TRIAL = `
  const { Mutex, Thread } = require(process.argv[1]);
  const mutex = new Mutex();
  for (const n of [1, 2]) {
    const thread = Thread.spawn(({ mutex, n }) => mutex.withLock(() => n), { mutex, n });
    if (thread.join() !== n) throw new Error('A thread gave the wrong result');
  }`;

function findEmcc(): string {
  const name = process.env.EMCC || 'emcc';
  const found = located(name);
  if (isAbsolute(found) && existsSync(found)) return found;
  throw new BuildFailure(
    `${name} is missing. Install Emscripten (on Debian: apt-get install emscripten), or set EMCC to the path of its emcc`,
  );
}

/** The emcmake of this very emcc. PATH could give another version's. */
function emcmakeOf(emcc: string): string {
  const places = [realpathSync(emcc), emcc].map((file) => join(dirname(file), 'emcmake'));
  const found = places.find(existsSync);
  if (found) return found;
  throw new BuildFailure(
    `There is no emcmake beside ${emcc}. Set EMCC to the emcc in Emscripten's own folder`,
  );
}

function compile(emcmake: string, { folder, out, defines }: Build): void {
  // What CMake found before may be of another Emscripten.
  for (const name of ['CMakeCache.txt', 'CMakeFiles'])
    rmSync(join(folder, name), { recursive: true, force: true });
  const build = { folder, out, defines: [`PT_NODE=${process.execPath}`, ...defines] };
  runCMake(build, [emcmake], emscriptenEnvironment());
  copyFileSync(join(folder, 'posix_threads.js'), join(folder, basename(FILES.wasmLoader)));
}

function tryOut(folder: string): void {
  const { status, error, stderr } = spawnSync(
    process.execPath,
    ['-e', TRIAL, join(packageRoot, 'dist', 'wasm.js')],
    {
      env: { ...process.env, POSIX_THREADS_WASM: folder },
      encoding: 'utf8',
      timeout: TRIAL_SECONDS * 1000,
      killSignal: 'SIGKILL',
    },
  );
  if (status === 0) return;
  // Node quotes the line that threw, and the loader is one long line.
  const lines = (stderr ?? '').split('\n').filter((line) => line.length < 500);
  process.stderr.write(lines.join('\n'));
  const reason = error ? `: ${error.message}` : ', for the reason above';
  throw new BuildFailure(`It compiled, but does not load and run a thread${reason}`);
}

/** Gives the name and version of the Emscripten that it used. */
export function buildWasm(build: Build): string {
  if (IS_WINDOWS)
    throw new BuildFailure(
      'It cannot start Emscripten on Windows. Build in WSL with --out FOLDER, and set POSIX_THREADS_WASM to that folder',
    );
  const { folder, out } = build;
  const emcc = findEmcc();
  const emcmake = emcmakeOf(emcc);
  requireCMake('cmake make');
  checkWritable(out, 'Give --out FOLDER, and set POSIX_THREADS_WASM to it');
  const version = spawnSync(emcc, ['-dumpversion'], { encoding: 'utf8' }).stdout?.trim();
  const emscripten = version ? `Emscripten ${version}` : emcc;
  try {
    compile(emcmake, build);
    tryOut(folder);
  } catch (error) {
    if (!(error instanceof BuildFailure)) throw error;
    throw new BuildFailure(
      `${error.message}.\nNo wasm backend was made with ${emscripten}, and ${out} is as it was. EMCC chooses another emcc`,
    );
  }
  const names = [FILES.wasmLoader, FILES.wasmModule].map((file) => basename(file));
  publish(names.map((name) => [join(folder, name), join(out, name)]));
  return emscripten;
}
