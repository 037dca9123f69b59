// A test runner or a hot reloader loads copy after copy of the package, and disposes of none.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import { libraryOf, runtimeOf } from '../../dist/load.js';
import { both, root } from '../support/harness.mjs';

function loadCopy(backend) {
  // A new `require` each time, since its module keeps all that it has loaded.
  const require = createRequire(import.meta.url);
  for (const file of Object.keys(require.cache)) delete require.cache[file];
  return require(`${root}dist/${backend}.js`);
}

// Node numbers its Workers in the order in which they start.
const workerId = () => require('node:worker_threads').threadId;

async function untilNoneIdle(backend) {
  const { shim, results } = runtimeOf(backend);
  while (shim.pool_read(libraryOf(backend).threads.poolId) && results.pool.idle > 0)
    await sleep(10);
}

both('copies share a pool, and each gets fresh environments', ({ Thread, backend }) => {
  const first = Thread.spawn(workerId).join();
  assert.equal(loadCopy(backend).Thread.spawn(workerId).join(), first + 1);
});

both('a copy that is no longer used is collected', { flags: ['--expose-gc'] }, async (pt) => {
  const gate = new pt.Semaphore(0);
  // While this runs, the pool needs watching.
  const lasting = pt.Thread.spawn((gate) => gate.wait(), gate);
  async function useCopy() {
    const { Thread, Semaphore } = loadCopy(pt.backend);
    const posted = new Semaphore(0);
    const waiting = posted.waitAsync();
    await Thread.spawn((posted) => posted.post(), posted).joinAsync();
    await waiting;
    return new WeakRef(Thread);
  }
  // The first to wait lends its code to the rest, and stays.
  await useCopy();
  const old = await useCopy();
  await useCopy();
  while (old.deref()) {
    await sleep(10);
    globalThis.gc();
  }
  gate.post();
  lasting.join();
});

both('the objects of a collected copy are released', { flags: ['--expose-gc'] }, async (pt) => {
  const { shim } = runtimeOf(pt.backend);
  const before = shim.object_count();
  const makeObjects = () => {
    const copy = loadCopy(pt.backend);
    copy.Mutex.kept = new copy.Mutex();
    // This stores its destructor's source.
    copy.Key.kept = new copy.Key({ destructor() {} });
  };
  makeObjects();
  loadCopy(pt.backend);
  assert.ok(shim.object_count() > before);
  while (shim.object_count() > before) {
    await sleep(10);
    globalThis.gc();
  }
});

both('the async waits of two copies are independent', async (pt) => {
  const [mine, theirs] = [pt, loadCopy(pt.backend)].map(({ Semaphore }) => new Semaphore(0));
  const waits = [mine.waitAsync(), theirs.waitAsync()];
  const gate = new pt.Semaphore(0);
  const post = ({ mine, theirs, gate }) => {
    mine.post();
    gate.wait();
    theirs.post();
  };
  const thread = pt.Thread.spawn(post, { mine, theirs, gate }).unref();
  await waits[0];
  await sleep(1);
  gate.post();
  // Only this wait keeps the process alive.
  await waits[1];
  thread.join();
});

both('an idle environment with a large heap is retired', async ({ Thread, backend }) => {
  const before = Thread.spawn(workerId).join();
  Thread.spawn(() => {
    globalThis.kept = Array.from({ length: 12 }, () => new Array(2 ** 20).fill(0.5));
  }).join();
  await untilNoneIdle(backend);
  assert.equal(Thread.spawn(workerId).join(), before + 1);
});
