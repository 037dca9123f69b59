import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { both, IS_NODE, needs } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, fixture, raiseWord, words } from '../support/threads.mjs';

const STOPPED = { code: 'ERR_THREAD_STOPPED' };
const same = (value) => value;
const count = () => {
  globalThis.jobsRun = (globalThis.jobsRun ?? 0) + 1;
  return globalThis.jobsRun;
};

/** Raises word 0 as it starts, and spins until word 1 is raised. */
function busy(shared) {
  Atomics.add(shared, 0, 1);
  while (!Atomics.load(shared, 1));
  return 'done';
}

async function collect(iterable) {
  const all = [];
  for await (const item of iterable) all.push(item);
  return all;
}

async function withPool({ ThreadPool }, options, body) {
  const pool = new ThreadPool({ size: 1, ...options });
  await body(pool);
  await pool.close();
}

both('a pool runs jobs on warm threads, and a bad value fails only its own', (pt) =>
  withPool(pt, {}, async (pool) => {
    assert.deepEqual([await pool.run(count), pool.runSync(count)], [1, 2]);
    assert.equal(
      pool.runSync(async (n) => n + 1, 1),
      2,
    );
    await assert.rejects(pool.run(same, same), { name: 'DataCloneError' });
    await assert.rejects(
      pool.run(() => Symbol()),
      { name: 'DataCloneError' },
    );
    await assert.rejects(
      pool.run(() => Promise.reject(new RangeError('own'))),
      RangeError,
    );
    await assert.rejects(
      pool.run(() => same),
      /surrounding scope/,
    );
    await assert.rejects(pool.run('name'), /routine must be/);
    const buffer = new ArrayBuffer(1 << 20);
    const grow = (given, { Thread }) => Thread.transfer({ given }, [given]);
    const { given } = await pool.run(grow, buffer, { transfer: [buffer] });
    assert.deepEqual([buffer.byteLength, given.byteLength, await pool.run(count)], [0, 1 << 20, 3]);
  }),
);

both('a bad option of a pool is named', ({ ThreadPool }) => {
  for (const options of [
    { size: 0 },
    { capacity: 0 },
    { detached: true },
    { onError: 1 },
    { stackSize: 'x' },
  ])
    assert.throws(() => new ThreadPool(options), new RegExp(Object.keys(options)[0]));
});

both('callers wait for room in order, and an abort removes a waiting job', (pt) =>
  withPool(pt, { capacity: 2 }, async (pool) => {
    const [shared, controller] = [words(), new AbortController()];
    const first = pool.run(busy, shared);
    awaitWord(shared);
    const { signal } = controller;
    const jobs = [{ signal }, {}, { signal }, {}, {}].map((options) => pool.run(count, 0, options));
    assert.deepEqual([pool.size, pool.running, pool.waiting], [1, 1, 2]);
    controller.abort('stop');
    assert.equal(pool.waiting, 1);
    raiseWord(shared, 1);
    const outcomes = (await Promise.allSettled([first, ...jobs])).map(
      (it) => it.value ?? it.reason,
    );
    assert.deepEqual(outcomes, ['done', 'stop', 1, 'stop', 2, 3]);
  }),
);

both('a job that heeds its signal keeps its thread, and a runaway loses it', (pt) =>
  withPool(pt, {}, async (pool) => {
    const [mutex, shared] = [new pt.Mutex(), words()];
    await pool.run(count);
    const heed = (_, { Thread }) =>
      new Promise((resolve) => Thread.signal.addEventListener('abort', resolve));
    await assert.rejects(pool.run(heed, 0, { timeout: 20 }), { code: 'ETIMEDOUT' });
    assert.equal(await pool.run((_, { Thread }) => Thread.signal.aborted), false);

    function runAway({ mutex, shared }) {
      mutex.lock();
      for (Atomics.add(shared, 0, 1); ; );
    }
    const controller = new AbortController();
    const job = pool.run(runAway, { mutex, shared }, { signal: controller.signal });
    awaitWord(shared);
    controller.abort();
    await assert.rejects(job, { name: 'AbortError' });
    // The grace alone is longer than this timeout.
    assert.equal(await pool.run(count, 0, { timeout: 90 }), 1);
    assert.equal(mutex.lock().ownerDied, true);
  }),
);

