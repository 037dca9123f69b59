import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { openSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { both, native, needs, root, temporaryFolder } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, raiseWord, words } from '../support/threads.mjs';

const ISOLATED = { isolated: true };

both('an isolated thread has an environment that no other thread has', ({ Thread }) => {
  const visit = () => {
    globalThis.visits = (globalThis.visits ?? 0) + 1;
    return [globalThis.visits, require('node:worker_threads').threadId];
  };
  const seen = [{}, ISOLATED, { resourceLimits: {} }, {}].map((options) =>
    Thread.spawn(visit, 0, options).join(),
  );
  assert.deepEqual(
    seen.map(([visits]) => visits),
    [1, 1, 1, 2],
  );
  assert.equal(new Set(seen.map(([, id]) => id)).size, 3);
});

both('it exits, is cancelled, spawns and dies holding a lock as any thread does', async (pt) => {
  const { Thread } = pt;
  const [mutex, shared] = [new pt.Mutex(), words()];
  const leave = ({ mutex, shared, how }, { Thread, Key }) => {
    const key = new Key({ destructor: (shared) => Atomics.compareExchange(shared, 1, 1, 2) });
    key.set(shared);
    Thread.onCleanup(() => Atomics.store(shared, 1, 1));
    mutex.lock().markConsistent();
    Atomics.add(shared, 0, 1);
    if (how === 'exit') Thread.exit(Thread.spawn(() => new Map([[1, 2]]), 0, { isolated: true }));
    if (how === 'cancel') Thread.sleep(Infinity);
    process.exit(4);
  };
  const endings = {
    exit: (thread) => assert.deepEqual(thread.join().join(), new Map([[1, 2]])),
    async cancel(thread) {
      awaitWord(shared, 0, 2);
      assert.throws(() => thread.join({ timeout: 1 }), { code: 'ETIMEDOUT' });
      thread.unref().ref().cancel();
      await assert.rejects(thread.joinAsync(), { code: 'ECANCELED' });
    },
    process: (thread) => assert.throws(() => thread.join(), { exitCode: 4 }),
  };
  for (const [how, check] of Object.entries(endings)) {
    await check(Thread.spawn(leave, { mutex, shared, how }, ISOLATED));
    assert.equal(Atomics.exchange(shared, 1, 0), 2, how);
    assert.equal(
      mutex.withLock((guard) => guard.ownerDied),
      true,
    );
  }
  const joinSelf = (_, { Thread }) => Thread.current().join();
  assert.throws(() => Thread.spawn(joinSelf, 0, ISOLATED).join(), { code: 'EDEADLK' });
  const early = Thread.spawn((_, { Thread }) => Thread.testCancel(), 0, ISOLATED);
  early.cancel();
  assert.throws(() => early.join(), { code: 'ECANCELED' });
});

native('its settings are in place before it starts, on one OS thread', ({ Thread }) => {
  const settings = { name: 'alone', nice: 19, affinity: [0], sched: { policy: 'batch' } };
  const shared = words();
  const read = (shared, { Thread }) => {
    const { name, nice, affinity, sched, kernelId } = Thread.current();
    Atomics.wait(shared, 0, 0);
    return [name, nice, affinity, sched.policy, kernelId];
  };
  const thread = Thread.spawn(read, shared, { ...ISOLATED, ...settings });
  const { kernelId } = thread;
  raiseWord(shared);
  assert.deepEqual(thread.join(), ['alone', 19, [0], 'batch', kernelId]);
  assert.ok(thread.cpuTime > 0);

  const unset = Thread.spawn((shared) => Atomics.wait(shared, 1, 0), shared, ISOLATED);
  unset.name = 'at once';
  assert.equal(unset.name, 'at once');
  raiseWord(shared, 1);
  unset.join();

  const mark = (shared) => Atomics.store(shared, 2, 1);
  assert.throws(() => Thread.spawn(mark, shared, { ...ISOLATED, affinity: [1023] }), {
    code: 'EINVAL',
  });
  process.on('exit', () => assert.equal(shared[2], 0));
});

