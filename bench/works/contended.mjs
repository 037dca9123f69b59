import assert from 'node:assert/strict';
import * as byHand from '../atomics-lock.mjs';
import { atMost, inC, median, now, onBoth, ours, words } from '../measure.mjs';

const LOOPS = {
  count({ mutex, counter, rounds }) {
    for (let round = 0; round < rounds; round++) {
      const guard = mutex.lock();
      counter[0]++;
      guard.unlock();
    }
  },
  countByHand({ state, counter, rounds }) {
    for (let round = 0; round < rounds; round++) {
      byHand.lock(state);
      counter[0]++;
      byHand.unlock(state);
    }
  },
  turns({ mutex, cond, counter, rounds, side }) {
    for (let round = 0; round < rounds; round++) {
      const guard = mutex.lock();
      while (counter[0] % 2 !== side) cond.wait(guard);
      counter[0]++;
      cond.signal();
      guard.unlock();
    }
  },
  turnsByHand({ state, counter, rounds, side }) {
    for (let round = 0; round < rounds; round++) {
      byHand.lock(state);
      while (counter[0] % 2 !== side) byHand.wait(state);
      counter[0]++;
      byHand.signal(state);
      byHand.unlock(state);
    }
  },
};

// Each thread's code is compiled apart, and 160 threads need several laps to get through that.
const LAPS = 9;
const WARM_UP_LAPS = 6;

export function runner(argument) {
  for (let lap = 0; lap < LAPS; lap++) {
    argument.line.wait();
    LOOPS[argument.loop](argument);
    argument.line.wait();
  }
}

/** The hand-written lock runs on the same threads, so that only the lock differs. */
export function race({ Thread, Mutex, Cond, Barrier }, loop, threads, total) {
  const argument = {
    loop,
    mutex: new Mutex(),
    cond: new Cond(),
    state: words(2),
    counter: words(1),
    line: new Barrier(threads + 1),
    rounds: total / threads,
  };
  const running = Array.from({ length: threads }, (_, side) =>
    Thread.spawn({ module: import.meta.url, export: 'runner' }, { ...argument, side }),
  );
  const laps = Array.from({ length: LAPS }, () => {
    const began = now();
    argument.line.wait();
    argument.line.wait();
    return (now() - began) / total;
  });
  for (const thread of running) thread.join();
  assert.equal(argument.counter[0], LAPS * total);
  return median(laps.slice(WARM_UP_LAPS));
}

const work = (title, loop, threads, total) => ({
  title,
  contenders: {
    'plain C': () => inC(loop, threads, total),
    'Atomics.wait lock': () => race(ours('native'), `${loop}ByHand`, threads, total),
    ...onBoth('', (pt) => race(pt, loop, threads, total)),
  },
  targets: [atMost('native', 1, 'Atomics.wait lock')],
});

export default [
  ...[2, 4, 16].map((threads) =>
    work(`A counter under one lock, ${threads} threads`, 'count', threads, 800_000),
  ),
  work('Two threads take turns through a condition variable', 'turns', 2, 10_000),
];
