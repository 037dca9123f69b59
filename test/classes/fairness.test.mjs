// Fairness is counted in the rival's holds, not in time.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { both, native } from '../support/harness.mjs';
import { freshName, startProcess } from '../support/processes.mjs';
import { awaitWord, holdInThread, raiseWord, words } from '../support/threads.mjs';

const [HOLDS, STOP] = [0, 1];

/** Takes the object again as soon as it has let go. */
function hog({ object, method, shared }, { Thread }) {
  const [HOLDS, STOP] = [0, 1];
  while (Atomics.load(shared, STOP) === 0) {
    const hold = object[method]();
    Atomics.add(shared, HOLDS, 1);
    Thread.sleep(5);
    hold.dispose();
  }
}

function spin(ms) {
  for (const end = performance.now() + ms; performance.now() < end; );
}

/** Keeps the event loop busy for this long in each turn, until the function that it gives is called. */
function occupyLoop(ms) {
  let next = setImmediate(function busy() {
    spin(ms);
    next = setImmediate(busy);
  });
  return () => clearImmediate(next);
}

/** How many holds of the hogs each of several waits took, in order of size. */
async function holdsPerWait(shared, rounds, acquire) {
  const counts = [];
  for (let round = 0; round < rounds; round++) {
    awaitWord(shared, HOLDS, Atomics.load(shared, HOLDS) + 2);
    const before = Atomics.load(shared, HOLDS);
    const hold = await acquire();
    counts.push(Atomics.load(shared, HOLDS) - before);
    hold.dispose();
  }
  return counts.sort((a, b) => a - b);
}

// A machine that is short of CPU can make any one waiter miss its turn, so only the median is held
// to a few. The worst wait may last for 100 holds of each hog, which take half a second or more.
function assertServed(counts, { hogs, usually }) {
  assert.ok(counts[counts.length >> 1] <= usually, `the usual wait is too long: ${counts}`);
  assert.ok(counts.at(-1) <= 100 * hogs, `the worst wait is too long: ${counts}`);
}

for (const [waiter, make, wanted, hogged] of [
  ['a locker', (pt) => new pt.Mutex(), 'lock', ['lock']],
  ['a writer among readers', (pt) => new pt.RwLock(), 'write', ['read', 'read', 'read']],
  ['a reader among writers', (pt) => new pt.RwLock(), 'read', ['write', 'write']],
  ['a taker of permits', (pt) => new pt.Semaphore(2), 'acquire', ['acquire', 'acquire']],
]) {
  both(`${waiter} is served within a few holds, blocking or awaiting`, async (pt) => {
    const [object, shared] = [make(pt), words()];
    await pt.Thread.prewarm(hogged.length);
    const hogs = hogged.map((method) => pt.Thread.spawn(hog, { object, method, shared }));
    const relax = occupyLoop(4);
    for (const method of [wanted, `${wanted}Async`]) {
      const counts = await holdsPerWait(shared, 15, () => object[method]());
      assertServed(counts, { hogs: hogged.length, usually: 2 * hogged.length });
    }
    relax();
    raiseWord(shared, STOP);
    for (const thread of hogs) thread.join();
  });
}

both('a task whose event loop is busy for longer than the grace is served too', async (pt) => {
  const [object, shared] = [new pt.Mutex(), words()];
  const greedy = pt.Thread.spawn(hog, { object, method: 'lock', shared });
  awaitWord(shared, HOLDS);
  const relax = occupyLoop(120);
  const counts = await holdsPerWait(shared, 3, () => object.lockAsync());
  relax();
  raiseWord(shared, STOP);
  greedy.join();
  // One turn of the loop lasts for 24 holds at most.
  assert.ok(counts.at(-1) <= 10 * 24, String(counts));
});

// Each turn of this task's loop lasts until the rival has had the lock again, so the task misses
// every reservation. Only trying again within a turn can serve it.
for (const [name, make, wanted, hogged] of [
  ['a mutex', (pt) => new pt.Mutex(), 'lockAsync', 'lock'],
  ['a write', (pt) => new pt.RwLock(), 'writeAsync', 'read'],
  ['a read', (pt) => new pt.RwLock(), 'readAsync', 'write'],
  ['a permit', (pt) => new pt.Semaphore(1), 'acquireAsync', 'acquire'],
]) {
  both(`a task that is always late gets ${name} without a longer reservation`, async (pt) => {
    const [object, shared] = [make(pt), words()];
    const greedy = pt.Thread.spawn(hog, { object, method: hogged, shared });
    // More than once, since a first attempt may happen to find the object free.
    for (let round = 0; round < 2; round++) {
      awaitWord(shared, HOLDS, Atomics.load(shared, HOLDS) + 1);
      let isServed = false;
      object[wanted]().then((hold) => {
        isServed = true;
        hold.dispose();
      });
      await new Promise(process.nextTick);
      for (let turns = 0; !isServed; turns++) {
        assert.ok(turns < 5, 'it was not served');
        awaitWord(shared, HOLDS, Atomics.load(shared, HOLDS) + 16);
        await turn();
      }
    }
    raiseWord(shared, STOP);
    greedy.join();
  });
}

