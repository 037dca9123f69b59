import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import { native } from '../support/harness.mjs';
import { freshName, startProcess } from '../support/processes.mjs';

/** The messages of the warnings that `act` causes. */
async function warningsOf(act) {
  const messages = [];
  process.removeAllListeners('warning').on('warning', ({ code, message }) => {
    assert.equal(code, 'POSIX_THREADS_SETTING_IGNORED');
    messages.push(message);
  });
  act();
  await turn();
  return messages;
}

native('only the open that made a name or an object has created', (pt) => {
  const region = pt.SharedMemory.open(freshName(), { size: 8 });
  for (const open of [
    ...['Mutex', 'RwLock', 'Semaphore', 'Channel', 'SharedMap'].map(
      (type) => (name) => pt[type].open(name),
    ),
    (name) => pt.SharedMemory.open(name, { size: 8 }),
    ...['mutex', 'rwlock', 'cond', 'semaphore', 'barrier'].map(
      (method) => (name) => region[method](name, 1),
    ),
  ]) {
    const name = freshName();
    const handles = [open(name), open(name)];
    assert.deepEqual([handles[0].created, handles[1].created], [true, false]);
  }
  assert.equal(new pt.Mutex().created, false);
});

native('of processes that race to open names, one has created for each', async () => {
  const [region, ...names] = Array.from({ length: 21 }, () => freshName());
  const race = ({ Semaphore, SharedMemory }, { region, names }, say) => {
    const memory = SharedMemory.open(region, { size: 4 });
    const arrived = new Int32Array(memory.buffer);
    for (Atomics.add(arrived, 0, 1); Atomics.load(arrived, 0) < 3; );
    say(names.flatMap((name) => [Semaphore.open(name, 1).created, memory.mutex(name).created]));
  };
  const racers = [0, 1, 2].map(() => startProcess(race, { region, names }));
  const [a, b, c] = await Promise.all(racers.map((racer) => racer.heard()));
  assert.deepEqual(
    a.map((created, index) => created + b[index] + c[index]),
    Array(40).fill(1),
  );
});

native('a setting that differs warns once, and one that is left out never', async (pt) => {
  const region = pt.SharedMemory.open(freshName(), { size: 0 });
  const limits = [2, 0, /limit of 2, not the 0 .*setLimit/];
  const modes = [0o640, 0o600, /mode of 0o640, not the 0o600 .*chmod/];
  for (const [open, made, other, message] of [
    [(name, value) => pt.Semaphore.open(name, value), ...limits],
    [(name, value) => region.semaphore(name, value), ...limits],
    [(name, mode) => pt.Mutex.open(name, { mode }), ...modes],
    [(name, mode) => pt.RwLock.open(name, { mode }), ...modes],
    [(name, mode) => pt.Semaphore.open(name, undefined, { mode }), ...modes],
    [(name, mode) => pt.SharedMemory.open(name, { size: 0, mode }), ...modes],
    ...['Channel', 'SharedMap'].flatMap((type) => [
      [(name, mode) => pt[type].open(name, { mode }), ...modes],
      [(name, size) => pt[type].open(name, { size }), 8192, 4096, /size of 8192, not the 4096/],
    ]),
    [(name, capacity) => pt.Channel.open(name, { capacity }), 2, Infinity, /of 2, not the Inf/],
    [(name, evict) => pt.SharedMap.open(name, { evict }), true, false, /evict of true, not/],
    [
      (name, maxObjects) => pt.SharedMemory.open(name, { size: 0, maxObjects }),
      ...[4, 256, /maxObjects of 4, not the 256 .*unlink/],
    ],
  ]) {
    const name = freshName();
    assert.deepEqual(await warningsOf(() => [open(name, made), open(name, made), open(name)]), []);
    const warnings = await warningsOf(() => [open(name, other), open(name, other)]);
    assert.equal(warnings.length, 1);
    assert.match(warnings[0], message);
    assert.ok(warnings[0].includes(name), warnings[0]);
  }
});

native('an open is compared with the present limit, not with the count', async ({ Semaphore }) => {
  const name = freshName();
  const slots = Semaphore.open(name, 2);
  slots.setLimit(8);
  slots.acquire();
  assert.deepEqual(await warningsOf(() => Semaphore.open(name, 8)), []);
  assert.match(String(await warningsOf(() => Semaphore.open(name, 2))), /limit of 8, not the 2 /);
});
