import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { runtimeOf } from '../../dist/load.js';
import { idOf } from '../../dist/runtime/handle.js';
import { both } from '../support/harness.mjs';
import { seeded } from '../support/random.mjs';
import { awaitWord, holdInThread, raiseWord, words } from '../support/threads.mjs';

const threadCount = () => readdirSync('/proc/self/task').length;

both(
  '64 waiters finish while the holder awaits file reads',
  { env: { UV_THREADPOOL_SIZE: '1' } },
  async (pt) => {
    const [mutex, shared] = [new pt.Mutex(), words()];
    const holder = pt.Thread.spawn(
      ({ mutex, shared }) =>
        mutex.withLockAsync(async () => {
          Atomics.add(shared, 0, 1);
          while (Atomics.load(shared, 1) === 0)
            await require('node:fs/promises').readFile('package.json');
        }),
      { mutex, shared },
    );
    awaitWord(shared);
    const waiters = Array.from({ length: 64 }, () =>
      mutex.withLockAsync(() => readFile('package.json')),
    );
    await readFile('package.json');
    raiseWord(shared, 1);
    assert.equal((await Promise.all(waiters)).length, 64);
    await holder.joinAsync();
  },
);

both('10,000 waiters share one helper, and are served in order', async (pt) => {
  const mutex = new pt.Mutex();
  const holder = holdInThread(pt, mutex);
  const [before, order, { signal }] = [threadCount(), [], new AbortController()];
  const waiters = Array.from({ length: 10_000 }, (_, index) =>
    mutex.withLockAsync(() => order.push(index), { signal }),
  );
  await turn();
  assert.ok(threadCount() - before <= 3);
  assert.throws(() => mutex.dispose(), { code: 'EBUSY' });
  holder.release();
  await Promise.all(waiters);
  assert.deepEqual(order, [...order.keys()]);
  assert.equal(order.length, 10_000);
  mutex.dispose();
});

both(
  'tasks never overlap, whatever the type, and a second unlock releases nobody',
  async ({ Mutex }) => {
    for (const type of ['errorcheck', 'recursive', 'normal']) {
      const mutex = new Mutex({ type });
      const first = await mutex.lockAsync();
      assert.throws(() => mutex.lock(), { code: 'EDEADLK' });
      assert.equal(mutex.tryLock(), undefined);
      const [second, third] = [mutex.lockAsync(), mutex.lockAsync()];
      first.unlock();
      first.unlock();
      await second;
      first.unlock();
      assert.equal(await Promise.race([third, turn('still waiting')]), 'still waiting');
      (await second).unlock();
      (await third).unlock();
    }
  },
);

both('a pending wait keeps the process alive, and an aborted one lets it exit', async (pt) => {
  const [mutex, semaphore, cond] = [new pt.Mutex(), new pt.Semaphore(), new pt.Cond()];
  const shared = words();
  pt.Thread.spawn(
    ({ mutex, shared }, { Thread }) => {
      mutex.lock();
      Atomics.add(shared, 0, 1);
      Thread.sleep(Infinity);
    },
    { mutex, shared },
  ).unref();
  awaitWord(shared);
  const waits = [
    (signal) => mutex.lockAsync({ signal }),
    (signal) => semaphore.waitAsync({ signal }),
    (signal) => cond.waitAsync(new pt.Mutex().lock(), { signal }),
  ];
  for (const wait of waits) {
    // This signal's timer does not keep the process alive.
    await assert.rejects(wait(AbortSignal.timeout(80)), { name: 'TimeoutError' });
    await assert.rejects(wait(AbortSignal.abort('because')), (reason) => reason === 'because');
  }
});

