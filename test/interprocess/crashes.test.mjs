import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setImmediate as turn } from 'node:timers/promises';
import { execute, native, wasm } from '../support/harness.mjs';
import { freshName, startHolder, startProcess, untilIdle } from '../support/processes.mjs';
import { attributes, awaitWord } from '../support/threads.mjs';

wasm(
  'nothing falls back to a lock that one process sees',
  ({ Mutex, SharedMemory, capabilities }) => {
    assert.equal(capabilities.processShared, 'none');
    for (const call of [Mutex.open, Mutex.unlink, SharedMemory.open, SharedMemory.unlink])
      assert.throws(() => call('x'), { code: 'ENOTSUP' });
  },
);

native(
  'a live holder keeps the lock, blocked or stopped, and a killed one passes it on',
  async ({ Mutex }) => {
    for (const wait of ['lock', 'lockAsync']) {
      const name = freshName();
      const [mutex, holder] = [Mutex.open(name), await startHolder(name)];
      await assert.rejects(async () => mutex[wait]({ timeout: 150 }), { code: 'ETIMEDOUT' });
      holder.signal('SIGSTOP');
      await assert.rejects(async () => mutex[wait]({ timeout: 150 }), { code: 'ETIMEDOUT' });
      const pending = wait === 'lockAsync' ? mutex.lockAsync() : undefined;
      await turn();
      holder.kill();
      assert.equal(((await pending) ?? mutex.lock()).ownerDied, true);
    }
  },
);

native(
  'the news passes through killed repairers, and waiters come one at a time',
  async ({ Mutex, SharedMemory }) => {
    const name = freshName();
    for (const expected of [false, true, true]) {
      const holder = await startHolder(name);
      assert.equal(holder.ownerDied, expected);
      await holder.kill();
    }
    const last = await startHolder(name);
    const counts = freshName();
    const region = SharedMemory.open(counts, { size: 8 });
    const [shared, mayLeave] = [new Int32Array(region.buffer), region.semaphore('may leave', 0)];
    const allIdle = () => Promise.all(waiters.map(({ pid }) => untilIdle(pid)));
    const waiters = ['lock', 'lockAsync', 'lock', 'lockAsync'].map((wait) =>
      startProcess(
        async (pt, { name, counts, wait }, say) => {
          const region = pt.SharedMemory.open(counts);
          const [shared, mayLeave] = [new Int32Array(region.buffer), region.semaphore('may leave')];
          const mutex = pt.Mutex.open(name);
          Atomics.add(shared, 1, 1);
          const guard = await mutex[wait]();
          const place = Atomics.add(shared, 0, 1);
          mayLeave.wait();
          say([place, guard.ownerDied]);
          if (place === 1) guard.markConsistent();
          guard.unlock();
          process.stdin.resume(); // It stays until it is killed, so that it can be watched.
        },
        { name, counts, wait },
      ),
    );
    awaitWord(shared, 1, 4);
    await allIdle();
    assert.equal(Atomics.load(shared, 0), 0);
    last.kill();
    for (const entered of [1, 2, 3, 4]) {
      awaitWord(shared, 0, entered);
      await allIdle();
      assert.equal(Atomics.load(shared, 0), entered);
      mayLeave.post();
    }
    assert.deepEqual((await Promise.all(waiters.map(({ heard }) => heard()))).sort(), [
      [0, true],
      [1, true],
      [2, false],
      [3, false],
    ]);
    assert.equal(Mutex.open(name).lock().ownerDied, false);
    await Promise.all(waiters.map(({ kill }) => kill()));
  },
);

