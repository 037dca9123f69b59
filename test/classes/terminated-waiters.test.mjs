// What is offered after terminate() has returned is left for the living.
import assert from 'node:assert/strict';
import { obstacles } from '../fixtures/stuck.mjs';
import { both } from '../support/harness.mjs';
import { awaitWord, makeMutex, raiseWord, words } from '../support/threads.mjs';

const READY = 0;
const STOPPED = { code: 'ERR_THREAD_STOPPED' };

/** Each case has the call that takes, the call that offers, and a check that the offer is left. */
const CASES = {
  'Semaphore.wait': [(it) => it.units.wait(), (it) => it.units.post(), (it) => it.units.tryWait()],
  'Semaphore.waitAsync': [
    (it) => it.units.waitAsync(),
    (it) => it.units.post(),
    (it) => it.units.tryWait(),
  ],
  'Channel.receiveAsync': [
    (it) => it.channel.receiveAsync(),
    (it) => it.channel.send(true),
    (it) => it.channel.tryReceive(),
  ],
  'Mutex.lockAsync': [
    (it) => it.lock.lockAsync(),
    (_, __, guard) => guard.unlock(),
    (it) => it.lock.withLock((guard) => !guard.ownerDied),
  ],
  'Thread.joinAsync': [
    (it) => it.waiter.joinAsync(),
    (it) => [it.gate.post(), it.gate.post()],
    (it) => it.waiter.join() === undefined,
  ],
  sem_wait: [
    (it, posix) => posix.sem_wait(it.sem),
    (it, posix) => posix.sem_post(it.sem),
    (it, posix) => posix.sem_trywait(it.sem) === 0,
  ],
  pthread_mutex_lock: [
    (it, posix) => posix.pthread_mutex_lock(it.posixMutex),
    (it, posix) => posix.pthread_mutex_unlock(it.posixMutex),
    (it, posix) => posix.pthread_mutex_trylock(it.posixMutex) === 0,
  ],
  pthread_rwlock_wrlock: [
    (it, posix) => posix.pthread_rwlock_wrlock(it.rwlock),
    (it, posix) => posix.pthread_rwlock_unlock(it.rwlock),
    (it, posix) => posix.pthread_rwlock_trywrlock(it.rwlock) === 0,
  ],
  pthread_spin_lock: [
    (it, posix) => posix.pthread_spin_lock(it.spin),
    (it, posix) => posix.pthread_spin_unlock(it.spin),
    (it, posix) => posix.pthread_spin_trylock(it.spin) === 0,
  ],
};

export function take({ name, objects, shared }, { posix }) {
  raiseWord(shared, READY);
  return CASES[name][0](objects, posix);
}

both('a terminated waiter leaves a post, a value, a lock and a result', async (pt) => {
  const objects = {
    ...obstacles(pt),
    units: new pt.Semaphore(),
    channel: new pt.Channel(),
    lock: new pt.Mutex(),
  };
  const guard = objects.lock.lock();
  const taken = [];
  for (const [name, [, offer, isLeft]] of Object.entries(CASES)) {
    const shared = words();
    const routine = { module: import.meta.url, export: 'take' };
    const thread = pt.Thread.spawn(routine, { name, objects, shared });
    awaitWord(shared, READY);
    assert.throws(() => thread.join({ timeout: 5 }), { code: 'ETIMEDOUT' }, name);
    thread.terminate();
    offer(objects, pt.posix, guard);
    assert.throws(() => thread.join(), STOPPED, name);
    try {
      if (!isLeft(objects, pt.posix)) taken.push(name);
    } catch {
      taken.push(name);
    }
  }
  assert.deepEqual(taken, []);
});

const WAITERS = {
  wait: ({ mutex, cond, shared }) =>
    mutex.withLock((guard) => [Atomics.add(shared, 0, 1), cond.wait(guard)]),
  waitAsync: ({ mutex, cond, shared }) =>
    mutex.withLockAsync((guard) => Atomics.add(shared, 0, 1) + 1 && cond.waitAsync(guard)),
  pthread_cond_wait: ({ posixMutex, posixCond, shared }, { posix }) => {
    posix.pthread_mutex_lock(posixMutex);
    Atomics.add(shared, 0, 1);
    posix.pthread_cond_wait(posixCond, posixMutex);
    posix.pthread_mutex_unlock(posixMutex);
  },
};

both('a signal that follows terminate() wakes a living waiter', (pt) => {
  const { posix } = pt;
  for (const [name, wait] of Object.entries(WAITERS)) {
    for (let round = 0; round < 3; round++) {
      const [mutex, cond, shared] = [new pt.Mutex(), new pt.Cond(), words()];
      const [posixMutex, posixCond] = [makeMutex(pt), posix.PTHREAD_COND_INITIALIZER()];
      const [doomed, living] = [1, 2].map((count) => {
        const thread = pt.Thread.spawn(wait, { mutex, cond, posixMutex, posixCond, shared });
        awaitWord(shared, READY, count);
        mutex.lock().unlock();
        posix.pthread_mutex_lock(posixMutex);
        posix.pthread_mutex_unlock(posixMutex);
        return thread;
      });
      doomed.terminate();
      cond.signal();
      posix.pthread_cond_signal(posixCond);
      assert.throws(() => doomed.join(), STOPPED, name);
      living.join({ timeout: 20_000 });
    }
  }
});
