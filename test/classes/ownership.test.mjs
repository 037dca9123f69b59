// A hold keeps its object alive, and a dropped handle keeps nothing for long.
import assert from 'node:assert/strict';
import { pathOf } from '../../dist/interprocess/files.js';
import { both, IS_NODE, native, needs } from '../support/harness.mjs';
import { COLLECTS, collectUntil, liveObjects } from '../support/lifetime.mjs';
import { freshName } from '../support/processes.mjs';

/** Takes each hold, drops its handle and its guard, and returns once they have been collected. */
export async function dropHolds(holds, pt) {
  const dropped = holds.map(([type, name, method]) => {
    const object = pt[type].open(name);
    object[method]();
    return new WeakRef(object);
  });
  await collectUntil('the handles are gone', () => dropped.every((it) => !it.deref()));
  const later = new WeakRef(new pt.Mutex());
  await collectUntil('their finalizers have run', () => !later.deref());
}

function namedHolds({ Semaphore }) {
  const holds = [
    ['Mutex', freshName(), 'lock', 'tryLock'],
    ['RwLock', freshName(), 'write', 'tryWrite'],
    ['RwLock', freshName(), 'read', 'tryWrite'],
    ['Semaphore', freshName(), 'acquire', 'tryAcquire'],
  ];
  Semaphore.open(holds[3][1], 1).dispose();
  return holds;
}

const DROP_HOLDS = { module: import.meta.url, export: 'dropHolds' };

native('named holds whose handles were collected end with their thread', COLLECTS, (pt) => {
  for (const options of [{}, { isolated: true }]) {
    const holds = namedHolds(pt);
    pt.Thread.spawn(DROP_HOLDS, holds, options).join();
    const taken = holds.map(([type, name, method]) =>
      pt[type].open(name)[method]({ timeout: 9000 }),
    );
    assert.deepEqual(
      taken.map((hold) => hold.ownerDied),
      [true, true, false, undefined],
    );
  }
});

native('the main thread keeps named holds whose handles were collected', COLLECTS, async (pt) => {
  const holds = namedHolds(pt);
  await dropHolds(holds, pt);
  const tryAll = (holds, pt) =>
    holds.map(([type, name, , method]) => pt[type].open(name)[method]());
  assert.deepEqual(pt.Thread.spawn(tryAll, holds).join(), Array(4).fill(undefined));
});

both('objects that only a hold keeps are freed when its thread ends', COLLECTS, async (pt) => {
  const routine = async (count, { Mutex, RwLock, Semaphore }) => {
    const take = () => [
      new Mutex().lock(),
      new RwLock().write(),
      new RwLock().read(),
      new Semaphore(1).acquire(),
    ];
    for (let made = 0; made < count; made++) take();
    for (let round = 0; round < 5; round++) await new Promise(setImmediate).then(() => gc());
  };
  pt.Thread.spawn(routine, 0).join();
  const before = liveObjects(pt);
  pt.Thread.spawn(routine, 100).join();
  assert.ok(liveObjects(pt) < before + 50, `${liveObjects(pt) - before} more objects`);
});

native('a thread ends although the file of its lock was overwritten', ({ Thread }) => {
  const name = freshName();
  const routine = ({ name, path }, { Mutex }) => {
    const fs = require('node:fs');
    const mutex = Mutex.open(name);
    const free = fs.readFileSync(path);
    mutex.lock();
    const held = fs.readFileSync(path);
    // The first word that locking changes is the owner.
    const at = held.findIndex((byte, index) => byte !== free[index]) & ~7;
    const file = fs.openSync(path, 'r+');
    fs.writeSync(file, free, at, 8, at);
    fs.closeSync(file);
    return mutex.holder;
  };
  assert.equal(Thread.spawn(routine, { name, path: pathOf(name) }).join(), undefined);
});

both('a thread has one handle for an object, however often it is received', (pt) => {
  const channel = new pt.Channel();
  const mutex = new pt.Mutex();
  for (const value of [mutex, mutex, mutex]) channel.send(value);
  assert.equal(channel.receive(), mutex);
  const isSame = (channel) => Object.is(channel.receive(), channel.receive());
  assert.equal(pt.Thread.spawn(isSame, channel).join(), true);
});

