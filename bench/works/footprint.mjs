import { execFileSync } from 'node:child_process';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { atMost, below, now, onBoth, perOperation } from '../measure.mjs';

function runTimeOf(program) {
  const path = fileURLToPath(new URL(`../programs/${program}`, import.meta.url));
  return () =>
    perOperation(1, () => execFileSync(process.execPath, [path], { stdio: 'ignore' }) ?? 1, {
      warmUps: 1,
    });
}

// V8 compacts each new isolate's heap some eight seconds after it starts. That is not idling.
const SETTLE_MS = 14_000;

async function percentOfACore(wait) {
  await wait(SETTLE_MS);
  const [usage, began] = [process.cpuUsage(), now()];
  await wait(10_000);
  const { user, system } = process.cpuUsage(usage);
  return (100 * 1000 * (user + system)) / (now() - began);
}

function heldElsewhere({ Thread, Mutex, Barrier }) {
  const [mutex, barrier] = [new Mutex(), new Barrier(2)];
  Thread.spawn(
    ({ mutex, barrier }) => {
      mutex.lock();
      barrier.wait();
      // A promise that nothing can settle would end the thread, and free the mutex.
      return new Promise((resolve) => setTimeout(resolve, 3_600_000));
    },
    { mutex, barrier },
  ).unref();
  barrier.wait();
  return mutex;
}

const timingOut = (lock) => async (timeout) => {
  try {
    await lock({ timeout });
  } catch (error) {
    if (error.code === 'ETIMEDOUT') return;
  }
  throw new Error('The wait did not time out');
};

const idlers = {
  ...onBoth(', idle pool', ({ Thread }) => Thread.prewarm(8).then(() => percentOfACore(pause))),
  ...onBoth(', blocked waiter', (pt) =>
    percentOfACore(timingOut(pt.Mutex.prototype.lock.bind(heldElsewhere(pt)))),
  ),
  ...onBoth(', awaiting waiter', (pt) =>
    percentOfACore(timingOut(pt.Mutex.prototype.lockAsync.bind(heldElsewhere(pt)))),
  ),
};

export default [
  {
    title: 'Run time of a program that loads the addon and takes one lock',
    contenders: {
      'empty, CommonJS': runTimeOf('empty.cjs'),
      'only the addon': runTimeOf('addon-only.cjs'),
      require: runTimeOf('first-lock.cjs'),
      'empty, ESM': runTimeOf('empty.mjs'),
      import: runTimeOf('first-lock.mjs'),
    },
    targets: [
      atMost('only the addon', 1.25, 'empty, CommonJS'),
      atMost('require', 1.25, 'empty, CommonJS'),
      atMost('import', 1.25, 'empty, ESM'),
    ],
  },
  {
    title: 'CPU of a process that waits',
    unit: '% of a core',
    trials: 1,
    contenders: idlers,
    targets: Object.keys(idlers).map((contender) => below(contender, 0.5)),
  },
  {
    title: 'Resident memory for each running thread',
    unit: 'MiB',
    trials: 1,
    contenders: onBoth('', ({ Thread, Barrier }) => {
      const THREADS = 32;
      Thread.spawn(() => {}).join();
      const [before, barrier] = [process.memoryUsage.rss(), new Barrier(THREADS + 2)];
      for (let count = 0; count <= THREADS; count++)
        Thread.spawn((barrier) => [barrier.wait(), barrier.wait()], barrier).unref();
      barrier.wait();
      return (process.memoryUsage.rss() - before) / THREADS / 2 ** 20;
    }),
  },
];
