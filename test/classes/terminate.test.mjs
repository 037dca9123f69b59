import assert from 'node:assert/strict';
import { IN_CLASSES, IN_POSIX, obstacles, RUNNING } from '../fixtures/stuck.mjs';
import { both } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, create, fixture, join, raiseWord, words } from '../support/threads.mjs';

const STOPPED = { code: 'ERR_THREAD_STOPPED', message: /terminate/ };
const KINDS = [{}, { isolated: true }];
const assertPoolWorks = ({ Thread }) => assert.equal(Thread.spawn((n) => n + 1, 1).join(), 2);

function stop(thread, message) {
  thread.terminate();
  assert.throws(() => thread.join(), STOPPED, message);
}

for (const [title, states, options] of [
  ['runs', Object.keys(RUNNING)],
  ['waits in a class', Object.keys(IN_CLASSES)],
  ['waits in a posix function', Object.keys(IN_POSIX)],
  ['is isolated', ['computing', 'awaiting', 'Mutex.lock', 'in a key destructor'], KINDS[1]],
]) {
  both(`terminate stops a thread that ${title}`, (pt) => {
    const held = obstacles(pt);
    for (const state of states) {
      console.log(state);
      const shared = words();
      const routine = { module: fixture('stuck.mjs') };
      const thread = pt.Thread.spawn(routine, { state, held, shared }, options);
      awaitWord(shared);
      assert.throws(() => thread.join({ timeout: 5 }), { code: 'ETIMEDOUT' }, state);
      stop(thread, state);
    }
    assertPoolWorks(pt);
    // A joiner that was terminated has given up its claim.
    held.gate.post();
    held.gate.post();
    held.waiter.join();
    join(pt, held.plainWaiter);
  });
}

both("a terminated thread's locks, reads and permits come back, and no handler runs", (pt) => {
  for (const options of KINDS) {
    const [mutex, written, read] = [new pt.Mutex(), new pt.RwLock(), new pt.RwLock()];
    const [slots, once, shared] = [new pt.Semaphore(1), new pt.Once(), words()];
    const hold = ({ mutex, written, read, slots, once, shared }, { Thread, Key }) => {
      const ran = () => Atomics.add(shared, 1, 1);
      globalThis.kept = [mutex.lock(), written.write(), read.read(), slots.acquire()];
      Thread.onCleanup(ran);
      new Key({ destructor: ran }).set(1);
      try {
        once.run(() => [Atomics.add(shared, 0, 1), Thread.sleep(Infinity)]);
      } finally {
        ran();
      }
    };
    const thread = pt.Thread.spawn(hold, { mutex, written, read, slots, once, shared }, options);
    awaitWord(shared);
    stop(thread);
    assert.deepEqual([mutex.tryLock().ownerDied, written.tryWrite().ownerDied], [true, true]);
    assert.ok(read.tryWrite() && slots.tryAcquire());
    once.run(() => raiseWord(shared, 2));
    assert.deepEqual([...shared], [1, 0, 1, 0]);
  }
});

both('a terminated waiter does not use up a signal, or keep its object busy', (pt) => {
  const [mutex, cond, shared] = [new pt.Mutex(), new pt.Cond(), words()];
  const wait = ({ mutex, cond, shared }) =>
    mutex.withLock((guard) => {
      Atomics.add(shared, 0, 1);
      cond.wait(guard);
    });
  const [victim, other] = [1, 2].map((count) => {
    const thread = pt.Thread.spawn(wait, { mutex, cond, shared });
    awaitWord(shared, 0, count);
    return thread;
  });
  mutex.withLock(() => {});
  stop(victim);
  cond.signal();
  other.join();
  for (const handle of [cond, mutex]) handle.dispose();
});

both('terminate stops threads that are queued or starting', async (pt) => {
  const spin = (shared) => {
    for (;;) Atomics.load(shared, 0);
  };
  for (const options of [...KINDS, ...KINDS]) {
    const threads = Array.from({ length: 3 }, () => pt.Thread.spawn(spin, words(), options));
    for (const thread of threads.reverse()) stop(thread);
    assertPoolWorks(pt);
  }
});

both('terminate racing with the end of a thread never stops the next one', (pt) => {
  for (let round = 0; round < 10; round++) {
    const shared = words();
    const thread = pt.Thread.spawn((shared) => Atomics.add(shared, 0, 1), shared);
    while (Atomics.load(shared, 0) === 0);
    for (const until = performance.now() + round * 0.03; performance.now() < until; );
    thread.terminate();
    assertPoolWorks(pt);
    try {
      assert.equal(thread.join(), 0);
    } catch (error) {
      assert.equal(error.code, STOPPED.code, error);
    }
  }
});

both('a thread can terminate itself, or be terminated by any other', (pt) => {
  for (const options of KINDS) {
    const shared = words();
    const routine = (shared, { Thread }) => {
      try {
        Thread.current().terminate();
      } finally {
        shared[0] = 1;
      }
    };
    assert.throws(() => pt.Thread.spawn(routine, shared, options).join(), STOPPED);
    assert.equal(shared[0], 0);
  }
  const victim = pt.Thread.spawn((_, { Thread }) => Thread.sleep(Infinity));
  pt.Thread.spawn((victim) => [victim.terminate(), victim.terminate()], victim).join();
  assert.throws(() => victim.join(), STOPPED);
});