both('runSync throws when its thread is lost, also behind another job', (pt) =>
  withPool(pt, {}, async (pool) => {
    assert.throws(() => pool.runSync(busy, words(), { timeout: 20 }), { code: 'ETIMEDOUT' });
    assert.throws(() => pool.runSync((_, { Thread }) => Thread.exit()), STOPPED);
    const ahead = pool.run(busy, words(), { timeout: 20 });
    assert.equal(pool.runSync(count), 1);
    await assert.rejects(ahead, { code: 'ETIMEDOUT' });
  }),
);

both('what a finished job left behind fails no other job, and is reported', async (pt) => {
  const strays = [];
  await withPool(pt, { onError: (error) => strays.push(error.message) }, async (pool) => {
    await pool.run(() => {
      const next = new Promise((resolve) => (globalThis.nextJobRuns = resolve));
      next.then(() => Promise.reject(new Error('rejected')));
      globalThis.thrown = next.then(
        () =>
          new Promise((resolve) =>
            setTimeout(() => {
              setTimeout(resolve, 1);
              throw new Error('thrown');
            }),
          ),
      );
      setTimeout(() => {}, 1e6);
    });
    const next = () => globalThis.nextJobRuns() ?? globalThis.thrown.then(() => 'unharmed');
    assert.equal(await pool.run(next), 'unharmed');
    while (strays.length < 2) await new Promise((resolve) => setTimeout(resolve));
    assert.deepEqual(strays.sort(), ['rejected', 'thrown']);
  });
  await withPool(pt, {}, async (pool) => {
    const crash = () =>
      new Promise(() =>
        setTimeout(() => {
          throw new Error('own');
        }),
      );
    const [failed, next] = await Promise.allSettled([pool.run(crash), pool.run(count)]);
    assert.deepEqual([failed.reason.message, next.value], ['own', 1]);
  });
});

both('key values, cleanup handlers and locks end with their job', (pt) =>
  withPool(pt, {}, async (pool) => {
    const [shared, mutex] = [words(), new pt.Mutex()];
    const key = new pt.Key({ destructor: (shared) => Atomics.add(shared, 0, 1) });
    function use({ key, shared }, { Thread }) {
      const before = key.get();
      key.set(shared);
      Thread.onCleanup(() => Atomics.add(shared, 1, 1));
      return before;
    }
    for (const round of [1, 2])
      assert.deepEqual(
        [await pool.run(use, { key, shared }), shared[0], shared[1]],
        [undefined, round, round],
      );
    await pool.run((mutex) => void mutex.lock(), mutex);
    assert.equal((await mutex.lockAsync()).ownerDied, true);
  }),
);

both('map keeps order, reads only a little ahead, and stops its input', (pt) =>
  withPool(pt, { size: 2, capacity: 4 }, async (pool) => {
    let [read, isClosed] = [0, false];
    function* endless() {
      try {
        for (;;) yield read++;
      } finally {
        isClosed = true;
      }
    }
    let taken = 0;
    for await (const result of pool.map(same, endless())) {
      assert.equal(result, taken++);
      assert.ok(read - taken <= 6, `${read} were read`);
      if (taken === 500) break;
    }
    await assert.rejects(collect(pool.map((n) => n.length, ['a', null, 'b'])), TypeError);
    assert.ok(isClosed);

    const shared = words();
    const unordered = pool.map(busy, [shared, words().fill(1)], { ordered: false });
    assert.equal((await unordered.next()).value, 'done');
    assert.equal(shared[1], 0);
    raiseWord(shared, 1);
    assert.deepEqual(await collect(unordered), ['done']);
  }),
);

both('stream pauses its generator, ends it early, and passes its error on', (pt) =>
  withPool(pt, {}, async (pool) => {
    const shared = words();
    function* endless(shared) {
      try {
        for (;;) yield Atomics.add(shared, 0, 1);
      } finally {
        Atomics.add(shared, 1, 1);
      }
    }
    for await (const item of pool.stream(endless, shared)) {
      assert.ok(shared[0] <= item + 3);
      if (item === 20) break;
    }
    awaitWord(shared, 1);
    const failing = pool.stream(async function* () {
      yield 1;
      throw new RangeError('own');
    });
    assert.equal((await failing.next()).value, 1);
    await assert.rejects(failing.next(), RangeError);
  }),
);