native(
  'every way of ending is reported, and a killed waiter is no dead holder',
  async ({ Mutex }) => {
    const name = freshName();
    const mutex = Mutex.open(name);
    for (const ending of ['return', 'exit', 'throw', 'SIGTERM', 'thread']) {
      await startProcess(
        ({ Mutex, Thread }, { name, ending }) => {
          if (ending === 'thread')
            return Thread.spawn((mutex) => void mutex.lock(), Mutex.open(name)).join();
          Mutex.open(name).lock();
          if (ending === 'exit') process.exit();
          if (ending === 'throw') require('node:fs').closeSync(2) ?? JSON.parse('{');
          if (ending === 'SIGTERM') process.kill(process.pid);
        },
        { name, ending },
      ).exited;
      assert.equal(
        mutex.withLock((guard) => [guard.ownerDied, guard.markConsistent()][0]),
        true,
        ending,
      );
    }
    const guard = mutex.lock();
    const waiter = startProcess(
      ({ Mutex }, name, say) => Mutex.open(name).lockAsync() && say(),
      name,
    );
    await waiter.heard();
    await untilIdle(waiter.pid);
    await waiter.kill();
    guard.unlock();
    assert.equal(mutex.lock().ownerDied, false);
  },
);

native(
  'closing or collecting a region does not defeat recovery, or its buffer',
  async ({ SharedMemory, posix }) => {
    const name = freshName();
    const region = SharedMemory.open(name, { size: 4 });
    const raw = region.place('pthread_mutex_t', 'raw');
    posix.pthread_mutex_init(
      raw,
      attributes({ posix }, 'mutexattr', {
        pshared: 'PTHREAD_PROCESS_SHARED',
        robust: 'PTHREAD_MUTEX_ROBUST',
      }),
    );
    for (const what of ['class', 'posix', 'buffer']) {
      const holder = startProcess(
        async ({ SharedMemory, posix }, { name, what }, say) => {
          let uncollected = 0;
          const registry = new FinalizationRegistry(() => uncollected--);
          const watched = (object) => {
            uncollected++;
            registry.register(object);
            return object;
          };
          const collect = async () => {
            while (uncollected > 0) await new Promise((done) => setImmediate(done, gc()));
          };
          const kept = (() => {
            const region = watched(SharedMemory.open(name));
            if (what === 'class') watched(region.mutex('m')).lock();
            if (what === 'posix')
              posix.pthread_mutex_lock(watched(region.place('pthread_mutex_t', 'raw')));
            const bytes = what === 'buffer' ? new Uint8Array(region.buffer) : [];
            region.dispose();
            return bytes;
          })();
          await collect();
          // Registries take turns, so after one more round the library's has run too.
          watched({});
          await collect();
          kept[0] = 7;
          say();
          setInterval(() => {}, 1000);
        },
        { name, what },
        { flags: ['--expose-gc'] },
      );
      await holder.heard();
      await holder.kill();
    }
    assert.deepEqual(
      [
        region.mutex('m').tryLock().ownerDied,
        posix.pthread_mutex_trylock(raw),
        new Uint8Array(region.buffer)[0],
      ],
      [true, 'EOWNERDEAD', 7],
    );
  },
);

native(
  'a region that nobody uses is unmapped',
  { flags: ['--expose-gc'] },
  async ({ Mutex, SharedMemory }) => {
    const mapped = () => readFileSync('/proc/self/maps', 'utf8').split('/dev/shm/').length - 1;
    const name = freshName();
    const [first, second] = [Mutex.open(name), Mutex.open(name)];
    assert.equal(mapped(), 1);
    const guard = first.lock();
    assert.throws(() => second.lock(), { code: 'EDEADLK' });
    assert.throws(() => first.dispose(), { code: 'EBUSY' });
    second.dispose();
    guard.unlock();
    first.dispose();
    assert.equal(mapped(), 0);
    assert.equal(SharedMemory.open(freshName(), { size: 1 }).buffer.byteLength, 1);
    while (mapped() > 0) await turn(gc());
  },
);

