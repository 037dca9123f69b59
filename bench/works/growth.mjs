import { atMost, below, onBoth, perOperation } from '../measure.mjs';
import { race } from './contended.mjs';

// "Flat" is taken to mean that ten times as many cost at most twice as much each.
function tenfold(title, small, measure) {
  const [few, many] = [small, 10 * small].map((size) => `, ${size.toLocaleString('en')}`);
  return {
    title,
    trials: 3,
    contenders: {
      ...onBoth(few, (pt) => measure(pt, small)),
      ...onBoth(many, (pt) => measure(pt, 10 * small)),
    },
    targets: ['native', 'wasm'].map((backend) => atMost(backend + many, 2, backend + few)),
  };
}

function amongMutexes({ Mutex }, size) {
  const live = Array.from({ length: size }, () => new Mutex());
  return perOperation(
    100_000,
    (count) => {
      let done = 0;
      for (; done < count; done++) {
        live[done % size].dispose();
        live[done % size] = new Mutex();
        live[done % size].lock().unlock();
      }
      return done;
    },
    { warmUps: 2, batches: 5 },
  );
}

function amongWaiters({ Mutex }, size) {
  const mutex = new Mutex();
  return perOperation(50_000, async (count) => {
    let done = 0;
    while (done < count)
      await Promise.all(Array.from({ length: size }, () => mutex.withLockAsync(() => done++)));
    return done;
  });
}

function growthOver(count, step) {
  const residentAfter = (rounds) => {
    for (let round = 0; round < rounds; round++) step(round);
    globalThis.gc();
    return process.memoryUsage.rss() / 2 ** 20;
  };
  const warm = residentAfter(count);
  return Math.max(0, residentAfter(count) - warm);
}

const leaks = {
  ...onBoth(', 200,000 threads', ({ Thread }) =>
    growthOver(200_000, (n) => Thread.spawn((given) => given, n).join()),
  ),
  ...onBoth(', a million handles', ({ Mutex }) =>
    growthOver(1_000_000, () => new Mutex().dispose()),
  ),
};

export default [
  tenfold('Make, lock and dispose of a mutex, by live mutexes', 10_000, amongMutexes),
  tenfold('Serve an awaiting task, by waiters on one mutex', 1000, amongWaiters),
  tenfold('A counter under one lock, by threads', 16, (pt, threads) =>
    race(pt, 'count', threads, threads * 50_000),
  ),
  {
    title: 'Growth of resident memory, once warm',
    unit: 'MiB',
    trials: 1,
    contenders: leaks,
    targets: Object.keys(leaks).map((contender) => below(contender, 8)),
  },
];