both('the threads of a terminated thread run on', (pt) => {
  const [children, gate] = [new pt.Channel(), new pt.Semaphore()];
  const parent = pt.Thread.spawn(
    ({ children, gate }, { Thread }) => {
      const child = ({ gate, shared }) => gate.wait() ?? shared.length;
      children.send(Thread.spawn(child, { gate, shared: new Int8Array(new SharedArrayBuffer(3)) }));
      Thread.sleep(Infinity);
    },
    { children, gate },
  );
  const child = children.receive();
  stop(parent);
  gate.post();
  assert.equal(child.join(), 3);
});

both('terminate does nothing once a thread has ended, and refuses foreign ones', async (pt) => {
  for (const options of KINDS) {
    const thread = pt.Thread.spawn(() => 'kept', undefined, options);
    await thread.finished;
    thread.terminate();
    assert.equal(thread.join(), 'kept');
    thread.terminate();
  }
  const refusal = { code: 'ENOTSUP', message: /Thread\.spawn/ };
  assert.throws(() => pt.Thread.current().terminate(), refusal);
  const plain = create(pt, (_, { Thread }) => Thread.current().terminate());
  assert.throws(() => join(pt, plain), refusal);
});

both('terminating a detached thread raises nothing, and lets the process end', async (pt) => {
  for (const options of KINDS) {
    const shared = words();
    const spin = (shared) => {
      for (;;) Atomics.store(shared, 0, 1);
    };
    const start = () => pt.Thread.spawn(spin, shared, { ...options, detached: true });
    const thread = start();
    awaitWord(shared);
    thread.terminate();
    start().terminate();
    await thread.finished;
  }
});

both('finished fulfils however a thread ends, and does not join it', async ({ Thread }) => {
  const sleep = (_, { Thread }) => Thread.sleep(Infinity);
  const threads = [() => 1, () => JSON.parse('{'), sleep, sleep].map((fn) => Thread.spawn(fn));
  const promises = threads.map((thread) => thread.finished);
  assert.equal(threads[0].finished, promises[0]);
  threads[2].cancel();
  threads[3].terminate();
  assert.deepEqual(await Promise.all(promises), Array(4).fill(undefined));
  assert.equal(threads[0].join(), 1);
  for (const [index, error] of [SyntaxError, { code: 'ECANCELED' }, STOPPED].entries())
    assert.throws(() => threads[index + 1].join(), error);
});

both('finished outlasts a join, by any thread, and a dispose', async ({ Thread, Semaphore }) => {
  const gate = new Semaphore();
  const joinElsewhere = (thread) => Thread.spawn((it) => it.join(), thread).join();
  const dispose = (thread) => thread.dispose();
  for (const end of [(it) => it.join(), (it) => it.detach(), joinElsewhere, dispose]) {
    for (const asksFirst of end === dispose ? [true] : [true, false]) {
      const thread = Thread.spawn((gate) => gate.wait(), gate);
      const early = asksFirst && thread.finished;
      if (early) assert.equal(await Promise.race([early, 'running']), 'running');
      gate.post();
      end(thread);
      await (early || thread.finished);
    }
  }
});

both('finished keeps the process alive, but not for itself or after unref', async ({ backend }) => {
  const program = ({ Thread }) => {
    const sleeper = () => Thread.spawn((_, { Thread }) => Thread.sleep(Infinity));
    sleeper()
      .unref()
      .finished.then(() => console.log('never'));
    const later = sleeper();
    later.finished.then(() => console.log('never'));
    later.unref();
    Thread.current().finished.then(() => console.log('never'));
    const last = sleeper().unref();
    last.finished.then(() => console.log('finished'));
    last.ref().cancel();
  };
  const { code, stdout, stderr } = await runProgram(backend, program);
  assert.deepEqual([code, stdout, stderr], [0, 'finished\n', '']);
});

both('a thread that is terminated while it spawns leaves no half-made thread', (pt) => {
  const spawner = (shared, { Thread }) => {
    const argument = {
      get slow() {
        if (Atomics.add(shared, 0, 1) === shared[1]) Thread.sleep(Infinity);
        return shared;
      },
    };
    for (;;) Thread.spawn(() => {}, argument).join();
  };
  for (const stopsAt of [2, -1, -1]) {
    const shared = words().fill(stopsAt, 1);
    const thread = pt.Thread.spawn(spawner, shared);
    awaitWord(shared, 0, 3);
    stop(thread);
  }
  assertPoolWorks(pt);
});

both('what a terminated thread awaited can be disposed of once it is joined', (pt) => {
  const receiver = ({ channel, shared }) => {
    const received = channel.receiveAsync();
    Atomics.store(shared, 0, 1);
    return received;
  };
  for (const options of [{}, {}, ...KINDS]) {
    const [channel, shared] = [new pt.Channel(), words()];
    const thread = pt.Thread.spawn(receiver, { channel, shared }, options);
    awaitWord(shared);
    stop(thread);
    channel.dispose();
    assert.throws(() => channel.size, /disposed/);
  }
});
