// The with… methods, permits, and what a release leaves behind.
import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import { both } from '../support/harness.mjs';
import { awaitWord, holdInThread, words } from '../support/threads.mjs';

const SECTIONS = [
  [(pt) => new pt.Mutex(), 'withLock', 'tryLock'],
  [(pt) => new pt.Mutex({ type: 'recursive' }), 'withLock', 'tryLock'],
  [(pt) => new pt.RwLock(), 'withWrite', 'tryRead'],
  [(pt) => new pt.RwLock(), 'withRead', 'tryWrite'],
  [(pt) => new pt.Semaphore(1), 'withPermit', 'tryAcquire'],
];

both('a section lasts until its promise settles', async (pt) => {
  for (const [make, section, rival] of SECTIONS) {
    for (const method of [section, `${section}Async`]) {
      const object = make(pt);
      assert.equal(await object[method](() => turn().then(() => object[rival]())), undefined);
      await assert.rejects(
        object[method](async () => JSON.parse(await turn('{'))),
        SyntaxError,
      );
      await assert.rejects(async () => object[method](() => JSON.parse('{')), SyntaxError);
      await assert.rejects(async () => object[method]('no function'), TypeError);
      object[rival]().dispose();
      object.dispose();
    }
  }
});

both('poison reports a throw to later holders, and only if asked', async ({ Mutex, RwLock }) => {
  for (const [object, section] of [
    [new Mutex(), 'withLock'],
    [new RwLock(), 'withWrite'],
  ]) {
    const isPoisoned = () =>
      object[section]((guard) => [guard.ownerDied, guard.markConsistent()][0]);
    for (const method of [section, `${section}Async`]) {
      for (const fail of [() => JSON.parse('{'), async () => JSON.parse('{')]) {
        for (const poison of [false, true]) {
          await assert.rejects(async () => object[method](fail, { poison, timeout: 1e6 }));
          assert.equal(isPoisoned(), poison);
        }
      }
      await object[method](() => {}, { poison: true });
      assert.equal(isPoisoned(), false);
      await assert.rejects(async () => object[method](Boolean, { poison: 1 }), /true or false/);
    }
  }
  assert.throws(() => new RwLock().withRead(Boolean, { poison: true }), /no "poison"/);
});

both('holder names the thread that has the lock', (pt) => {
  for (const [lock, method] of [
    [new pt.Mutex(), 'lock'],
    [new pt.RwLock(), 'write'],
  ]) {
    assert.equal(lock.holder, undefined);
    const hold = ([lock, method], { Thread, backend }) => {
      lock[method]();
      const expected = { pid: process.pid };
      if (backend === 'wasm') return [lock.holder, expected];
      Thread.current().name = 'holder';
      return [lock.holder, { ...expected, kernelId: Thread.current().kernelId, name: 'holder' }];
    };
    assert.deepEqual(...pt.Thread.spawn(hold, [lock, method]).join());
    assert.equal(lock.holder, undefined);
  }
});

both(
  "a dead thread's permits come back, and its signals do not",
  ({ Thread, Semaphore, Permit }) => {
    const slots = new Semaphore(4);
    Thread.spawn((slots) => void [slots.acquire(), slots.tryAcquire(), slots.wait()], slots).join();
    assert.equal(slots.value, 3);
    const permit = slots.acquire();
    assert.ok(permit instanceof Permit);
    assert.throws(() => slots.dispose(), { code: 'EBUSY' });
    for (const _ of [1, 2]) permit.release();
    assert.equal(slots.value, 3);
    slots.dispose();
  },
);

both('a release frees the object, though a task is queued', async (pt) => {
  for (const [object, held, wanted] of [
    [new pt.Mutex(), 'lock', 'lock'],
    [new pt.RwLock(), 'write', 'read'],
    [new pt.RwLock(), 'read', 'write'],
    [new pt.Semaphore(1), 'acquire', 'acquire'],
  ]) {
    const takeElsewhere = () =>
      pt.Thread.spawn(([object, held]) => object[held]().dispose(), [object, held]).join();
    for (const microtasks of [0, 1, 2, 3]) {
      const [hold, controller] = [object[held](), new AbortController()];
      const queued = object[`${wanted}Async`]({ signal: controller.signal });
      hold.dispose();
      for (let count = 0; count < microtasks; count++) await 0;
      takeElsewhere();
      controller.abort();
      await assert.rejects(queued, { name: 'AbortError' });
    }
    object.dispose();
  }
  const signals = new pt.Semaphore();
  const waiting = signals.waitAsync();
  signals.post();
  assert.equal(signals.value, 1);
  await waiting;
});

both('an abort ends a wait even if a listener stops it spreading', async (pt) => {
  const [mutex, controller] = [new pt.Mutex(), new AbortController()];
  const holder = holdInThread(pt, mutex);
  controller.signal.addEventListener('abort', (event) => event.stopImmediatePropagation());
  const waiting = mutex.lockAsync({ signal: controller.signal });
  controller.abort();
  await assert.rejects(waiting, { name: 'AbortError' });
  holder.release();
});

both('a condition wait throws once its mutex is unrecoverable', async (pt) => {
  for (const method of ['wait', 'waitAsync']) {
    const [mutex, cond, shared] = [new pt.Mutex(), new pt.Cond(), words()];
    const wait = ({ mutex, cond, shared, method }) => {
      const guard = mutex.lock();
      Atomics.store(shared, 0, 1);
      return cond[method](guard, { until: () => false });
    };
    const thread = pt.Thread.spawn(wait, { mutex, cond, shared, method });
    awaitWord(shared);
    mutex.withLock((guard) => guard.markUnrecoverable());
    await assert.rejects(thread.joinAsync(), { code: 'ENOTRECOVERABLE' });
  }
});

both('no other code enters a recursive mutex while a section awaits', async ({ Mutex, Cond }) => {
  const [mutex, cond] = [new Mutex({ type: 'recursive' }), new Cond()];
  const afterWait = (guard, section) => {
    const woken = cond.waitAsync(guard).then(section);
    cond.signal();
    return woken;
  };
  const routes = {
    nested: (section) => mutex.withLock(() => mutex.withLock(section)),
    'not awaited by the outer section': (section) =>
      mutex.withLock(() => [mutex.withLock(section)])[0],
    'inside a guard': (section) => {
      const guard = mutex.lock();
      return mutex.withLock(section).finally(() => guard.unlock());
    },
    'after an awaited Cond': (section) => mutex.withLock((guard) => afterWait(guard, section)),
    'after a blocking Cond': (section) =>
      mutex.withLock(async (guard) => {
        await null;
        assert.throws(() => cond.wait(guard, { timeout: 0 }), { code: 'ETIMEDOUT' });
        return section();
      }),
  };
  for (const [name, route] of Object.entries(routes)) {
    let [running, leave] = [];
    await new Promise((entered) => {
      running = route(() => {
        entered();
        return new Promise((resolve) => {
          leave = resolve;
        });
      });
    });
    assert.equal(mutex.tryLock(), undefined, name);
    assert.throws(() => mutex.withLock(() => {}), { code: 'EDEADLK' }, name);
    const next = mutex.withLockAsync(() => 'next');
    leave();
    await running;
    assert.equal(await next, 'next');
    assert.equal(
      mutex.withLock(() => mutex.withLock(() => 'recursive again')),
      'recursive again',
    );
  }
});