both('resourceLimits and stackSize take effect', ({ Thread, Mutex, backend, capabilities }) => {
  needs(capabilities.resourceLimits !== 'none', 'this host has no limits for a Worker');
  const resourceLimits = {
    maxOldGenerationSizeMb: 32,
    maxYoungGenerationSizeMb: 8,
    codeRangeSizeMb: 64,
    stackSizeMb: 2,
  };
  const read = () => ({ ...require('node:worker_threads').resourceLimits });
  assert.deepEqual(Thread.spawn(read, 0, { resourceLimits }).join(), resourceLimits);
  const { stackSizeMb } = Thread.spawn(read, 0, { ...ISOLATED, stackSize: 16 << 20 }).join();
  assert.equal(stackSizeMb, backend === 'native' ? 16 : 64);
  assert.equal(Thread.spawn(() => 1, 0, { resourceLimits: { stackSizeMb: 0 } }).join(), 1);

  const mutex = new Mutex();
  const hoard = (mutex) => {
    mutex.lock();
    for (const all = []; ; ) all.push(JSON.stringify([all.length, 'x'.repeat(500)]));
  };
  const stopped = { code: 'ERR_THREAD_STOPPED' };
  assert.throws(() => Thread.spawn(hoard, mutex, { resourceLimits }).join(), stopped);
  assert.equal(mutex.lock().ownerDied, true);
  const tiny = { resourceLimits: { maxOldGenerationSizeMb: 8 } };
  assert.throws(() => Thread.spawn(hoard, new Mutex(), tiny).join(), stopped);
  const huge = { resourceLimits: { stackSizeMb: 2 ** 20 } };
  assert.throws(() => Thread.spawn(() => {}, 0, huge).join(), { code: 'EAGAIN' });
});

both('options that it cannot honour are refused', ({ Thread }) => {
  for (const [options, expected] of [
    [{ ...ISOLATED, guardSize: 1 << 16 }, { code: 'ENOTSUP' }],
    [{ ...ISOLATED, scope: 'process' }, { code: 'ENOTSUP' }],
    [{ isolated: 'yes' }, /isolated must be true or false/],
    [{ isolated: false, resourceLimits: {} }, /needs an isolated thread/],
    [{ resourceLimits: null }, /resourceLimits must be an object/],
    [{ resourceLimits: { heap: 1 } }, /resourceLimits has no "heap"/],
    [{ resourceLimits: { maxOldGenerationSizeMb: 1 } }, /maxOldGenerationSizeMb must be .* from 8/],
    [{ resourceLimits: { stackSizeMb: 1 }, stackSize: 1 << 20 }, /give one/],
  ])
    assert.throws(() => Thread.spawn(() => {}, 0, options), expected);
});

both('a request that it leaves blocked does not hold up its joiner', ({ Thread }) => {
  const fifo = `${temporaryFolder()}/fifo`;
  execFileSync('mkfifo', [fifo]);
  const open = (fifo) => void require('node:fs').open(fifo, 'r', () => {}) ?? 'left';
  assert.equal(Thread.spawn(open, fifo, ISOLATED).join(), 'left');
  openSync(fifo, 'r+'); // lets the request finish, and with it the Worker
});

both('its waits have ended when it is joined, though a request has not', (pt) => {
  const [fifo, channel] = [`${temporaryFolder()}/fifo`, new pt.Channel()];
  execFileSync('mkfifo', [fifo]);
  const leave = ({ fifo, channel }) => {
    require('node:fs').open(fifo, 'r', () => {});
    channel.receiveAsync();
  };
  pt.Thread.spawn(leave, { fifo, channel }, ISOLATED).join();
  try {
    channel.dispose();
  } finally {
    openSync(fifo, 'r+');
  }
});

both('it keeps the process alive unless unreferenced, and fails aloud if detached', async (pt) => {
  const { code, stdout, stderr } = await runProgram(pt.backend, ({ Thread }) => {
    Thread.spawn((_, { Thread }) => Thread.sleep(Infinity), 0, { isolated: true }).unref();
    process.once('uncaughtException', ({ name }) => console.log(name));
    Thread.spawn(() => JSON.parse('{'), 0, { isolated: true, detached: true });
  });
  assert.deepEqual([code, stdout], [0, 'SyntaxError\n'], stderr);
});

native('it is stopped with the Worker that started it', async ({ attach }) => {
  const shared = words();
  const worker = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
    const { Thread } = require(${JSON.stringify(`${root}dist/native.js`)});
    const sleep = (shared, { Thread }) => Thread.sleep(Atomics.store(shared, 0, 1) * Infinity);
    parentPort.postMessage(Thread.spawn(sleep, workerData, { isolated: true }).share());`,
    { eval: true, workerData: shared },
  );
  const [token] = await once(worker, 'message');
  const thread = attach(token);
  awaitWord(shared);
  await worker.terminate();
  assert.throws(() => thread.join(), { code: 'ERR_THREAD_STOPPED' });
});
