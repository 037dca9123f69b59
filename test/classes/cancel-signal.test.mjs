import assert from 'node:assert/strict';
import { getEventListeners } from 'node:events';
import { both } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, words } from '../support/threads.mjs';

const CANCELED = { code: 'ECANCELED' };
const KINDS = [{}, { isolated: true }];
const sleep = (_, { Thread }) => Thread.sleep(Infinity);

/** Cancels the thread once it has raised the first word, and gives it. */
function cancelled({ Thread }, routine, shared = words(), options = {}) {
  const thread = Thread.spawn(routine, shared, options);
  awaitWord(shared);
  thread.cancel();
  return thread;
}

both('aborting the signal option cancels its threads', ({ Thread }) => {
  const controller = new AbortController();
  const { signal } = controller;
  const threads = KINDS.map((kind) => Thread.spawn(sleep, undefined, { ...kind, signal }));
  controller.abort(new Error('mine'));
  for (const thread of threads) assert.throws(() => thread.join(), CANCELED);
});

both("a thread that its signal cancelled has the signal's reason as cause", async ({ Thread }) => {
  const joins = [(it) => it.join(), (it) => it.joinAsync(), (it) => Thread.joinAll([it])];
  for (const join of joins) {
    for (const isAborted of [false, true]) {
      const [controller, cause] = [new AbortController(), new Error('mine')];
      if (isAborted) controller.abort(cause);
      const thread = Thread.spawn(sleep, undefined, { signal: controller.signal });
      controller.abort(cause);
      const hasCause = (error) => error.code === CANCELED.code && error.cause === cause;
      await assert.rejects(async () => join(thread), hasCause);
    }
  }
  const thread = Thread.spawn(sleep, undefined, { signal: new AbortController().signal });
  thread.cancel();
  assert.throws(
    () => thread.join(),
    (error) => error.code === CANCELED.code && !('cause' in error),
  );
});

both('with an aborted signal the routine never runs, and nothing moves', async ({ Thread }) => {
  for (const kind of KINDS) {
    const [shared, buffer] = [words(), new ArrayBuffer(8)];
    const options = { ...kind, signal: AbortSignal.abort(), transfer: [buffer] };
    const thread = Thread.spawn(({ shared }) => shared.fill(1), { shared, buffer }, options);
    await thread.finished;
    assert.throws(() => thread.join(), CANCELED);
    assert.deepEqual([shared[0], buffer.byteLength], [0, 8]);
  }
  assert.throws(() => Thread.spawn(sleep, 0, { signal: {} }), /^TypeError.*AbortSignal/);
});

both('a signal is let go when its thread ends, and then cancels no other', async ({ Thread }) => {
  const controller = new AbortController();
  const { signal } = controller;
  for (let round = 0; round < 20; round++) Thread.spawn(() => {}, 0, { signal }).join();
  await Thread.spawn(() => {}, 0, { signal, detached: true }).finished;
  while (getEventListeners(signal, 'abort').length > 0) await new Promise(setImmediate);
  const gate = words();
  const other = Thread.spawn(
    (gate, pt) => [Atomics.wait(gate, 0, 0), pt.Thread.testCancel(), 'not cancelled'].at(-1),
    gate,
  );
  controller.abort();
  Atomics.store(gate, 0, 1);
  Atomics.notify(gate, 0);
  assert.equal(other.join(), 'not cancelled');
});

both('a signal does not keep the process alive for an unreferenced thread', async ({ backend }) => {
  const { code, stderr } = await runProgram(backend, ({ Thread }) => {
    const { signal } = new AbortController();
    Thread.spawn((_, { Thread }) => Thread.sleep(Infinity), 0, { signal }).unref();
  });
  assert.deepEqual([code, stderr], [0, '']);
});

