// No error is lost, and no routine waits for what cannot come.
import assert from 'node:assert/strict';
import workerThreads from 'node:worker_threads';
import { both, IS_NODE, needs } from '../support/harness.mjs';
import { awaitWord, raiseWord, words } from '../support/threads.mjs';

for (const isolated of [false, true]) {
  const kind = isolated ? 'an isolated thread' : 'a pooled thread';
  const outcome = ({ Thread }, routine, argument) =>
    Thread.spawn(routine, argument, { isolated })
      .joinAsync()
      .catch((error) => `threw ${error.code ?? error.name ?? error}`);

  both(`errors from ticks of ${kind} reach join`, async (pt) => {
    for (const routine of [
      () => process.nextTick(JSON.parse, '{'),
      () => new Promise(() => process.nextTick(JSON.parse, '{')),
      () => queueMicrotask(() => JSON.parse('{')),
      (_, { Thread }) => void Thread.onCleanup(() => process.nextTick(JSON.parse, '{')),
      (_, { Thread }) => void Thread.onCleanup(async () => JSON.parse('{')),
    ])
      assert.equal(await outcome(pt, routine), 'threw SyntaxError', String(routine));
    const handled = () =>
      new Promise((resolve) => {
        process.once('uncaughtException', ({ name }) => resolve(name));
        process.nextTick(JSON.parse, '{');
      });
    assert.equal(await outcome(pt, handled), 'SyntaxError');
    assert.equal(await outcome(pt, () => void Promise.reject(17)), 'threw 17');
  });

  both(`${kind} whose promise nothing can settle ends with an error`, async (pt) => {
    needs(IS_NODE, "a browser's event loop never runs dry");
    const mutex = new pt.Mutex();
    for (const routine of [
      (mutex) => mutex.withLockAsync(() => new Promise(() => {})),
      async () => {
        await require('node:util').promisify(require('node:zlib').gzip)('text');
        await new Promise((done) => setTimeout(done, 60));
        await require('node:events').once(new (require('node:events'))(), 'never');
      },
      (_, { Key }) => new Key({ destructor: async () => new Promise(() => {}) }).set(1),
    ])
      assert.equal(await outcome(pt, routine, mutex), 'threw ERR_THREAD_UNSETTLED');
    assert.equal(mutex.lock().ownerDied, true);
  });

  both(`${kind} goes on waiting for what is unreferenced`, async (pt) => {
    // Each takes several times as long as the library needs to find a routine stalled.
    const results = [
      () => Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400).value,
      () => new Promise((done) => setTimeout(done, 400).unref()),
      () => require('node:timers/promises').setTimeout(400, 0, { ref: false }),
      () => require('node:events').once(AbortSignal.timeout(400), 'abort'),
      () => {
        const child = require('node:child_process').spawn('sleep', ['0.4'], { stdio: 'ignore' });
        child.unref();
        return require('node:events').once(child, 'exit');
      },
      () => {
        const worker = new (require('node:worker_threads').Worker)('setTimeout(() => {}, 400)', {
          eval: true,
        });
        worker.unref();
        return require('node:events').once(worker, 'exit');
      },
      () => require('node:util').promisify(require('node:crypto').pbkdf2)('', '', 1e6, 8, 'sha1'),
      (_, { Semaphore }) => new Semaphore().waitAsync({ timeout: 400 }).catch(() => {}),
      () => require('node:events').once(process, 'beforeExit'),
    ].map((routine) =>
      outcome(
        pt,
        async (source, pt) => {
          await new Function('require', `return ${source}`)(require)(0, pt);
          return 'settled';
        },
        String(routine),
      ),
    );
    assert.deepEqual(await Promise.all(results), Array(results.length).fill('settled'));
  });
}

both('a thread goes on waiting for a Web Lock', async ({ Thread }) => {
  const { locks } = workerThreads;
  needs(locks, 'this Node has no Web Locks');
  const shared = words();
  const request = (shared) => {
    const granted = require('node:worker_threads').locks.request('web', () => 'granted');
    Atomics.store(shared, 0, 1);
    return granted;
  };
  let thread;
  await locks.request('web', async () => {
    thread = Thread.spawn(request, shared);
    awaitWord(shared);
    await assert.rejects(thread.joinAsync({ timeout: 400 }), { code: 'ETIMEDOUT' });
  });
  assert.equal(await thread.joinAsync(), 'granted');
});

both(
  'waitAsync counts under --frozen-intrinsics',
  { flags: ['--frozen-intrinsics'] },
  async (pt) => {
    const shared = words();
    const thread = pt.Thread.spawn((shared) => {
      Atomics.store(shared, 1, 1);
      return Atomics.waitAsync(shared, 0, 0).value;
    }, shared);
    awaitWord(shared, 1);
    await assert.rejects(thread.joinAsync({ timeout: 400 }), { code: 'ETIMEDOUT' });
    raiseWord(shared);
    assert.equal(await thread.joinAsync(), 'ok');
  },
);
