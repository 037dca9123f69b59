import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import { both } from '../support/harness.mjs';
import { holdInThread } from '../support/threads.mjs';

// A blocked writer looks again by itself now and then, so only a task shows a lost wake-up.
both('the last reader to leave wakes a task that waits to write', async (pt) => {
  const lock = new pt.RwLock();
  const readers = [1, 2].map(() => holdInThread(pt, lock, 'read'));
  const writing = lock.writeAsync();
  readers[0].release();
  assert.equal(await Promise.race([writing, turn()]), undefined);
  readers[1].release();
  (await writing).unlock();
});

both("a permit's second release does not give back another permit", ({ Semaphore }) => {
  const slots = new Semaphore(2);
  const [first, second] = [slots.acquire(), slots.acquire()];
  first.release();
  first.release();
  assert.equal(slots.value, 1);
  second.release();
  assert.equal(slots.value, 2);
});

both(
  'tasks keep their order when the first, a middle or the last one aborts',
  async ({ Mutex }) => {
    for (const aborted of [0, 1, 2]) {
      const [mutex, controller, served] = [new Mutex(), new AbortController(), []];
      const guard = mutex.lock();
      const queue = (index) =>
        mutex.withLockAsync(
          () => served.push(index),
          index === aborted ? { signal: controller.signal } : {},
        );
      const tasks = [0, 1, 2].map(queue);
      controller.abort();
      await assert.rejects(tasks[aborted], { name: 'AbortError' });
      tasks[aborted] = queue(3);
      guard.unlock();
      await Promise.all(tasks);
      assert.deepEqual(
        served,
        [0, 1, 2, 3].filter((index) => index !== aborted),
      );
    }
  },
);