const OBEDIENT = {
  'a timer': async (shared, { Thread: { signal } }) => {
    const { setTimeout } = await import('node:timers/promises');
    Atomics.add(shared, 0, 1);
    await setTimeout(1e9, 0, { signal });
  },
  throwIfAborted: (shared, { Thread: { signal } }) => {
    for (Atomics.add(shared, 0, 1); ; ) signal.throwIfAborted();
  },
  'a listener alone': (shared, { Thread: { signal } }) =>
    new Promise((_, reject) => {
      signal.onabort = () => reject(signal.reason);
      setImmediate(() => Atomics.add(shared, 0, 1));
    }),
  'AbortSignal.any': async (shared, { Thread }) => {
    const { setTimeout } = await import('node:timers/promises');
    const signal = AbortSignal.any([Thread.signal]);
    Atomics.add(shared, 0, 1);
    await setTimeout(1e9, 0, { signal });
  },
  lockAsync: async (shared, { Thread, Mutex }) => {
    const mutex = new Mutex();
    await mutex.lockAsync();
    Atomics.add(shared, 0, 1);
    await mutex.lockAsync({ signal: Thread.signal });
  },
  'a first read after the request': (shared, { Thread }) => {
    Thread.current().cancel();
    Atomics.add(shared, 0, 1);
    throw Thread.signal.reason;
  },
};

both('a routine that fails because of Thread.signal counts as cancelled', (pt) => {
  for (const [name, routine] of Object.entries(OBEDIENT)) {
    console.log(name);
    assert.throws(() => cancelled(pt, routine).join(), CANCELED, name);
  }
  assert.throws(() => cancelled(pt, OBEDIENT['a timer'], words(), KINDS[1]).join(), CANCELED);
});

both('a cancelled routine may still return, or fail in a way of its own', (pt) => {
  const returns = (shared, { Thread }) => {
    for (Atomics.add(shared, 0, 1); !Thread.signal.aborted; );
    return 'partial';
  };
  assert.equal(cancelled(pt, returns).join(), 'partial');
  const fails = (shared, { Thread }) => {
    for (Atomics.add(shared, 0, 1); !Thread.signal.aborted; );
    AbortSignal.abort().throwIfAborted();
  };
  assert.throws(() => cancelled(pt, fails).join(), { name: 'AbortError' });
});

both('each thread has its own signal, and using it costs no environment', ({ Thread }) => {
  const { signal: main } = Thread;
  assert.deepEqual([main.aborted, Thread.signal === main], [false, true]);
  const routine = async (cancels, { Thread }) => {
    const { signal } = Thread;
    await new Promise(setImmediate);
    if (cancels) Thread.current().cancel();
    globalThis.uses = (globalThis.uses ?? 0) + 1;
    return [signal.aborted, signal instanceof AbortSignal, globalThis.uses];
  };
  const results = Array.from({ length: 12 }, (_, index) => Thread.spawn(routine, index % 2).join());
  for (const [index, [aborted, isSignal]] of results.entries())
    assert.deepEqual([aborted, isSignal], [index % 2 === 1, true]);
  assert.ok(results.some(([, , uses]) => uses > 2));
});

both('Thread.signal passes a cancel request on to nested threads', (pt) => {
  for (const method of ['join', 'joinAsync']) {
    const [children, shared] = [new pt.Channel(), words()];
    const parent = pt.Thread.spawn(
      ({ children, shared, method }, { Thread }) => {
        const sleep = (_, { Thread }) => Thread.sleep(Infinity);
        const child = Thread.spawn(sleep, 0, { signal: Thread.signal });
        children.send(child);
        Atomics.add(shared, 0, 1);
        return child[method]();
      },
      { children, shared, method },
    );
    awaitWord(shared);
    parent.cancel();
    assert.throws(() => parent.join(), CANCELED, method);
    assert.throws(() => children.receive().join(), CANCELED, method);
  }
});

both('with cancellation disabled, Thread.signal still tells of a request', ({ Thread }) => {
  const routine = async (_, { Thread, posix }) => {
    const aborted = new Promise((resolve) => Thread.signal.addEventListener('abort', resolve));
    posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_DISABLE, null);
    Thread.current().cancel();
    await aborted;
    Thread.testCancel();
    return 'in its own time';
  };
  assert.equal(Thread.spawn(routine).join(), 'in its own time');
});