both('close lets the jobs finish, and terminate does not', async ({ ThreadPool }) => {
  const [gentle, harsh] = [0, 1].map(() => new ThreadPool({ size: 1, capacity: 1 }));
  const jobs = [1, 2, 3].map((n) => gentle.run(same, n));
  const closing = gentle.close();
  await assert.rejects(gentle.run(same, 4), { code: 'EPIPE' });
  assert.deepEqual(await Promise.all([...jobs, closing]), [1, 2, 3, undefined]);

  const shared = words();
  const stopped = [1, 2, 3].map(() => assert.rejects(harsh.run(busy, shared), STOPPED));
  awaitWord(shared);
  await Promise.all([harsh.terminate(), ...stopped]);
  assert.deepEqual([shared[0], harsh.running, harsh.waiting], [1, 0, 0]);
});

both("a job's caller gets its async context back", (pt) =>
  withPool(pt, {}, async (pool) => {
    const storage = new AsyncLocalStorage();
    const inContext = (n) => storage.run(n, () => pool.run(same, 0).then(() => storage.getStore()));
    assert.deepEqual(await Promise.all([1, 2].map(inContext)), [1, 2]);
  }),
);

both("an argument that exceeds a thread's heap fails only its own job", async (pt) => {
  needs(pt.capabilities.resourceLimits === 'host', 'this host cannot limit a heap');
  await withPool(pt, { resourceLimits: { maxOldGenerationSizeMb: 16 } }, async (pool) => {
    const huge = Array.from({ length: 1e6 }, (_, index) => ({ index }));
    const [failed, next] = await Promise.allSettled([pool.run(count, huge), pool.run(count)]);
    assert.deepEqual([failed.reason?.code, next.value], [STOPPED.code, 1]);
  });
});

both('a job keeps the process alive, and an idle pool does not', async ({ backend }) => {
  const { code, stdout } = await runProgram(backend, ({ ThreadPool }) => {
    const job = () => new Promise((resolve) => setInterval(resolve, 20, 'answered'));
    new ThreadPool({ size: 2 }).run(job).then(console.log);
  });
  assert.deepEqual([code, stdout], [0, 'answered\n']);
});

both("a replacement loads the pool's modules before it takes a job", (pt) =>
  withPool(pt, {}, async (pool) => {
    const loads = () => globalThis.loads;
    assert.equal(await pool.run(loads), undefined);
    assert.equal(await pool.run({ module: fixture('counts-loads.mjs'), export: 'loads' }), 1);
    await pool.run(count);
    await assert.rejects(pool.run(busy, words(), { timeout: 20 }), { code: 'ETIMEDOUT' });
    assert.deepEqual([await pool.run(loads), await pool.run(count)], [1, 1]);
  }),
);

/** Returns once the pool's thread spins in a timer of a job that has finished. */
async function leaveSpinning(pool) {
  const shared = words();
  const leave = (shared) =>
    void setTimeout(() => {
      for (Atomics.add(shared, 0, 1); ; );
    });
  await pool.run(leave, shared);
  awaitWord(shared);
}

both('a thread that is stuck between jobs is replaced, and cannot hold up close', async (pt) => {
  const strays = [];
  await withPool(pt, { onError: (error) => strays.push(error) }, async (pool) => {
    await leaveSpinning(pool);
    await assert.rejects(pool.run(count, 0, { timeout: 20 }), { code: 'ETIMEDOUT' });
    assert.equal(pool.runSync(count), 1);
    await leaveSpinning(pool);
  });
  while (strays.length < 2) await new Promise((resolve) => setTimeout(resolve));
  for (const stray of strays) assert.match(stray.message, /earlier job left behind/);
});

both('close ends a map with EPIPE, after the results of the jobs that it had', async (pt) => {
  const pool = new pt.ThreadPool({ size: 1, capacity: 2 });
  const results = [];
  const loop = async () => {
    for await (const result of pool.map(same, Array(100).keys())) {
      results.push(result);
      await pool.close();
    }
  };
  await assert.rejects(loop, { code: 'EPIPE' });
  assert.deepEqual(results, [...results.keys()]);
  assert.ok(results.length > 0);
});

