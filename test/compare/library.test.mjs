// Which cells say that the library answered for the host. The scenarios are a user's own.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { BACKENDS, root } from '../support/harness.mjs';
import { byId, compareJson, folderWith } from './support.mjs';

process.env.PT_ENTRY = join(root, 'dist/load.js');

function inThread(posix, routine, argument) {
  const [thread, result] = [{ value: null }, { value: null }];
  posix.pthread_create(thread, null, routine, argument);
  posix.pthread_join(thread.value, result);
  return result.value;
}

function keyWith(posix, destructor) {
  const key = { value: null };
  posix.pthread_key_create(key, destructor);
  return key.value;
}

const setKey = (key, { posix }) => posix.pthread_setspecific(key, 1);

// Each has the status and the phrase that it should get, and may be for one backend only.
const CASES = {
  hostOnly: {
    run({ posix }) {
      posix.pthread_once(posix.PTHREAD_ONCE_INIT(), () => {});
      inThread(
        posix,
        setKey,
        keyWith(posix, () => {}),
      );
      return inThread(posix, (_, { posix }) => posix.pthread_exit(1));
    },
  },
  handlerOnAnotherThread: {
    library: 'keeps the cleanup handlers',
    run: ({ posix }) => inThread(posix, (_, { posix }) => posix.pthread_cleanup_push(() => {})),
  },
  awaitedDestructor: {
    library: 'runs the destructors',
    run: ({ posix }) =>
      inThread(
        posix,
        setKey,
        keyWith(posix, async () => {}),
      ),
  },
  failedOnce: {
    library: 'resets the once control',
    run: ({ posix }) =>
      inThread(posix, (_, { posix }) =>
        posix.pthread_once(posix.PTHREAD_ONCE_INIT(), () => posix.pthread_exit(0)),
      ),
  },
  everySignalBlocked: {
    library: 'leaves the fault signals unblocked',
    run({ posix }) {
      const set = posix.sigset_t();
      posix.sigfillset(set);
      return posix.pthread_sigmask(posix.SIG_BLOCK, set);
    },
  },
  leastStack: {
    library: 'enlarges the stack',
    run({ posix }) {
      const [attr, thread] = [posix.pthread_attr_t(), { value: null }];
      posix.pthread_attr_init(attr);
      posix.pthread_attr_setstacksize(attr, posix.PTHREAD_STACK_MIN);
      return posix.pthread_create(thread, attr, () => {}) || posix.pthread_join(thread.value);
    },
  },
  classes: { library: 'implements the classes', run: ({ Mutex }) => Boolean(new Mutex()) },
  guardOnAnotherThread: {
    guarded: true,
    run: ({ posix }) =>
      inThread(posix, (_, { posix }) => posix.pthread_mutex_lock(posix.pthread_mutex_t())),
  },
  guardInWorker: {
    only: 'wasm',
    library: 'refuses a call',
    async run() {
      const { Worker } = await import('node:worker_threads');
      const source = `const { posix } = require(process.env.PT_ENTRY).loadNow('wasm');
        posix.pthread_mutex_lock(posix.pthread_mutex_t());`;
      return new Promise((resolve) => new Worker(source, { eval: true }).on('exit', resolve));
    },
  },
  guardInJavaScript: { library: 'refuses a call', run: ({ posix }) => posix.sem_unlink('/a\0b') },
  guardBeforeCrash: {
    status: 'crashed',
    library: 'refuses a call',
    run({ posix }) {
      posix.pthread_mutex_lock(posix.pthread_mutex_t());
      process.kill(process.pid, 'SIGKILL');
    },
  },
  mainExit: {
    status: 'crashed',
    library: 'ends the main thread',
    run: ({ posix }) => posix.pthread_exit(),
  },
  interruptedWait: {
    only: 'native',
    library: 'waits again after EINTR',
    run({ posix }) {
      const sem = posix.sem_t();
      posix.sem_init(sem, 0, 0);
      process.on('SIGUSR2', () => {});
      // Of so many signals, one comes while the wait is in the host.
      const pester = ({ sem, waiter }, { posix }) => {
        for (let sent = 0; sent < 100 && posix.pthread_kill(waiter, posix.SIGUSR2) === 0; sent++)
          posix.nanosleep({ tv_sec: 0, tv_nsec: 1e6 });
        posix.sem_post(sem);
      };
      const thread = { value: null };
      posix.pthread_create(thread, null, pester, { sem, waiter: posix.pthread_self() });
      return posix.sem_wait(sem) || posix.pthread_join(thread.value);
    },
  },
};

async function rowsOf(cases, ...args) {
  const source = [
    `${inThread}\n${keyWith}\nconst setKey = ${setKey};`,
    ...Object.entries(cases).map(
      ([id, { run }]) =>
        `export const ${id} = ${String(run).replace(/^(async )?run/, '$1function')};`,
    ),
  ].join('\n');
  return byId(await compareJson([join(folderWith({ 'own.mjs': source }), 'own.mjs'), ...args]));
}

let rows;
before(async () => {
  rows = await rowsOf(CASES);
});

for (const [id, { only, status = 'returned', library, guarded }] of Object.entries(CASES)) {
  test(`${id} is ${library || guarded ? 'marked' : 'not marked'}`, () => {
    for (const backend of BACKENDS.filter((backend) => (only ?? backend) === backend)) {
      const cell = rows[id][backend];
      assert.deepEqual(
        [backend, cell.status, cell.library, cell.guarded],
        [backend, status, library, guarded],
      );
    }
  });
}

test('a scenario that hangs keeps its mark', async () => {
  const run = ({ posix }) => {
    posix.pthread_setcanceltype(posix.PTHREAD_CANCEL_ASYNCHRONOUS);
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  };
  const { stuck } = await rowsOf({ stuck: { run } }, '--timeout', '2000');
  for (const { status, library } of BACKENDS.map((backend) => stuck[backend]))
    assert.deepEqual([status, library], ['hung', 'keeps the cancel state and type']);
});