native('a process killed inside Cond.wait hangs and starves nobody', async ({ SharedMemory }) => {
  const name = freshName();
  const region = SharedMemory.open(name, { size: 8 });
  const [mutex, cond, shared] = [
    region.mutex('m'),
    region.cond('c'),
    new Int32Array(region.buffer),
  ];
  const waitOnce = async ({ SharedMemory }, { name, wait }, say) => {
    const region = SharedMemory.open(name);
    const guard = region.mutex('m').lock();
    say();
    await region.cond('c')[wait](guard);
    new Int32Array(region.buffer)[0]++;
    guard.unlock();
  };
  for (const [round, wake] of ['signal', 'broadcast', 'signal', 'signal'].entries()) {
    const [victim, survivor] = [round % 2, round >> 1].map((awaits) =>
      startProcess(waitOnce, { name, wait: awaits ? 'waitAsync' : 'wait' }),
    );
    await Promise.all([victim.heard(), survivor.heard()]);
    await mutex.withLockAsync(victim.kill);
    cond[wake]();
    assert.deepEqual([await survivor.exited, shared[0]], [[0, null], round + 1]);
  }
});

native(
  'a kill does to a read-write lock, a barrier and a semaphore what the docs say',
  async ({ SharedMemory }) => {
    const name = freshName();
    const region = SharedMemory.open(name, { size: 0 });
    const victim = startProcess(({ SharedMemory }, name, say) => {
      const region = SharedMemory.open(name);
      region.rwlock('written').write();
      region.rwlock('read').read();
      region.semaphore('slots', 2).wait();
      region.barrier('start', 2).waitAsync();
      say();
    }, name);
    await victim.heard();
    await victim.kill();
    assert.equal((await region.rwlock('written').readAsync()).ownerDied, true);
    assert.equal(region.rwlock('read').write().ownerDied, false);
    assert.deepEqual(
      [region.semaphore('slots', 9).value, region.barrier('start', 2).wait()],
      [1, true],
    );
  },
);

native('semaphores, barriers and posix objects work between processes', async (pt) => {
  const { posix } = pt;
  const name = freshName();
  const region = pt.SharedMemory.open(name, { size: 0 });
  const shared = (type) => attributes(pt, type, { pshared: 'PTHREAD_PROCESS_SHARED' });
  const [mutex, cond, barrier, sem] = [
    'pthread_mutex_t',
    'pthread_cond_t',
    'pthread_barrier_t',
    'sem_t',
  ].map((type) => region.place(type, type));
  const made = [
    posix.pthread_mutex_init(mutex, shared('mutexattr')),
    posix.pthread_cond_init(cond, shared('condattr')),
    posix.pthread_barrier_init(barrier, shared('barrierattr'), 2),
    posix.sem_init(sem, 1, 0),
  ];
  assert.deepEqual([...made, posix.pthread_mutex_lock(mutex)], [0, 0, 0, 0, 0]);
  const other = startProcess(({ SharedMemory, posix }, name, say) => {
    const region = SharedMemory.open(name);
    const [mutex, cond, barrier, sem] = [
      'pthread_mutex_t',
      'pthread_cond_t',
      'pthread_barrier_t',
      'sem_t',
    ].map((type) => region.place(type, type));
    say([
      posix.pthread_mutex_init(mutex, null),
      posix.pthread_mutex_lock(mutex),
      posix.pthread_cond_signal(cond),
      posix.pthread_mutex_unlock(mutex),
    ]);
    posix.pthread_barrier_wait(barrier);
    posix.sem_post(sem);
    region.barrier('b', 2).wait();
    region.semaphore('s').post();
  }, name);
  assert.equal(posix.pthread_cond_wait(cond, mutex), 0);
  assert.equal(typeof posix.pthread_barrier_wait(barrier), 'number');
  assert.equal(posix.sem_wait(sem), 0);
  await Promise.all([region.semaphore('s').waitAsync(), region.barrier('b', 2).waitAsync()]);
  assert.deepEqual(await other.heard(), ['EBUSY', 0, 0, 0]);
});

native('cluster workers, Workers and threads count under one named mutex', async () => {
  const { stdout, stderr } = await execute(process.execPath, [
    'test/fixtures/cluster.mjs',
    freshName(),
  ]);
  assert.equal(stdout, '12000\n', stderr);
});
