import assert from 'node:assert/strict';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { runtimeOf } from '../../dist/load.js';
import { both, native, root } from '../support/harness.mjs';
import { untilStats } from '../support/pool.mjs';
import { create, fixture } from '../support/threads.mjs';

const startsBy = (way) => ({
  flags: ['--require', fileURLToPath(fixture('failing-start.cjs'))],
  env: { PT_START: way },
});

/** Runs `body(require, argument)` in a Worker, which has a pool of its own. */
const inWorker = (body, argument) =>
  new Worker(`(${body})(require, ${JSON.stringify(argument)})`, { eval: true });

both('an isolated thread that has ended makes prewarm start nothing extra', async ({ Thread }) => {
  // Node numbers its Workers in the order in which they start.
  const nextWorkerId = () =>
    Thread.spawn(() => require('node:worker_threads').threadId, null, { isolated: true }).join();
  const before = nextWorkerId();
  await Thread.prewarm(1);
  assert.equal(nextWorkerId() - before - 1, 1);
});

both('an idle pool keeps two environments, or what prewarm asked for', async (pt) => {
  const { Thread, backend } = pt;
  await Thread.prewarm(4);
  // A pool that went idle later has shrunk, so this one has had the time to.
  const untilShrunk = async (require, { root, backend }) => {
    const { Thread } = require(`${root}dist/${backend}.js`);
    await Thread.prewarm(3);
    await Thread.prewarm(0);
    while (Thread.stats().idle > 2) await require('node:timers/promises').setTimeout(50);
  };
  await once(inWorker(untilShrunk, { root, backend }), 'exit');
  assert.equal(Thread.stats().idle, 4);
  await Thread.prewarm(0);
  untilStats(Thread, ({ retired }) => retired === 2);
  assert.deepEqual([Thread.stats().idle, Thread.stats().retiredBy], [2, { idle: 2 }]);
});

both('the errors of several detached threads are all raised', async (pt) => {
  const { posix } = pt;
  const fail = (message) => {
    throw new Error(message);
  };
  const threads = ['a', 'b', 'c'].map((message) => create(pt, fail, message));
  for (const thread of threads) {
    while (posix.pthread_kill(thread, 0) === 0) posix.sched_yield();
    assert.equal(posix.pthread_detach(thread), 0);
  }
  const raised = [];
  process.setUncaughtExceptionCaptureCallback((error) => raised.push(error.message));
  await once(process, 'beforeExit');
  process.setUncaughtExceptionCaptureCallback(null);
  assert.deepEqual(raised.sort(), ['a', 'b', 'c']);
});

native('a queued thread is refused when its pool closes', startsBy('stall'), async ({ attach }) => {
  const spawnOne = (require, root) => {
    const thread = require(`${root}dist/native.js`).Thread.spawn(() => 'ran');
    require('node:worker_threads').parentPort.postMessage(thread.share());
  };
  const worker = inWorker(spawnOne, root);
  const [token] = await once(worker, 'message');
  const thread = attach(token);
  await worker.terminate();
  assert.throws(() => thread.join(), { code: 'EAGAIN' });
});

both('the pool recovers from environments that fail to start', startsBy('exit'), ({ Thread }) => {
  const run = () => Thread.spawn(() => 'ran').join();
  for (const _ of [1, 2]) assert.throws(run, { code: 'EAGAIN' });
  delete process.env.PT_START;
  assert.equal(run(), 'ran');
});

both('a spawn that throws leaves no thread behind', ({ Thread, backend }) => {
  const { shim } = runtimeOf(backend);
  const routine = () => {};
  const spawn = () => Thread.spawn(routine, Symbol('cannot be cloned'));
  // The first one starts the pool and stores the routine.
  assert.throws(spawn, /clone/);
  const before = shim.object_count();
  assert.throws(spawn, /clone/);
  assert.equal(shim.object_count(), before);
});