both('every thread of a crowd gets its turns', ({ Thread, Mutex, Barrier }) => {
  const [mutex, start, turns] = [new Mutex(), new Barrier(6), words(7)];
  const compete = ({ mutex, start, turns, index }, { Thread }) => {
    start.wait();
    while (Atomics.add(turns, 6, 1) < 120)
      mutex.withLock(() => Thread.sleep(3 + 0 * turns[index]++));
  };
  const threads = [0, 1, 2, 3, 4, 5].map((index) =>
    Thread.spawn(compete, { mutex, start, turns, index }),
  );
  for (const thread of threads) thread.join();
  assert.ok(Math.min(...turns.subarray(0, 6)) >= 10, String(turns));
});

native('a task is served within a few holds of another process', async (pt) => {
  const name = freshName();
  const region = pt.SharedMemory.open(name, { size: 8 });
  const shared = new Int32Array(region.buffer);
  const rival = startProcess(({ SharedMemory, Thread }, name) => {
    const region = SharedMemory.open(name);
    const [mutex, shared] = [region.mutex('m'), new Int32Array(region.buffer)];
    for (;;) mutex.withLock(() => Thread.sleep(10 + 0 * Atomics.add(shared, 0, 1)));
  }, name);
  const relax = occupyLoop(8);
  const counts = await holdsPerWait(shared, 15, () => region.mutex('m').lockAsync());
  relax();
  await rival.kill();
  assertServed(counts, { hogs: 1, usually: 1 });
});

for (const signal of ['SIGSTOP', 'SIGKILL']) {
  native(`a waiter that gets ${signal} holds up nobody`, async (pt) => {
    const { Mutex, Semaphore, Thread } = pt;
    // The holds of an unrelated lock are the measure, since they slow down with the machine.
    const shared = words();
    const pacer = Thread.spawn(hog, { object: new Mutex(), method: 'lock', shared });
    awaitWord(shared, HOLDS);
    for (const [type, method] of [
      ['Mutex', 'lock'],
      ['Semaphore', 'acquire'],
    ]) {
      const name = freshName();
      const object = type === 'Mutex' ? Mutex.open(name) : Semaphore.open(name, 1);
      for (const own of [method, `${method}Async`]) {
        const hold = object[method]();
        const waiter = startProcess(
          (pt, { type, method, name }, say) => pt[type].open(name)[`${method}Async`]() && say(),
          { type, method, name },
        );
        await waiter.heard();
        waiter.signal(signal);
        while (!/\) [TZ]/.test(readFileSync(`/proc/${waiter.pid}/stat`, 'utf8')));
        const before = Atomics.load(shared, HOLDS);
        hold.dispose();
        // One reservation costs 5 holds. If it were not the only one, these would cost 500.
        for (let round = 0; round < 100; round++) (await object[own]()).dispose();
        const holds = Atomics.load(shared, HOLDS) - before;
        assert.ok(holds <= 150, `${type}.${own} was held up for ${holds} holds`);
        await waiter.kill();
        await waiter.exited;
      }
    }
    raiseWord(shared, STOP);
    pacer.join();
  });
}

both('a promise to a task whose thread has blocked lapses', async (pt) => {
  const lock = new pt.RwLock();
  const reader = holdInThread(pt, lock, 'read');
  const writing = lock.writeAsync();
  await turn();
  assert.equal(pt.Thread.spawn((lock) => lock.tryRead(), lock).join(), undefined);
  reader.release();
  assert.equal(pt.Thread.spawn((lock) => lock.withRead(() => 'read'), lock).join(), 'read');
  (await writing).unlock();
});

both('a writer and a reader that wait behind a long read do not wake each other', async (pt) => {
  const lock = new pt.RwLock();
  const guard = lock.read();
  const writer = pt.Thread.spawn((lock) => lock.withWrite(() => 'written'), lock);
  const readsUntilBarred = (lock) => {
    for (let read = lock.tryRead(); read; read = lock.tryRead()) read.unlock();
  };
  pt.Thread.spawn(readsUntilBarred, lock).join();
  const sleeps = () => process.resourceUsage().voluntaryContextSwitches;
  const before = sleeps();
  await assert.rejects(lock.readAsync({ timeout: 400 }), { code: 'ETIMEDOUT' });
  assert.ok(sleeps() - before < 600, `${sleeps() - before} sleeps`);
  guard.unlock();
  assert.equal(writer.join(), 'written');
});