both('aborts and timeouts that race with grants leak no lock and eat no post', async (pt) => {
  const [mutex, semaphore, shared] = [new pt.Mutex(), new pt.Semaphore(), words()];
  const rival = pt.Thread.spawn(
    ({ mutex, semaphore, shared }, { Thread }) => {
      let posts = 0;
      for (Atomics.add(shared, 1, 1); Atomics.load(shared, 0) === 0; posts++) {
        mutex.withLock(() => Thread.sleep(0.3));
        semaphore.post();
      }
      return posts;
    },
    { mutex, semaphore, shared },
  );
  awaitWord(shared, 1);
  const random = seeded(1);
  const limit = () =>
    random() < 0.5 ? { timeout: random() } : { signal: AbortSignal.timeout(Math.round(random())) };
  let taken = 0;
  for (let round = 0; round < 300; round++) {
    const posts = [1, 2, 3, 4].map(() => semaphore.waitAsync(limit()).then(() => taken++));
    await Promise.allSettled([
      ...posts,
      mutex.withLockAsync(turn, limit()),
      mutex.withLockAsync(turn, limit()),
    ]);
  }
  raiseWord(shared);
  assert.equal((await rival.joinAsync()) - taken, semaphore.value);
  assert.equal(mutex.tryLock().ownerDied, false);
});

both('an abort hides no death, and passes a signal on', async (pt) => {
  const [mutex, cond, shared] = [new pt.Mutex(), new pt.Cond(), words()];
  const dying = pt.Thread.spawn(
    ({ mutex, shared }) => {
      mutex.lock();
      Atomics.add(shared, 0, 1);
      Atomics.wait(shared, 1, 0);
    },
    { mutex, shared },
  );
  awaitWord(shared);
  let controller = new AbortController();
  let aborted = mutex.lockAsync({ signal: controller.signal });
  raiseWord(shared, 1);
  dying.join();
  controller.abort();
  await assert.rejects(aborted, { name: 'AbortError' });
  assert.equal(
    mutex.withLock((guard) => guard.ownerDied),
    true,
  );

  controller = new AbortController();
  aborted = mutex.withLockAsync((guard) => cond.waitAsync(guard, { signal: controller.signal }));
  let isWaiting = false;
  const next = mutex.withLockAsync((guard) => {
    isWaiting = true;
    return cond.waitAsync(guard);
  });
  while (!isWaiting) await turn();
  pt.Thread.spawn((cond) => cond.signal(), cond).join();
  controller.abort();
  await assert.rejects(aborted, { name: 'AbortError' });
  await next;
});

both('a pending wait takes nothing while its event loop is blocked', async (pt) => {
  const mutex = new pt.Mutex();
  const holder = holdInThread(pt, mutex);
  const pending = mutex.lockAsync();
  await turn();
  holder.release();
  assert.equal(
    pt.Thread.spawn((mutex) => mutex.withLock(() => 'not blocked'), mutex).join(),
    'not blocked',
  );
  (await pending).unlock();
});

both('async waits are cancellation points', (pt) => {
  for (const kind of ['cond', 'semaphore']) {
    const shared = words();
    const thread = pt.Thread.spawn(
      async ({ kind, shared }, { Mutex, Cond, Semaphore, Thread }) => {
        const guard = await new Mutex().lockAsync();
        Thread.onCleanup(() => {
          guard.markConsistent();
          shared[1] = 1;
        });
        const waiting = kind === 'cond' ? new Cond().waitAsync(guard) : new Semaphore().waitAsync();
        Atomics.add(shared, 0, 1);
        await waiting;
      },
      { kind, shared },
    );
    awaitWord(shared);
    thread.cancel();
    assert.throws(() => thread.join(), { code: 'ECANCELED' });
    assert.equal(shared[1], 1);
  }
});

both('tasks that queue behind their own thread cause no wake-up', async ({ Mutex, backend }) => {
  const mutex = new Mutex();
  const wakeUps = () => runtimeOf(backend).shim.event_read(idOf(mutex));
  const seen = await Promise.all(Array.from({ length: 50 }, () => mutex.withLockAsync(wakeUps)));
  assert.deepEqual(new Set([...seen, wakeUps()]).size, 1);
});

both('an awaiting writer keeps readers out from the moment of its call', async ({ RwLock }) => {
  const lock = new RwLock();
  const writing = lock.writeAsync();
  assert.equal(lock.tryRead(), undefined);
  (await writing).unlock();
  assert.ok(lock.tryRead());
});
