// Cycles of blocking waits among the threads of one process.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { isMainThread, Worker } from 'node:worker_threads';
import { both, native, root } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, holdInThread, words } from '../support/threads.mjs';
import { labelled, meeting, onlyVictim, party, play, ring, rotated, wantedIn } from './support.mjs';

function checkRing(outcomes) {
  const { index, cycle, message } = onlyVictim(outcomes);
  const links = outcomes.map(({ kernelId }, at) => ({
    pid: process.pid,
    kernelId,
    waitsFor: `lock ${(at + 1) % outcomes.length}`,
  }));
  assert.deepEqual(
    cycle.map(({ pid, kernelId, waitsFor }) => ({ pid, kernelId, waitsFor })),
    rotated(links, index),
  );
  assert.equal(message.split('\n').length, outcomes.length + 1);
  return message;
}

/** Returns once the lock's holder is known to wait for this thread. */
function untilInCycle(lock, method = 'lock') {
  for (;;) {
    try {
      lock[method]({ timeout: 5 }).unlock();
    } catch (error) {
      if (error.cycle) return;
    }
  }
}

both('one thread of a cycle of mutexes fails, and the others go on', async (pt) => {
  for (let size = 2; size <= 6; size++) checkRing(await play(pt, ring(labelled(pt.Mutex, size))));
});

both('cycles pass through the readers and writers of an RwLock', async (pt) => {
  const cases = [
    ['read', 'write', /waits to write RwLock "lock 1", read by thread/],
    ['write', 'read', /waits to read RwLock "lock 1", held by thread/],
    ['write', 'write', /waits to write RwLock "lock 1", held by thread/],
  ];
  for (const [index, [hold, want, words]] of cases.entries())
    assert.match(
      checkRing(await play(pt, ring(labelled(pt.RwLock, index + 2), hold, want))),
      words,
    );
});

both('isolated threads are in cycles too', async (pt) => {
  checkRing(await play(pt, ring(labelled(pt.Mutex, 2)), { isolated: true }));
});

native('so are the waiters of priority-inheriting mutexes', async (pt) => {
  for (const size of [2, 3])
    checkRing(await play(pt, ring(labelled(pt.Mutex, size, { protocol: 'inherit' }))));
});

native('so are plain Workers', async ({ Mutex }) => {
  const program = `
    const { workerData: part, parentPort } = require('node:worker_threads');
    const pt = require(${JSON.stringify(`${root}dist/native.js`)});
    for (const step of [...part.holds, part.wants]) step[0] = pt.attach(step[0]);
    parentPort.postMessage((${party})(part, pt));`;
  const parts = ring(labelled(Mutex, 3).map((mutex) => mutex.share()));
  const workers = parts.map((workerData) => new Worker(program, { eval: true, workerData }));
  checkRing(await Promise.all(workers.map(async (worker) => (await once(worker, 'message'))[0])));
});

both('the message names each thread, its process, the lock and its holder', (pt) => {
  const [ours, theirs] = ring([new pt.Mutex({ name: 'accounts' }), new pt.Mutex()]);
  const thread = pt.Thread.spawn(party, theirs, pt.backend === 'native' ? { name: 'teller' } : {});
  const { message, cycle } = onlyVictim([party(ours, pt), thread.join()]);
  const main = `${isMainThread ? 'the main thread( ".*")?' : 'thread #\\d+'} of process ${process.pid}`;
  const other = `thread ${pt.backend === 'native' ? '\\d+ "teller"' : '#\\d+'} of process ${process.pid}`;
  assert.match(message, new RegExp(`^  ${main} waits for Mutex #\\d+, held by ${other}$`, 'm'));
  assert.match(
    message,
    new RegExp(`^  ${other} waits for Mutex "accounts", held by ${main}$`, 'm'),
  );
  if (pt.backend === 'native')
    assert.equal(cycle.find(({ name }) => name === 'teller').waitsFor, 'accounts');
});

both('a reader behind a waiting writer is in the cycle', async (pt) => {
  const [table, mutex] = [new pt.RwLock({ name: 'table' }), new pt.Mutex({ name: 'mutex' })];
  const start = (part) => pt.Thread.spawn(party, meeting([part])[0]);
  const guard = mutex.lock();
  const threads = [start({ holds: [[table, 'read']], wants: [mutex, 'lock'] })];
  untilInCycle(table, 'write');
  threads.push(start({ holds: [], wants: [table, 'write'] }));
  const outcome = {};
  try {
    // A reader may pass a writer that is slow to answer, so this goes on until it stays behind.
    for (;;) {
      table.read().unlock();
      pt.Thread.sleep(5);
    }
  } catch (error) {
    Object.assign(outcome, error, { message: error.message });
  }
  guard.unlock();
  const { message, cycle } = onlyVictim([outcome, ...(await pt.Thread.joinAll(threads))]);
  assert.deepEqual(wantedIn(cycle).sort(), ['mutex', 'table', 'table']);
  assert.match(message, /waits to read RwLock "table", behind thread .*, which waits to write it/);
});

