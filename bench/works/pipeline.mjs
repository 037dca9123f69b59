// Whole programs, start-up included, on the same generated files and with a thread for each core.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { fileURLToPath } from 'node:url';
import { gunzipSync } from 'node:zlib';
import { atMost, BACKENDS, fasterBy, now } from '../measure.mjs';

const [FILES, BYTES] = [256, 256 * 1024];

/** Words from a vocabulary of 4,096, which gzip shrinks about as it does prose. */
function textOf(seed) {
  let [state, text] = [seed + 1, ''];
  while (text.length < BYTES) {
    state = (state * 48271) % 0x7fffffff;
    text += `${((state % 4096) ** 2).toString(36)} `;
  }
  return Buffer.from(text.slice(0, BYTES));
}

/** Gives what `compress(from, to)` does, once its files have been checked. */
export async function onFolder(compress) {
  const folder = mkdtempSync(`${tmpdir()}/pt-bench-`);
  try {
    const [from, to] = [`${folder}/from`, `${folder}/to`];
    mkdirSync(from);
    for (let file = 0; file < FILES; file++) writeFileSync(`${from}/${file}`, textOf(file));
    const figures = await compress(from, to);
    assert.equal(readdirSync(to).length, FILES);
    for (const file of readdirSync(from))
      assert.ok(
        gunzipSync(readFileSync(`${to}/${file}.gz`)).equals(readFileSync(`${from}/${file}`)),
      );
    return figures;
  } finally {
    rmSync(folder, { recursive: true });
  }
}

const runTimeOf = (program, ...options) =>
  onFolder((from, to) => {
    const began = now();
    const path = fileURLToPath(new URL(program, import.meta.url));
    execFileSync(process.execPath, [path, from, to, ...options]);
    return now() - began;
  });

const example = (backend) => () =>
  runTimeOf('../../examples/compress-folder.mjs', `--backend=${backend}`);

export default [
  {
    title:
      'Run time of examples/compress-folder.mjs, which spawns its own threads, on 256 files of 64 MiB in all',
    contenders: {
      'one thread': () => runTimeOf('../programs/compress-alone.mjs'),
      native: example('native'),
      wasm: example('wasm'),
      piscina: () => runTimeOf('../programs/compress-piscina.mjs'),
    },
    targets: [
      ...[...BACKENDS, 'piscina'].map((contender) => fasterBy(contender, 1.5, 'one thread')),
      ...BACKENDS.map((backend) => atMost(backend, 1.1, 'piscina')),
    ],
  },
];