function* ones() {
  for (;;) yield 1;
}

both('a stream that nobody reads does not keep the process alive', async ({ backend }) => {
  const { code, stdout } = await runProgram(backend, async ({ ThreadPool }) => {
    globalThis.items = new ThreadPool({ size: 1 }).stream(async function* () {
      for (;;) yield await new Promise((resolve) => setTimeout(resolve, 20, 'item'));
    });
    for (const _ of [1, 2]) console.log((await globalThis.items.next()).value);
  });
  assert.deepEqual([code, stdout], [0, 'item\nitem\n']);
});

async function collectGarbageUntil(isDone) {
  while (!isDone()) {
    gc();
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}

both('a stream that is collected gives its thread back', { flags: ['--expose-gc'] }, (pt) =>
  withPool(pt, {}, async (pool) => {
    await (() => pool.stream(ones).next())();
    await collectGarbageUntil(() => pool.running === 0);
    assert.equal(await pool.run(count), 1);
  }),
);

both('a collected pool finishes its jobs, and ends', { flags: ['--expose-gc'] }, async (pt) => {
  const shared = words();
  let isCollected = false;
  const registry = new FinalizationRegistry(() => (isCollected = true));
  const job = (() => {
    const pool = new pt.ThreadPool({ size: 1 });
    registry.register(pool);
    return pool.run(busy, shared);
  })();
  await collectGarbageUntil(() => isCollected && registry);
  raiseWord(shared, 1);
  assert.equal(await job, 'done');
  await collectGarbageUntil(() => pt.Thread.stats().retiredBy.isolated === 1);
});

both("map's timeout does not count the wait behind the inputs that it read ahead", (pt) =>
  withPool(pt, { onError() {} }, async (pool) => {
    const nap = (ms, { Thread }) => Thread.sleep(ms);
    await pool.run(nap, 0);
    assert.equal((await collect(pool.map(nap, Array(17).fill(40), { timeout: 400 }))).length, 17);
    const TIMED_OUT = { code: 'ETIMEDOUT' };
    await assert.rejects(collect(pool.map(busy, [words()], { timeout: 20 })), TIMED_OUT);
    await leaveSpinning(pool);
    await assert.rejects(collect(pool.map(same, [1], { timeout: 20 })), TIMED_OUT);
  }),
);

both('the threads of a pool end when the thread that made it is terminated', async (pt) => {
  const [mutex, shared] = [new pt.Mutex(), words()];
  function own(arg, { ThreadPool }) {
    return new ThreadPool({ size: 1 }).run(({ mutex, shared }) => {
      mutex.lock();
      Atomics.add(shared, 0, 1);
      return new Promise((resolve) => setTimeout(resolve, 1e6));
    }, arg);
  }
  const owner = pt.Thread.spawn(own, { mutex, shared });
  awaitWord(shared);
  owner.terminate();
  assert.throws(() => owner.join(), STOPPED);
  assert.equal((await mutex.lockAsync()).ownerDied, true);
});

both('a job that nothing can settle fails, also in the pool of a thread', async (pt) => {
  needs(IS_NODE, 'a browser does not show what is pending');
  const own = (_, { ThreadPool }) => new ThreadPool({ size: 1 }).run(() => new Promise(() => {}));
  const UNSETTLED = { code: 'ERR_THREAD_UNSETTLED' };
  await assert.rejects(own(0, pt), UNSETTLED);
  await assert.rejects(pt.Thread.spawn(own).joinAsync(), UNSETTLED);
});

both('a job that paused streams keep from starting is reported', async ({ ThreadPool }) => {
  needs(IS_NODE, 'browsers give warnings to the console');
  const pool = new ThreadPool({ size: 1 });
  const items = pool.stream(function* () {
    for (;;) yield 1;
  });
  await items.next();
  const warned = new Promise((resolve) => process.once('warning', resolve));
  const waiting = pool.run(same, 7);
  assert.throws(() => pool.runSync(same, 1), { code: 'EDEADLK', message: /larger size/ });
  assert.equal((await warned).code, 'POSIX_THREADS_DEADLOCK');
  await items.return();
  assert.equal(await waiting, 7);
});
