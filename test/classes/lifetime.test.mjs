import assert from 'node:assert/strict';
import { load } from '../../dist/index.js';
import { runtimeOf } from '../../dist/load.js';
import { idOf } from '../../dist/runtime/handle.js';
import { BACKENDS, both, execute, native, needs, wasm } from '../support/harness.mjs';
import { COLLECTS, collectUntil, liveObjects } from '../support/lifetime.mjs';

const COMPILES = { timeout: 120_000 };

/** Follows a handle and its native object, and keeps neither alive. */
function follow({ backend }, handle) {
  const { shim } = runtimeOf(backend);
  const [reference, id] = [new WeakRef(handle), idOf(handle)];
  // An id is used again, but a serial number is not.
  const serial = shim.object_serial(id);
  assert.notEqual(serial, 0);
  return {
    isCollected: () => reference.deref() === undefined,
    isFreed: () => shim.object_serial(id) !== serial,
  };
}

/** Resolves once these handles are collected, and the library's finalizer has run for them. */
async function finalize(pt, followed) {
  await collectUntil('the handles are gone', () => followed.every((it) => it.isCollected()));
  const later = follow(pt, new pt.Mutex());
  await collectUntil('a later object is freed', later.isFreed);
}

both('a disposed handle gives EINVAL, on every thread', async (pt) => {
  const uses = [
    [new pt.Mutex(), 'lock', 'tryLock', 'lockAsync', 'share'],
    [new pt.Cond(), 'signal', 'broadcast'],
    [new pt.RwLock(), 'read', 'write', 'tryRead', 'tryWrite', 'readAsync', 'writeAsync'],
    [new pt.Barrier(1), 'wait', 'waitAsync'],
    [new pt.Semaphore(1), 'wait', 'tryWait', 'waitAsync', 'post'],
    [new pt.Once(), 'run'],
    [new pt.Key(), 'get', 'set'],
  ];
  pt.Thread.spawn((uses) => uses.map(([handle]) => handle.dispose()), uses).join();
  for (const disposedHere of [false, true]) {
    for (const [handle, ...methods] of uses) {
      if (disposedHere) handle[Symbol.dispose]();
      for (const method of methods.filter((name) => disposedHere || name !== 'share')) {
        await assert.rejects(
          async () => handle[method](method === 'run' ? () => {} : undefined),
          { code: 'EINVAL' },
          method,
        );
      }
    }
  }
});

both(
  'bad numbers and options are named',
  async ({ Mutex, Semaphore, Barrier, Thread, Cond, backend }) => {
    for (const bad of [NaN, -1, 2 ** 31, 1.5, Infinity]) {
      assert.throws(() => new Semaphore(bad), { name: 'RangeError', message: /^value/ });
      assert.throws(() => new Barrier(bad), { name: 'RangeError', message: /^count/ });
      await assert.rejects(Thread.prewarm(bad), RangeError);
    }
    for (const timeout of [NaN, -1, '5', null])
      assert.throws(() => new Mutex().lock({ timeout }), /^\w+Error: timeout must/);
    assert.throws(() => new Mutex().lock({ signal: AbortSignal.abort() }), /no "signal"/);
    await assert.rejects(new Mutex().lockAsync({ signal: {} }), /signal must be an AbortSignal/);
    assert.throws(() => new Mutex({ type: 'fast' }), /type must be one of/);
    assert.throws(() => new Mutex({ ceiling: 5 }), /ceiling needs/);
    assert.throws(() => new Thread(), /Thread.spawn/);
    needs(BACKENDS.length > 1, 'the rest needs a second backend');
    const other = await load(backend === 'native' ? 'wasm' : 'native');
    assert.throws(() => new Cond().wait(new other.Mutex().lock()), /backend/);
  },
);

