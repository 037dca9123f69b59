import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as pause, setImmediate as turn } from 'node:timers/promises';
import {
  atMost,
  below,
  fasterBy,
  median,
  nearReleased,
  now,
  ours,
  percentile,
  perOperation,
} from '../measure.mjs';
import { LOCKS } from '../process-locks.mjs';

const path = `${tmpdir()}/posix-threads-bench-${process.pid}`;

const contenders = (names, measure) =>
  Object.fromEntries(
    names.map((name) => [
      name,
      async () => {
        const { Mutex, SharedMemory } = ours('native');
        writeFileSync(path, '');
        const clock = new Float64Array(SharedMemory.open(`${path} clock`, { size: 8 }).buffer);
        try {
          return await measure(name, LOCKS[name](path), clock);
        } finally {
          rmSync(path);
          Mutex.unlink(path);
          SharedMemory.unlink(`${path} clock`);
        }
      },
    ]),
  );

const uncontended = (name, { acquire, release }) =>
  perOperation(
    { 'proper-lockfile': 100, 'fs-native-extensions': 1000 }[name] ?? 100_000,
    async (count) => {
      let done = 0;
      for (; done < count; done++) {
        const released = release(await acquire());
        if (released) await released;
      }
      return done;
    },
  );

async function usingName(mutexToUse) {
  const pt = ours('native');
  const kept = pt.Mutex.open(path);
  try {
    return await perOperation(20_000, async (count) => {
      let done = 0;
      while (done < count) await mutexToUse(kept, pt).withLockAsync(() => done++);
      return done;
    });
  } finally {
    pt.Mutex.unlink(path);
  }
}

const startHolder = (name, ending) =>
  fork(new URL('../holder.mjs', import.meta.url), [name, path, ending]);

function haveItTaken(holder) {
  holder.send('take');
  return once(holder, 'message');
}

const handOver =
  (warmUps) =>
  async (name, { acquire, release }, releasedAt) => {
    const holder = startHolder(name, 'releases');
    const times = [];
    for (let round = 0; round < warmUps + 300; round++) {
      releasedAt[0] = Infinity;
      await haveItTaken(holder);
      const held = await acquire();
      times.push(now() - releasedAt[0]);
      release(held);
    }
    holder.kill();
    assert.ok(times.every((time) => time > 0));
    return median(times.slice(warmUps));
  };

async function recover(name, { acquire, release }) {
  const times = [];
  for (let round = 0; round < 7; round++) {
    const holder = startHolder(name, 'killed');
    await haveItTaken(holder);
    const waiting = acquire().then((held) => [held, now()]);
    await pause(10);
    const killedAt = now();
    holder.kill('SIGKILL');
    const [[held, grantedAt]] = await Promise.all([waiting, once(holder, 'exit')]);
    assert.ok(grantedAt > killedAt);
    times.push(grantedAt - killedAt);
    release(held);
  }
  return median(times);
}

async function startRival(name) {
  const rival = fork(new URL('../rival.mjs', import.meta.url), [name, path]);
  await once(rival, 'message');
  return rival;
}

async function ask(rival, order) {
  rival.send(order);
  return (await once(rival, 'message'))[0];
}

const contend = (rank, warmUpMs) => async (name) => {
  const rivals = await Promise.all(Array.from({ length: 4 }, () => startRival(name)));
  const from = now() + warmUpMs * 1e6;
  const order = { role: 'contend', from, until: from + 400e6 };
  const waits = await Promise.all(rivals.map((rival) => ask(rival, order)));
  for (const rival of rivals) rival.kill();
  return percentile(waits.flat(), rank);
};

async function againstHog(name, { acquire, release }) {
  const mutex = ours('native').Mutex.open(path);
  const hog = await startRival(name);
  await ask(hog, { role: 'hog', holdMs: 10 });
  const busyLoop = setInterval(() => {
    for (const began = now(); now() - began < 8e6; );
  });
  const waits = [];
  for (let round = 0; round < 100; round++) {
    const asked = now();
    const held = await acquire();
    waits.push(now() - asked);
    release(held);
    // For the other process to have the lock again.
    while (mutex.holder?.pid !== hog.pid) await turn();
  }
  clearInterval(busyLoop);
  hog.kill();
  return percentile(waits, 99);
}

