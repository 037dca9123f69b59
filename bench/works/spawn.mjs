import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import {
  atMost,
  awaited,
  BACKENDS,
  fasterBy,
  inC,
  nearReleased,
  onBoth,
  onBothReleased,
  perOperation,
  words,
} from '../measure.mjs';

const filename = fileURLToPath(new URL('../increment.cjs', import.meta.url));
const supervisor = fileURLToPath(new URL('../supervisor.cjs', import.meta.url));

const POOLS = {
  piscina: async () =>
    new (await import('piscina')).Piscina({ filename, minThreads: 1, maxThreads: 1 }),
  tinypool: async () =>
    new (await import('tinypool')).Tinypool({ filename, minThreads: 1, maxThreads: 1 }),
};

const inPools = (batchOf) =>
  Object.fromEntries(
    Object.entries(POOLS).map(([name, make]) => [
      `${name} task`,
      async () => perOperation(500, batchOf(await make())),
    ]),
  );

function withObject(pool) {
  const [shared, steps] = [words(1), new Map([['step', 1]])];
  return awaited((n) => {
    shared[0] = n;
    return pool.run({ shared, steps });
  });
}

function warmSpawns(step) {
  const batch = (count) => {
    let n = 0;
    while (n < count) n = step(n);
    return n;
  };
  return perOperation(700, batch, { warmUps: 6 });
}

const ofNumber = ({ Thread }) => warmSpawns((n) => Thread.spawn((given) => given + 1, n).join());

function ofObject({ Thread, Mutex }) {
  const [mutex, shared, steps] = [new Mutex(), words(1), new Map([['step', 1]])];
  const routine = ({ mutex, shared, steps }) => mutex.withLock(() => shared[0] + steps.get('step'));
  return warmSpawns((n) => {
    shared[0] = n;
    return Thread.spawn(routine, { mutex, shared, steps }).join();
  });
}

async function answerOf(file, n) {
  const worker = new Worker(file, { workerData: n });
  return (await Promise.all([once(worker, 'message'), once(worker, 'exit')]))[0][0];
}

const slowSpawns = (step) => perOperation(2, awaited(step), { warmUps: 1, batches: 5 });
const inNewWorker = () => slowSpawns((n) => answerOf(filename, n));
const first = (step) => perOperation(1, awaited(step), { warmUps: 0, batches: 1 });

export default [
  {
    title: 'Start and join a function of a number, warm pool',
    contenders: {
      'plain C': () => inC('spawn', 1, 5000),
      ...onBoth('', ofNumber),
      ...onBothReleased('', ofNumber),
      ...inPools((pool) => awaited((n) => pool.run(n))),
      'new Worker': inNewWorker,
    },
    targets: [
      atMost('native', 1.25, 'plain C'),
      atMost('wasm', 3, 'plain C'),
      nearReleased('native', 1.1),
      nearReleased('wasm', 1.1),
      fasterBy('native', 200, 'new Worker'),
      fasterBy('wasm', 200, 'new Worker'),
    ],
  },
  {
    title:
      'Start and join a function of an object with a shared buffer, a Map and, for ours, a Mutex',
    contenders: {
      ...onBoth(', a number', ofNumber),
      ...onBoth('', ofObject),
      ...inPools(withObject),
    },
    targets: BACKENDS.map((backend) => atMost(backend, 1.3, `${backend}, a number`)),
  },
  {
    title: 'Start and join an isolated thread',
    contenders: {
      ...onBoth('', ({ Thread }) =>
        slowSpawns((n) => Thread.spawn((given) => given + 1, n, { isolated: true }).join()),
      ),
      'new Worker': inNewWorker,
    },
    targets: BACKENDS.map((backend) => atMost(backend, 1.5, 'new Worker')),
  },
  {
    title: 'The first spawn and join, cold pool',
    contenders: {
      ...onBoth('', ({ Thread }) => first((n) => Thread.spawn((given) => given + 1, n).join())),
      'new Worker': () => first((n) => answerOf(filename, n)),
      // The floor for a pool with a supervisor, so it does not wait for either to exit.
      'a Worker that starts another': () =>
        first(async (n) => (await once(new Worker(supervisor, { workerData: n }), 'message'))[0]),
    },
    targets: [...BACKENDS, 'a Worker that starts another'].map((it) =>
      atMost(it, 1.3, 'new Worker'),
    ),
  },
];
