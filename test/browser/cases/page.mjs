// The page's own thread, which may not block.
import assert from 'node:assert/strict';
import { load, PthreadError } from '../../../dist/index.js';
import { obstacles } from '../../fixtures/stuck.mjs';
import { after, makeMutex, words } from '../../support/threads.mjs';
import { onPage } from '../stand-ins/harness.mjs';

function assertRefused(call, twin) {
  assert.throws(call, PthreadError, String(call));
  assert.throws(call, { code: 'ENOTSUP', message: new RegExp(`would block.*\\b${twin}\\b`) });
}

/** Resolves, once another thread holds the lock, to a function that has it let go. */
async function holdElsewhere({ Thread, Semaphore }, lock, method) {
  const [taken, go] = [new Semaphore(), new Semaphore()];
  function hold({ lock, method, taken, go }) {
    const guard = lock[method]();
    taken.post();
    go.wait();
    guard.unlock();
  }
  Thread.spawn(hold, { lock, method, taken, go }, { detached: true });
  await taken.waitAsync();
  return () => go.post();
}

onPage('a lock that would block is refused, names its twin, and stays usable', async () => {
  const pt = await load();
  assert.equal(pt.capabilities.blocking, 'none');
  for (const [lock, held, method, Method] of [
    [new pt.Mutex(), 'lock', 'lock', 'Lock'],
    [new pt.RwLock(), 'write', 'read', 'Read'],
    [new pt.RwLock(), 'read', 'write', 'Write'],
  ]) {
    const release = await holdElsewhere(pt, lock, held);
    assertRefused(() => lock[method](), `${method}Async`);
    assertRefused(() => lock[method]({ timeout: 1e6 }), `${method}Async`);
    assertRefused(() => lock[`with${Method}`](assert.fail), `with${Method}Async`);
    assert.equal(lock[`try${Method}`](), undefined);
    await assert.rejects(lock[`${method}Async`]({ timeout: 5 }), { code: 'ETIMEDOUT' });
    const guard = lock[`${method}Async`]();
    release();
    (await guard).unlock();
    lock[`try${Method}`]().unlock();
    lock[method]().unlock();
    assert.equal(await lock[`with${Method}Async`](() => 7), 7);
    (await holdElsewhere(pt, lock, held))();
  }
});

onPage('every other wait is refused, names its twin, and that twin works', async () => {
  const { Thread, Mutex, Semaphore, Cond, Barrier, Channel, Once } = await load();
  const units = new Semaphore();
  assertRefused(() => units.wait(), 'waitAsync');
  assertRefused(() => units.acquire(), 'acquireAsync');
  assertRefused(() => units.withPermit(assert.fail), 'withPermitAsync');
  assert.deepEqual([units.tryWait(), units.tryAcquire()], [false, undefined]);
  Thread.spawn((units) => [units.post(), units.post()], units);
  await units.waitAsync();
  (await units.acquireAsync()).release();
  assert.equal(await units.withPermitAsync(() => units.value), 0);

  const [mutex, cond] = [new Mutex(), new Cond()];
  const guard = mutex.lock();
  assertRefused(() => cond.wait(guard), 'waitAsync');
  Thread.spawn(({ mutex, cond }) => mutex.withLock(() => cond.signal()), { mutex, cond });
  await cond.waitAsync(guard);
  guard.unlock();

  const barrier = new Barrier(2);
  assertRefused(() => barrier.wait(), 'waitAsync');
  const other = Thread.spawn((barrier) => barrier.wait(), barrier);
  assertRefused(() => other.join(), 'joinAsync');
  assert.notEqual(await barrier.waitAsync(), await other.joinAsync());

  const channel = new Channel({ capacity: 1 });
  assertRefused(() => channel.receive(), 'receiveAsync');
  assertRefused(() => [...channel], 'for await');
  assert.deepEqual([channel.tryReceive(), channel.trySend(1)], [undefined, true]);
  assertRefused(() => channel.send('refused'), 'sendAsync');
  const receiver = Thread.spawn((channel) => [...channel], channel);
  await channel.sendAsync(2);
  channel.close();
  assert.deepEqual(await Thread.joinAll([receiver]), [[1, 2]]);

  const [once, running, go] = [new Once(), new Semaphore(), new Semaphore()];
  const runOnce = ({ once, running, go }) => once.run(() => [running.post(), go.wait()]);
  const runner = Thread.spawn(runOnce, { once, running, go });
  await running.waitAsync();
  assertRefused(() => once.run(assert.fail), 'routine');
  go.post();
  await runner.joinAsync();
  once.run(assert.fail);

  assertRefused(() => Thread.sleep(1e6), 'setTimeout');
  assertRefused(() => Thread.exit(), 'routine');
});