both('a thread that closes two cycles at once ends both', async (pt) => {
  const [table, mutexes] = [new pt.RwLock(), labelled(pt.Mutex, 2)];
  const guards = mutexes.map((mutex) => mutex.lock());
  const threads = mutexes.map((mutex) => {
    const own = new pt.Mutex();
    const holds = [
      [table, 'read'],
      [own, 'lock'],
    ];
    const [part] = meeting([{ holds, wants: [mutex, 'lock'] }]);
    const thread = pt.Thread.spawn(party, part);
    awaitWord(part.meeting);
    untilInCycle(own);
    return thread;
  });
  assert.throws(() => table.write(), { code: 'EDEADLK' });
  for (const guard of guards) guard.unlock();
  for (const { code } of await pt.Thread.joinAll(threads)) assert.equal(code, undefined);
});

both('separate cycles each lose one thread, and a bystander is left alone', async (pt) => {
  const [first, second] = [labelled(pt.Mutex, 2), labelled(pt.Mutex, 3)];
  const bystander = { holds: [[new pt.Mutex(), 'lock']], wants: [first[0], 'lock'] };
  const outcomes = await play(pt, meeting([...ring(first), ...ring(second), bystander]));
  checkRing(outcomes.slice(0, 2));
  checkRing(outcomes.slice(2, 5));
  assert.equal(outcomes[5].code, undefined);
});

async function joinInRing({ Thread, Channel }, size, { timeout, canBeCancelled = true } = {}) {
  const reports = new Channel({ capacity: size });
  const inboxes = Array.from({ length: size }, () => new Channel({ capacity: 1 }));
  function joinNext({ inbox, reports, timeout, canBeCancelled }, { posix }) {
    if (!canBeCancelled) posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_DISABLE, null);
    try {
      inbox.receive().join({ timeout });
      reports.send({});
    } catch ({ code, message, cycle }) {
      reports.send({ code, message, cycle });
    }
  }
  const threads = inboxes.map((inbox) =>
    Thread.spawn(joinNext, { inbox, reports, timeout, canBeCancelled }),
  );
  for (const [index, inbox] of inboxes.entries()) inbox.send(threads[(index + 1) % size]);
  await Promise.all(threads.map((thread) => thread.finished));
  return threads.map(() => reports.receive());
}

both('threads that join each other in a ring lose one join', async (pt) => {
  for (const [size, options] of [[2], [3], [2, { canBeCancelled: false }]]) {
    const { cycle, message } = onlyVictim(await joinInRing(pt, size, options));
    assert.equal(cycle.length, size);
    for (const wanted of wantedIn(cycle)) assert.match(wanted, /^the end of thread/);
    assert.match(message, /waits to join thread/);
  }
});

both('timed joins of each other time out', async (pt) => {
  for (const canBeCancelled of [true, false]) {
    const outcomes = await joinInRing(pt, 2, { timeout: 200, canBeCancelled });
    assert.deepEqual([...new Set(outcomes.flatMap(({ code }) => code ?? []))], ['ETIMEDOUT']);
  }
});

both('joining a thread that wants the joiner’s lock is a cycle', (pt) => {
  for (const isolated of [false, true]) {
    const mutex = new pt.Mutex({ name: 'held' });
    const guard = mutex.lock();
    const [part] = meeting([{ holds: [], wants: [mutex, 'lock'] }]);
    const thread = pt.Thread.spawn(party, part, { isolated });
    assert.throws(
      () => thread.join(),
      ({ code, cycle }) => code === 'EDEADLK' && cycle[1].waitsFor === 'held',
    );
    guard.unlock();
    assert.equal(thread.join().code, undefined);
  }
});

both('a condition wait that retakes its mutex is in the cycle, and is spared', (pt) => {
  const [outer, inner] = labelled(pt.Mutex, 2);
  const shared = { outer, inner, cond: new pt.Cond(), flag: words() };
  const guards = [outer.lock(), inner.lock()];
  const thread = pt.Thread.spawn(({ outer, inner, cond, flag }) => {
    inner.withLock(() => {
      flag[0] = 1;
      cond.signal();
      outer.lock();
    });
  }, shared);
  shared.cond.wait(guards[1], { until: () => shared.flag[0] });
  assert.throws(
    () => thread.join(),
    ({ code, cycle }) => code === 'EDEADLK' && `${wantedIn(cycle)}` === 'lock 0,lock 1',
  );
});

both('a lock that a blocked thread’s task holds is a certain edge', async (pt) => {
  const [ours, theirs] = ring(labelled(pt.Mutex, 2));
  const guard = await ours.holds[0][0].lockAsync();
  const thread = pt.Thread.spawn(party, theirs);
  const outcome = party({ ...ours, holds: [] }, pt);
  guard.unlock();
  checkRing([outcome, thread.join()]);
});

