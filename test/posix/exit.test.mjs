import assert from 'node:assert/strict';
import { closeSync, fstatSync } from 'node:fs';
import { both } from '../support/harness.mjs';
import {
  awaitWord,
  create,
  fixture,
  join,
  raiseWord,
  read,
  run,
  words,
} from '../support/threads.mjs';

for (const ending of ['exit', 'return', 'cancel', 'exit from a timer']) {
  both(`${ending}: handlers run in reverse, then destructors, then join`, (pt) => {
    const log = words(8);
    const key = { value: null };
    pt.posix.pthread_key_create(key, (log) => {
      log[++log[0]] = 3;
    });
    const result = run(
      pt,
      ({ log, key, ending }, { posix }) => {
        const note = (step) => {
          log[++log[0]] = step;
        };
        posix.pthread_setspecific(key, log);
        posix.pthread_cleanup_push(() => note(posix.pthread_getspecific(key) === log ? 2 : -1));
        posix.pthread_cleanup_push(note, 1);
        posix.pthread_cleanup_push(note, -1);
        posix.pthread_cleanup_pop(0);
        if (ending === 'return') return 'value';
        if (ending === 'exit') posix.pthread_exit('value');
        if (ending !== 'cancel')
          return new Promise(() => setTimeout(() => posix.pthread_exit('value')));
        posix.pthread_cancel(posix.pthread_self());
        posix.pthread_testcancel();
      },
      { log, key: key.value, ending },
    );
    assert.equal(result, ending === 'cancel' ? pt.posix.PTHREAD_CANCELED : 'value');
    assert.deepEqual([...log.slice(0, 4)], [3, 1, 2, 3]);
  });
}

both('a routine that catches its exit cannot carry on', (pt) => {
  const shared = words();
  const result = run(
    pt,
    async (shared, { posix }) => {
      for (const call of [
        () => posix.pthread_exit('first'),
        () => posix.pthread_exit('second'),
        posix.pthread_self,
      ]) {
        try {
          call();
        } catch {
          shared[0]++;
        }
      }
      await new Promise(() => {});
    },
    shared,
  );
  assert.deepEqual([result, shared[0]], ['first', 3]);
});

both('a destructor that sets its value again runs a limited number of times', (pt) => {
  const shared = words();
  const key = {};
  pt.posix.pthread_key_create(key, (value, { posix }) => {
    value.shared[0]++;
    posix.pthread_setspecific(value.key, value);
  });
  run(pt, (value, { posix }) => posix.pthread_setspecific(value.key, value), {
    shared,
    key: key.value,
  });
  assert.equal(shared[0], pt.posix.PTHREAD_DESTRUCTOR_ITERATIONS);
});

both('async and module destructors finish before join, and their errors reach it', (pt) => {
  const withDestructor = (destructor) => {
    const [key, shared] = [{}, words()];
    pt.posix.pthread_key_create(key, destructor);
    run(pt, ({ key, shared }, { posix }) => posix.pthread_setspecific(key, shared), {
      key: key.value,
      shared,
    });
    return shared[0];
  };
  assert.equal(withDestructor({ module: fixture('routines.mjs'), export: 'store' }), 42);
  assert.equal(
    withDestructor(async (shared) =>
      Atomics.store(shared, 0, await new Promise((done) => setTimeout(done, 1, 7))),
    ),
    7,
  );
  assert.throws(() => withDestructor(() => JSON.parse('{')), SyntaxError);
});

both('key values do not pass to the next thread, and a deleted key has no destructor', (pt) => {
  const { posix } = pt;
  const shared = words();
  const key = read((out) => posix.pthread_key_create(out, (shared) => Atomics.add(shared, 0, 1)));
  const swap = ({ key, shared, remove }, { posix }) => {
    const before = posix.pthread_getspecific(key);
    posix.pthread_setspecific(key, shared);
    if (remove) posix.pthread_key_delete(key);
    return before;
  };
  assert.deepEqual(
    [false, true].map((remove) => run(pt, swap, { key, shared, remove })),
    [null, null],
  );
  assert.equal(shared[0], 1);
  assert.equal(posix.pthread_setspecific(key, 1), 'EINVAL');
});

both('exiting releases neither mutexes nor descriptors', (pt) => {
  const mutex = pt.posix.PTHREAD_MUTEX_INITIALIZER();
  const descriptor = run(
    pt,
    (mutex, { posix }) => {
      posix.pthread_mutex_lock(mutex);
      setInterval(() => {}, 1000); // so that the environment is retired too
      posix.pthread_exit(require('node:fs').openSync('.', 'r'));
    },
    mutex,
  );
  run(pt, () => {});
  assert.equal(pt.posix.pthread_mutex_trylock(mutex), 'EBUSY');
  assert.ok(fstatSync(descriptor).isDirectory());
  closeSync(descriptor);
});

both(
  'on the main thread it lets the others finish, and the process exits with 0',
  {
    check: ({ code, stdout }) => assert.deepEqual([code, stdout], [0, 'handler\nthread\n']),
  },
  (pt) => {
    const shared = words();
    create(
      pt,
      (shared) => {
        Atomics.wait(shared, 0, 0);
        console.log('thread');
      },
      shared,
    );
    pt.posix.pthread_cleanup_push(() => {
      console.log('handler');
      raiseWord(shared);
    });
    process.exitCode = 9;
    setTimeout(() => console.log('a timer of the ended thread'));
    pt.posix.pthread_exit(null);
    console.log('returned');
  },
);

both('a cancel request waits while disabled, and wakes a sleeper or a joiner', (pt) => {
  const { posix } = pt;
  const shared = words();
  const sleeper = create(
    pt,
    (shared, { posix }) => {
      posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_DISABLE, null);
      Atomics.add(shared, 0, 1);
      Atomics.wait(shared, 1, 0);
      posix.pthread_testcancel();
      shared[2] = 1;
      posix.pthread_setcancelstate(posix.PTHREAD_CANCEL_ENABLE, null);
      posix.nanosleep({ tv_sec: 1000, tv_nsec: 0 });
    },
    shared,
  );
  const joiner = create(pt, (thread, { posix }) => posix.pthread_join(thread, null), sleeper);
  awaitWord(shared);
  for (const thread of [joiner, sleeper]) assert.equal(posix.pthread_cancel(thread), 0);
  assert.equal(join(pt, joiner), posix.PTHREAD_CANCELED);
  raiseWord(shared, 1);
  assert.deepEqual([join(pt, sleeper), shared[2]], [posix.PTHREAD_CANCELED, 1]);
});
