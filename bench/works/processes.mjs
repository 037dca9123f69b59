import assert from 'node:assert/strict';
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as pause } from 'node:timers/promises';
import { atMost, fasterBy, median, now, ours, perOperation } from '../measure.mjs';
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

const startHolder = (name, ending) =>
  fork(new URL('../holder.mjs', import.meta.url), [name, path, ending]);

function haveItTaken(holder) {
  holder.send('take');
  return once(holder, 'message');
}

async function handOver(name, { acquire, release }, releasedAt) {
  const holder = startHolder(name, 'releases');
  const times = [];
  for (let round = 0; round < 600; round++) {
    releasedAt[0] = Infinity;
    await haveItTaken(holder);
    const held = await acquire();
    times.push(now() - releasedAt[0]);
    release(held);
  }
  holder.kill();
  assert.ok(times.every((time) => time > 0));
  return median(times.slice(300));
}

const pin = (pid, cpu) => execFileSync('taskset', ['--all-tasks', '-pc', cpu, pid]);

// On one CPU the dying process runs first, for milliseconds, and that would be all that is measured.
async function recover(name, { acquire, release }) {
  const cpus = ours('native').Thread.current().affinity;
  pin(process.pid, cpus[0]);
  const times = [];
  for (let round = 0; round < 7; round++) {
    const holder = startHolder(name, 'killed');
    await haveItTaken(holder);
    pin(holder.pid, cpus.at(-1));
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

const RIVALS = ['Mutex.open', 'fs-native-extensions'];

export default [
  {
    title: 'Awaited lock and unlock, uncontended',
    contenders: contenders(Object.keys(LOCKS), uncontended),
    targets: [
      atMost('Mutex.open', 1, 'async-mutex'),
      fasterBy('Mutex.open', 100, 'fs-native-extensions'),
      fasterBy('Mutex.open', 1000, 'proper-lockfile'),
    ],
  },
  {
    title: "From one process's unlock until another's awaiting task runs",
    contenders: contenders(RIVALS, handOver),
    targets: [atMost('Mutex.open', 1, 'fs-native-extensions')],
  },
  {
    title: 'From SIGKILL of the holder until the awaiting task runs',
    contenders: contenders(RIVALS, recover),
    targets: [atMost('Mutex.open', 0.5, 'fs-native-extensions')],
  },
];
