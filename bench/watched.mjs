// Builds c/locking.c for each side, bare and with the watcher that `compare` puts into a program.
import { mkdirSync } from 'node:fs';
import { run, step } from '../scripts/steps.mjs';
import { built, require } from './measure.mjs';

const STEP = {
  name: 'bench-watched',
  title: 'building the watched program',
  inputs: ['bench/c/locking.c', 'bench/watched.mjs', 'native/watch'],
  output: 'build/bench/locking-watched.js',
};

export const buildWatched = () =>
  step(STEP, () => {
    const { ROOMY_FLAGS, RUNTIME_FLAGS } = require('../dist/compare/programs/compilers.js');
    const { emscriptenEnvironment } = require('../dist/compare/programs/emscripten.js');
    const { watcherArguments, wrappingFlags } = require('../dist/compare/watch/watcher.js');
    const emcc = (args) => run(process.env.EMCC ?? 'emcc', args, { env: emscriptenEnvironment() });
    const program = ['-O1', '-pthread', 'bench/c/locking.c'];
    const inWasm = [...program, ...ROOMY_FLAGS, ...RUNTIME_FLAGS.wasm];
    const watching = [...wrappingFlags(built('watch.o')), '-sSTACK_OVERFLOW_CHECK=2'];
    const traceable = ['-g', '-fno-optimize-sibling-calls'];
    mkdirSync(built(''), { recursive: true });
    run('cc', watcherArguments(true, built('watch.so')));
    run('cc', [...program, '-o', built('locking')]);
    emcc(watcherArguments(false, built('watch.o')));
    emcc([...inWasm, '-o', built('locking.js')]);
    emcc([...inWasm, ...traceable, ...watching, '-o', built('locking-watched.js')]);
  });