onPage('a posix call that would block returns ENOTSUP', async () => {
  const pt = await load();
  const { posix } = pt;
  const channel = new pt.Channel();
  const holder = { module: import.meta.url, export: 'holdObstacles' };
  pt.Thread.spawn(holder, channel);
  const { posixMutex, rwlock, spin, sem, cond, barrier, plainWaiter } =
    await channel.receiveAsync();
  const [own, late] = [makeMutex(pt), after(pt, 1e6)];
  assert.equal(posix.pthread_mutex_lock(own), 0);
  for (const [name, ...args] of [
    ['pthread_mutex_lock', posixMutex],
    ['pthread_mutex_timedlock', posixMutex, late],
    ['pthread_rwlock_rdlock', rwlock],
    ['pthread_rwlock_wrlock', rwlock],
    ['pthread_rwlock_timedrdlock', rwlock, late],
    ['pthread_rwlock_timedwrlock', rwlock, late],
    ['pthread_spin_lock', spin],
    ['sem_wait', sem],
    ['sem_timedwait', sem, late],
    ['pthread_cond_wait', cond, own],
    ['pthread_cond_timedwait', cond, own, late],
    ['pthread_barrier_wait', barrier],
    ['pthread_join', plainWaiter, null],
    ['pthread_timedjoin_np', plainWaiter, null, late],
  ])
    assert.equal(posix[name](...args), 'ENOTSUP', name);
  assert.equal(posix.pthread_mutex_trylock(posixMutex), 'EBUSY');
  assert.deepEqual([posix.sem_post(sem), posix.sem_wait(sem)], [0, 0]);
  assert.equal(posix.pthread_mutex_unlock(own), 0);
});

export function holdObstacles(channel, pt) {
  channel.send(obstacles(pt));
  pt.Thread.sleep(Infinity);
}

onPage('the page locks, unlocks and allocates safely among busy threads', async () => {
  const { Thread, Mutex, RwLock, Channel, Semaphore } = await load();
  const [UNDER_MUTEX, UNDER_TABLE, STOP] = [0, 1, 2];
  const shared = { mutex: new Mutex(), table: new RwLock(), queue: new Channel(), counts: words() };
  const { mutex, table, queue, counts } = shared;
  const started = new Semaphore();
  function compete({ mutex, table, queue, counts, started }, { Mutex }) {
    const [UNDER_MUTEX, UNDER_TABLE, STOP] = [0, 1, 2];
    let rounds = 0;
    for (started.post(); !Atomics.load(counts, STOP); rounds++) {
      mutex.withLock(() => counts[UNDER_MUTEX]++);
      table.withWrite(() => counts[UNDER_TABLE]++);
      queue.send(new Mutex());
      queue.receive().dispose();
    }
    return rounds;
  }
  const threads = [1, 2, 3].map(() => Thread.spawn(compete, { ...shared, started }));
  for (const _ of threads) await started.waitAsync();
  const ROUNDS = 150;
  for (let round = 0; round < ROUNDS; round++) {
    const guard = mutex.tryLock() ?? (await mutex.lockAsync());
    counts[UNDER_MUTEX]++;
    guard.unlock();
    await table.withWriteAsync(() => counts[UNDER_TABLE]++);
    queue.send(new Mutex());
    (await queue.receiveAsync()).dispose();
  }
  Atomics.store(counts, STOP, 1);
  const total = (await Thread.joinAll(threads)).reduce((sum, rounds) => sum + rounds, ROUNDS);
  assert.deepEqual([counts[UNDER_MUTEX], counts[UNDER_TABLE], queue.size], [total, total, 0]);
});

onPage('threads start and join threads while their creators are blocked', async () => {
  const { Thread } = await load();
  assert.equal(await Thread.spawn({ module: import.meta.url, export: 'chain' }, 4).joinAsync(), 4);
});

export const chain = (depth, { Thread }) =>
  depth && 1 + Thread.spawn({ module: import.meta.url, export: 'chain' }, depth - 1).join();

onPage("a terminated thread's lock reports that its owner died", async () => {
  const { Thread, Mutex, Semaphore } = await load();
  const ending = async (stay) => {
    const [mutex, taken] = [new Mutex(), new Semaphore()];
    const hold = `({ mutex, taken }, pt) => { mutex.lock(); taken.post(); return (${stay})(pt); }`;
    const thread = Thread.spawn(new Function(`return ${hold}`)(), { mutex, taken });
    await taken.waitAsync();
    thread.terminate();
    assert.equal((await mutex.lockAsync()).ownerDied, true, String(stay));
    await assert.rejects(thread.joinAsync(), { code: 'ERR_THREAD_STOPPED' });
  };
  const compute = () => {
    for (;;);
  };
  await Promise.all(
    [({ Thread }) => Thread.sleep(Infinity), () => new Promise(() => {}), compute].map(ending),
  );
});

onPage('a reload in mid-work stops every thread, and the new page works', async () => {
  const { Thread, Mutex, Semaphore } = await load();
  const webLock = `busy ${location.pathname}`;
  if (sessionStorage.getItem(webLock)) {
    // The browser frees it only once the Workers that hold it have stopped.
    await navigator.locks.request(webLock, () => {});
    return assert.equal(await Thread.spawn((n) => n + 1, 1).joinAsync(), 2);
  }
  const work = ({ webLock, mutex, started }) =>
    navigator.locks.request(webLock, { mode: 'shared' }, () => {
      for (started.post(), mutex.lock(); ; );
    });
  const argument = { webLock, mutex: new Mutex(), started: new Semaphore() };
  for (const _ of [Thread.spawn(work, argument), Thread.spawn(work, argument)])
    await argument.started.waitAsync();
  sessionStorage.setItem(webLock, 'reloaded');
  location.reload();
  await new Promise(() => {});
});