native('closing a named handle that was received leaves the others open', (pt) => {
  const [channel, mutex] = [new pt.Channel(), pt.Mutex.open(freshName())];
  channel.send(mutex);
  const received = channel.receive();
  received.dispose();
  assert.throws(() => received.lock(), { code: 'EINVAL' });
  assert.equal(
    mutex.withLock(() => 'open'),
    'open',
  );
});

/** Runs the steps, and fails if more than a third of the objects that they make ever exist at once. */
async function assertBounded(pt, count, step) {
  const before = liveObjects(pt);
  for (let index = 0; index < count; index++) {
    const pending = step(index);
    if (pending instanceof Promise) await pending;
    assert.ok(liveObjects(pt) - before < count / 3, `too many objects at step ${index}`);
  }
}

// Only on Node can the library make a WeakRef let go of its target before the event loop turns.
const needsNodeContexts = () =>
  needs(IS_NODE, 'a browser collects no handle until the event loop turns');

both('a server and a client that only block do not keep their reply channels', async (pt) => {
  needsNodeContexts();
  const requests = new pt.Channel({ capacity: 256 });
  const serve = (requests) => {
    for (const reply of requests) reply.send(1);
  };
  const server = pt.Thread.spawn(serve, requests);
  // While its heap is young, Node 26 lets some 80,000 of them gather between collections.
  const count = Number.parseInt(globalThis.process?.versions?.node, 10) >= 26 ? 360_000 : 150_000;
  await assertBounded(pt, count, () => requests.send(new pt.Channel())).finally(() =>
    requests.close(),
  );
  server.join();
});

native('a thread that only blocks does not keep the regions that it receives', async (pt) => {
  const regions = new pt.Channel({ capacity: 4 });
  const server = pt.Thread.spawn((regions) => {
    for (const _ of regions);
  }, regions);
  await assertBounded(pt, 2400, (index) => {
    const name = `test ${process.pid} region ${index}`;
    const region = pt.SharedMemory.open(name, { size: 4096 });
    pt.SharedMemory.unlink(name);
    regions.send(region);
    region.dispose();
  }).finally(() => regions.close());
  server.join();
});

both('dropped channels do not pile up with their unread values', async (pt) => {
  needsNodeContexts();
  const text = 'x'.repeat(2 ** 19);
  await assertBounded(pt, 1500, () => new pt.Channel().send(text));
});

both('dropped threads do not pile up with their results', async (pt) => {
  const large = () => 'x'.repeat(2 ** 19);
  await assertBounded(pt, 1200, () => pt.Thread.spawn(large).finished);
});

both('a channel that was sent into itself is freed', COLLECTS, async (pt) => {
  const channel = new pt.Channel();
  channel.send({ channel });
  assert.equal(pt.Thread.spawn((it) => it.receive().channel.size, channel).join(), 0);
  const settled = liveObjects(pt);
  for (let made = 0; made < 100; made++) {
    const dropped = new pt.Channel();
    dropped.send([dropped, dropped]);
  }
  for (let round = 0; round < 10 && liveObjects(pt) > settled + 10; round++)
    await collectUntil('one round has passed', () => true);
  assert.ok(liveObjects(pt) <= settled + 10, `${liveObjects(pt) - settled} more objects`);
});

both('a reply channel can be disposed of as soon as the reply has come', async (pt) => {
  const requests = new pt.Channel();
  const serve = async (requests) => {
    for (const [reply, method] of requests) await reply[method](1);
  };
  const server = pt.Thread.spawn(serve, requests);
  try {
    for (let round = 0; round < 6000; round++) {
      const reply = new pt.Channel({ capacity: round % 3 ? 1 : Infinity });
      requests.send([reply, round % 2 ? 'send' : 'sendAsync']);
      if (round % 5) reply.receive();
      else await reply.receiveAsync();
      reply.dispose();
    }
  } finally {
    requests.close();
  }
  server.join();
});