both('dropped handles are collected, and their objects freed', COLLECTS, async (pt) => {
  const before = liveObjects(pt);
  const makers = [
    () => new pt.Mutex(),
    () => new pt.Cond(),
    () => new pt.RwLock(),
    () => new pt.Semaphore(),
    () => new pt.Barrier(2),
    () => new pt.Once(),
    () => pt.posix.PTHREAD_MUTEX_INITIALIZER(),
  ];
  const dropped = makers.flatMap((make) => Array.from({ length: 1000 }, () => follow(pt, make())));
  assert.ok(liveObjects(pt) >= before + dropped.length);
  await finalize(pt, dropped);
  assert.equal(dropped.filter((it) => !it.isFreed()).length, 0);
  assert.equal(liveObjects(pt), before);
});

both('threads that nobody joins are freed, with their arguments', COLLECTS, async (pt) => {
  const ignore = () => {};
  const first = follow(pt, pt.Thread.spawn(ignore, {}));
  await collectUntil('the first thread is freed', first.isFreed);
  const idleBefore = pt.Thread.stats().idle;
  const before = liveObjects(pt);
  const dropped = Array.from({ length: 20 }, () =>
    follow(pt, pt.Thread.spawn(ignore, { made: new Map() })),
  );
  assert.ok(liveObjects(pt) > before);
  await collectUntil('the threads are freed', () => dropped.every((it) => it.isFreed()));
  // The burst may grow the pool, so it is always made to. An environment has one thread object.
  await pt.Thread.prewarm(2);
  const grown = () => pt.Thread.stats().idle - idleBefore;
  await collectUntil('no other object is left', () => liveObjects(pt) <= before + grown());
});

both('an object outlives its handle while it is held or within reach', COLLECTS, async (pt) => {
  const go = new pt.Semaphore();
  const useLater = ({ go, mutex }) => go.wait() ?? mutex.withLock(() => 'usable');
  const { thread, followed } = (() => {
    const [held, sent, unused] = [new pt.Mutex(), new pt.Mutex(), new pt.Mutex()];
    held.lock();
    return {
      thread: pt.Thread.spawn(useLater, { go, mutex: sent }),
      followed: [held, sent, unused].map((mutex) => follow(pt, mutex)),
    };
  })();
  await finalize(pt, followed);
  assert.deepEqual(
    followed.map((it) => it.isFreed()),
    [false, false, true],
  );
  const fresh = Array.from({ length: 100 }, () => new pt.Mutex().tryLock());
  go.post();
  assert.deepEqual([thread.join(), fresh.includes(undefined)], ['usable', false]);
});

native(
  'a token keeps its object alive, and a forged or stale one is refused',
  COLLECTS,
  async (pt) => {
    const [token, original] = (() => {
      const semaphore = new pt.Semaphore(3);
      return [structuredClone(semaphore.share()), follow(pt, semaphore)];
    })();
    await finalize(pt, [original]);
    assert.equal(original.isFreed(), false);
    const unshared = new pt.Semaphore();
    for (const forged of [
      {},
      { ...token, check: token.check + 1 },
      { ...token, id: token.id + 1 },
      { ...token, id: -1 },
      { ...token, type: 'Mutex' },
      { ...token, check: NaN },
    ]) {
      assert.throws(() => pt.attach(forged), { code: 'EINVAL' });
    }
    assert.throws(() => pt.attach(null), TypeError);
    const semaphore = pt.attach(token);
    assert.deepEqual(
      [semaphore instanceof pt.Semaphore, semaphore.value, unshared.value],
      [true, 3, 0],
    );
    const before = liveObjects(pt);
    semaphore.dispose();
    assert.deepEqual([original.isFreed(), liveObjects(pt)], [true, before - 1]);
    assert.throws(() => pt.attach(token), { code: 'EINVAL' });
  },
);

wasm('attach is not supported', (pt) => {
  assert.throws(() => pt.attach(new pt.Mutex().share()), { code: 'ENOTSUP' });
});

native('types flow to join, and one handle does not pass for another', COMPILES, async () => {
  const flags = [
    '--noEmit',
    '--strict',
    '--module',
    'node16',
    '--target',
    'es2022',
    '--lib',
    'es2022,esnext.disposable',
  ];
  const { code, stdout } = await execute(
    process.execPath,
    ['node_modules/typescript/bin/tsc', ...flags, 'test/fixtures/typed.mts'],
    COMPILES,
  );
  assert.equal(code, 0, stdout);
});