both('a wait with a timeout makes no cycle certain, and its error has the cycle', async (pt) => {
  for (const method of ['lock', 'lockAsync']) {
    const [mine, other] = labelled(pt.Mutex, 2);
    const guard = mine.lock();
    const [part] = meeting([{ holds: [[other, 'lock']], wants: [mine, 'lock'] }]);
    const thread = pt.Thread.spawn(party, part);
    awaitWord(part.meeting);
    const timeOut = async () => other[method]({ timeout: 900 });
    untilInCycle(other);
    await assert.rejects(timeOut, ({ code, cycle, holder, message }) => {
      assert.deepEqual([code, wantedIn(cycle)], ['ETIMEDOUT', ['lock 1', 'lock 0']]);
      assert.deepEqual(holder, other.holder);
      assert.match(message, /Mutex "lock 1" is held by .* in a cycle .*\n.*\n.*$/);
      return true;
    });
    guard.unlock();
    assert.equal(thread.join().code, undefined);
  }
});

both('every timeout of a lock has its holder, and no cycle without one', async (pt) => {
  const cases = [
    [pt.Mutex, 'lock', 'lock'],
    [pt.RwLock, 'write', 'read'],
    [pt.RwLock, 'write', 'write'],
    [pt.RwLock, 'read', 'write'],
  ];
  const unrelated = new pt.Mutex().lock();
  for (const [Class, hold, want] of cases) {
    const lock = new Class();
    const other = holdInThread(pt, lock, hold);
    for (const method of [want, `${want}Async`]) {
      for (const timeout of [0, 20]) {
        const error = await (async () => lock[method]({ timeout }))().catch((error) => error);
        assert.equal(error.code, 'ETIMEDOUT');
        assert.deepEqual(error.holder, lock.holder ?? { pid: process.pid });
        assert.ok(!('cycle' in error));
      }
    }
    other.release();
  }
  unrelated.unlock();
});

both('a task’s wait that has ended is in no cycle, though its loop has not turned', async (pt) => {
  const [mine, other] = labelled(pt.Mutex, 2);
  const guard = mine.lock();
  const flags = words();
  const thread = pt.Thread.spawn(
    async ({ mine, other, flags }) => {
      other.lock();
      await mine.lockAsync({ timeout: 150 }).catch(() => {});
      Atomics.add(flags, 0, 1);
      Atomics.wait(flags, 1, 0);
    },
    { mine, other, flags },
  );
  awaitWord(flags);
  assert.throws(
    () => other.lock({ timeout: 0 }),
    (error) => error.code === 'ETIMEDOUT' && !error.cycle,
  );
  Atomics.store(flags, 1, 1);
  Atomics.notify(flags, 1);
  thread.join();
  guard.unlock();
});

both('the posix layer detects nothing', (pt) => {
  const [raw, mutex] = [pt.posix.PTHREAD_MUTEX_INITIALIZER(), new pt.Mutex()];
  const flag = words();
  pt.posix.pthread_mutex_lock(raw);
  const thread = pt.Thread.spawn(
    ({ raw, mutex, flag }, { posix }) =>
      mutex.withLock(() => {
        Atomics.add(flag, 0, 1);
        return posix.pthread_mutex_lock(raw);
      }),
    { raw, mutex, flag },
  );
  awaitWord(flag);
  assert.throws(
    () => mutex.lock({ timeout: 200 }),
    (error) => error.code === 'ETIMEDOUT' && !error.cycle,
  );
  pt.posix.pthread_mutex_unlock(raw);
  assert.equal(thread.join(), 0);
});

both('long waits work in a process that can open no more files', async ({ backend }) => {
  async function program({ Mutex, Thread }) {
    const fs = require('node:fs');
    const [mutex, flags] = [new Mutex(), new Int32Array(new SharedArrayBuffer(8))];
    Thread.spawn(
      ({ mutex, flags }, { Thread }) =>
        mutex.withLock(() => {
          Atomics.store(flags, 0, 1);
          Atomics.wait(flags, 1, 0);
          Thread.sleep(100);
        }),
      { mutex, flags },
    );
    while (!Atomics.load(flags, 0)) Thread.sleep(1);
    require('node:child_process').execFileSync('prlimit', [`--pid=${process.pid}`, '--nofile=3']);
    const error = await mutex.lockAsync({ timeout: 100 }).catch((error) => error);
    Atomics.store(flags, 1, 1);
    Atomics.notify(flags, 1);
    mutex.lock().unlock();
    fs.writeSync(1, `${error.code} ${error.holder.pid === process.pid}`);
  }
  const { stdout, stderr } = await runProgram(backend, program);
  assert.equal(stdout, 'ETIMEDOUT true', stderr);
});