const AWAITED = 5000;
const threadCount = () => readdirSync('/proc/self/task').length;

// `observe` runs while all of the locks are awaited, and gets the number of threads before that.
async function awaitMany(observe) {
  const { SharedMemory } = ours('native');
  const region = SharedMemory.open(path, { size: 8, maxObjects: AWAITED });
  try {
    const holder = await startRival('Mutex.open');
    await ask(holder, { role: 'holdAll', count: AWAITED });
    const threadsBefore = threadCount();
    let granted = 0;
    for (let index = 0; index < AWAITED; index++)
      region
        .mutex(`${index}`)
        .lockAsync()
        .then(() => granted++);
    await pause(300);
    const figure = await observe(threadsBefore);
    assert.equal(granted, 0);
    holder.kill();
    return figure;
  } finally {
    SharedMemory.unlink(path);
  }
}

async function shareOfCore() {
  const [began, before] = [now(), process.cpuUsage()];
  await pause(2000);
  const { user, system } = process.cpuUsage(before);
  return (100 * 1000 * (user + system)) / (now() - began);
}

const RIVALS = ['Mutex.open', 'fs-native-extensions'];

export default [
  {
    title: 'Awaited lock and unlock, uncontended',
    contenders: contenders(Object.keys(LOCKS), uncontended),
    targets: [
      atMost('Mutex.open', 1, 'async-mutex'),
      fasterBy('Mutex.open', 100, 'fs-native-extensions'),
      fasterBy('Mutex.open', 1000, 'proper-lockfile'),
      nearReleased('Mutex.open', 1.1),
    ],
  },
  {
    title: 'withLockAsync on a name, uncontended',
    charted: false,
    contenders: {
      'a kept handle': () => usingName((kept) => kept),
      'Mutex.open for each use': () => usingName((_, { Mutex }) => Mutex.open(path)),
    },
    targets: [atMost('Mutex.open for each use', 3, 'a kept handle')],
  },
  {
    title: "From one process's unlock until another's awaiting task runs",
    contenders: contenders(RIVALS, handOver(300)),
    targets: [atMost('Mutex.open', 1, 'fs-native-extensions')],
  },
  {
    title: 'That hand-over after 5,000 others, when V8 has optimised its code',
    charted: false,
    contenders: contenders(RIVALS, handOver(5000)),
    targets: [atMost('Mutex.open', 1, 'fs-native-extensions')],
  },
  {
    title: 'From SIGKILL of the holder until the awaiting task runs',
    contenders: contenders(RIVALS, recover),
    targets: [atMost('Mutex.open', 1.1, 'fs-native-extensions')],
  },
  ...[
    ['Median', 50, 100],
    ['99th percentile', 99, 100],
    ['99th percentile, after eight seconds,', 99, 8000],
  ].map(([label, rank, warmUpMs]) => ({
    title: `${label} of the waits of four processes that each hold for 100 µs`,
    charted: false,
    contenders: contenders(RIVALS, contend(rank, warmUpMs)),
    targets: rank === 99 ? [atMost('Mutex.open', 1, 'fs-native-extensions')] : [],
  })),
  {
    title: '99th percentile of the waits of a task on an 8 ms event loop, against 10 ms holds',
    charted: false,
    trials: 3,
    contenders: contenders(['Mutex.open'], againstHog),
    targets: [below('Mutex.open', 50e6)],
  },
  {
    title: 'Helper threads for 5,000 awaited locks that another process holds',
    unit: 'threads',
    charted: false,
    trials: 1,
    contenders: { 'region.mutex': () => awaitMany((before) => threadCount() - before) },
    targets: [below('region.mutex', 48)],
  },
  {
    title: 'CPU for 5,000 awaited locks that another process holds',
    unit: '% of a core',
    charted: false,
    trials: 1,
    contenders: { 'region.mutex': () => awaitMany(shareOfCore) },
    targets: [below('region.mutex', 2)],
  },
];
