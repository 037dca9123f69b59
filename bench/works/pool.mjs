// ThreadPool beside its peers. Every contender runs the same module, on as many threads.
import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { atMost, awaited, BACKENDS, fasterBy, now, onBoth, perOperation } from '../measure.mjs';
import { openPool } from '../programs/open-pool.mjs';
import { onFolder } from './pipeline.mjs';

const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));
const increment = '../increment.cjs';
const REQUESTS = 2000;

const onPools = (measure) =>
  Object.fromEntries([...BACKENDS, 'piscina', 'tinypool'].map((it) => [it, () => measure(it)]));
const ofPiscina = (factor) => BACKENDS.map((backend) => atMost(backend, factor, 'piscina'));

const thousandAtOnce = (run) => async (count) => {
  let reached = 0;
  while (reached < count) {
    const results = await Promise.all(Array.from({ length: 1000 }, (_, n) => run(n)));
    reached += results.filter((result, n) => result === n + 1).length || Infinity;
  }
  return reached;
};

function blocking(step) {
  return perOperation(2000, (count) => {
    let n = 0;
    while (n < count) n = step(n);
    return n;
  });
}

/** Gives the run time and the peak resident memory of a whole program. */
async function runProgram(program, ...args) {
  const began = now();
  const command = [pathOf(`../programs/${program}`), ...args];
  const { stdout } = await promisify(execFile)(process.execPath, command);
  return { time: now() - began, memory: Number(stdout) / 1024 };
}

const compressing = (pool) =>
  onFolder((...folders) => runProgram('pool-gzip.mjs', pool, ...folders));

async function fetching(pool) {
  let served = 0;
  const server = createServer((request, response) => {
    served++;
    response.end(request.url);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const figures = await runProgram('pool-fetch.mjs', pool, origin, REQUESTS);
  assert.equal(served, REQUESTS);
  return figures;
}

const timeAndMemory = (what, measure) => [
  {
    title: `Run time of a program whose pool ${what}`,
    contenders: onPools(async (pool) => (await measure(pool)).time),
    targets: ofPiscina(1),
  },
  {
    title: `Peak memory of a program whose pool ${what}`,
    unit: 'MiB',
    contenders: onPools(async (pool) => (await measure(pool)).memory),
    targets: ofPiscina(1),
  },
];

export default [
  {
    title: 'A small job on a pool, 1,000 at a time',
    contenders: onPools(async (pool) =>
      perOperation(10_000, thousandAtOnce(await openPool(pool, increment))),
    ),
    targets: BACKENDS.map((backend) => fasterBy(backend, 5, 'piscina')),
  },
  {
    title: 'A small job on a pool, one at a time',
    contenders: onPools(async (pool) =>
      perOperation(2000, awaited(await openPool(pool, increment))),
    ),
    targets: ofPiscina(0.5),
  },
  {
    title: 'A blocking call of a small async job',
    contenders: {
      ...onBoth('', ({ ThreadPool }) => {
        const pool = new ThreadPool({ size: 1 });
        const routine = async (n) => n + 1;
        return blocking((n) => pool.runSync(routine, n));
      }),
      synckit: async () =>
        blocking((await import('synckit')).createSyncFn(pathOf('../programs/synckit.cjs'))),
    },
    targets: BACKENDS.map((backend) => atMost(backend, 0.5, 'synckit')),
  },
  ...timeAndMemory('gzips a folder of 256 files', compressing),
  ...timeAndMemory('makes 2,000 fetch calls on loopback', fetching),
];
