// Requests that are in flight when a thread ends. Opening a FIFO keeps one in flight until the test
// opens the other end.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { both, root, temporaryFolder } from '../support/harness.mjs';
import { descriptorsOf, untilDrained } from '../support/pool.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, words } from '../support/threads.mjs';

function newFifo() {
  const fifo = `${temporaryFolder()}/fifo`;
  execFileSync('mkfifo', [fifo]);
  return fifo;
}

const letFinish = (fifo, otherEnd = 'w') => closeSync(openSync(fifo, otherEnd));
const environmentId = () => require('node:worker_threads').threadId;

both('a stream that is closing gives its descriptor back', ({ Thread }) => {
  const file = `${root}package-lock.json`;
  const head = async ({ file, leavesTimer }) => {
    if (leavesTimer) AbortSignal.timeout(1e6);
    for await (const chunk of require('node:fs').createReadStream(file)) return chunk.length;
  };
  for (const isolated of [false, true]) {
    for (const leavesTimer of [false, true]) {
      Thread.spawn(head, { file, leavesTimer }, { isolated }).join();
      untilDrained(Thread);
      assert.equal(descriptorsOf(file), 0, `isolated ${isolated}, timer ${leavesTimer}`);
    }
  }
});

both("a stream's file is closed with its environment, and no other descriptor", ({ Thread }) => {
  const [streamed, opened] = [`${root}README.md`, `${root}LICENSE`];
  const leave = async ({ streamed, opened, isTerminated }, { Thread }) => {
    const { createReadStream, openSync } = require('node:fs');
    const { once } = require('node:events');
    await once(createReadStream(streamed).resume(), 'close');
    createReadStream('', { fd: openSync(opened) });
    await once(createReadStream(opened, { autoClose: false }), 'open');
    await once(createReadStream(streamed), 'open');
    if (isTerminated) Thread.current().terminate();
    setTimeout(Boolean, 1e6);
  };
  for (const isTerminated of [false, true]) {
    const thread = Thread.spawn(leave, { streamed, opened, isTerminated });
    if (isTerminated) assert.throws(() => thread.join(), { code: 'ERR_THREAD_STOPPED' });
    else thread.join();
    while (descriptorsOf(streamed) > 0) Thread.sleep(1);
  }
  assert.equal(descriptorsOf(opened), 4);
});

both('work that is finishing as the routine returns costs no environment', ({ Thread }) => {
  for (const routine of [
    async (file) => {
      const input = require('node:fs').createReadStream(file);
      for await (const _ of require('node:readline').createInterface({ input }));
    },
    (file) => void require('node:fs/promises').readFile(file),
    () => void require('node:zlib').gzip('text', () => {}),
    () => void require('node:net').createServer().listen(0).close(),
  ]) {
    Thread.spawn(routine, `${root}README.md`).join();
    untilDrained(Thread);
    assert.deepEqual(Thread.stats().retiredBy, {}, String(routine));
  }
});

// Node 26 does the work of readFile and writeFile in jobs that it does not list as requests.
for (const [call, otherEnd] of [
  ['open', 'w'],
  ['readFile', 'w'],
  ['writeFile', 'r'],
])
  both(
    `the join does not wait for fs.${call}, and nobody else gets its environment`,
    async (pt) => {
      const { Thread } = pt;
      await Thread.prewarm(2);
      const [fifo, shared] = [newFifo(), words()];
      const leave = ({ call, fifo, shared }) => {
        const fs = require('node:fs');
        const count = () => Atomics.add(shared, 0, 1);
        ({
          open: () => fs.open(fifo, 'r', (_, descriptor) => fs.close(descriptor, count)),
          readFile: () => fs.readFile(fifo, count),
          writeFile: () => fs.writeFile(fifo, '', count),
        })[call]();
        return require('node:worker_threads').threadId;
      };
      const draining = Thread.spawn(leave, { call, fifo, shared }).join();
      assert.notEqual(Thread.spawn(environmentId).join(), draining);
      assert.equal(shared[0], 0);
      letFinish(fifo, otherEnd);
      untilDrained(Thread);
      assert.equal(shared[0], 1);
      assert.equal(Thread.spawn(environmentId).join(), draining);
    },
  );

both('timers and handles are dropped while requests finish', ({ Thread }) => {
  const leave = async ({ fifo, shared }) => {
    const fs = require('node:fs');
    const stray = () => Atomics.add(shared, 1, 1);
    const server = require('node:net').createServer(stray).listen(`${fifo}.socket`);
    await require('node:events').once(server, 'listening');
    setInterval(() => Atomics.load(shared, 2) && stray(), 1);
    fs.open(fifo, 'r', () => {
      setImmediate(stray);
      setTimeout(stray);
      require('node:net').connect(`${fifo}.socket`).on('error', Boolean);
      require('node:crypto').pbkdf2('', '', 20_000, 8, 'sha1', () => Atomics.add(shared, 0, 1));
    });
  };
  for (const isolated of [false, true]) {
    const [fifo, shared] = [newFifo(), words()];
    Thread.spawn(leave, { fifo, shared }, { isolated }).join();
    Atomics.store(shared, 2, 1);
    letFinish(fifo);
    untilDrained(Thread);
    assert.deepEqual([shared[0], shared[1]], [1, 0]);
  }
});

both('a child that the routine has just killed is reaped', ({ Thread }) => {
  const kill = () => {
    const child = require('node:child_process').spawn('sleep', ['60']);
    return child.kill() && child.pid;
  };
  const pid = Thread.spawn(kill).join();
  untilDrained(Thread);
  assert.equal(existsSync(`/proc/${pid}`), false);
});

both('a chain of requests without end is cut off, and its errors are dropped', ({ Thread }) => {
  const chain = () => {
    const again = () => require('node:fs').stat('.', () => again() ?? JSON.parse('{'));
    again();
  };
  Thread.spawn(chain).join();
  untilDrained(Thread);
  assert.equal(Thread.stats().retired, 1);
  assert.equal(Thread.spawn(() => 'next').join(), 'next');
});

both(
  'the error of a request that is done as the routine returns reaches no joiner',
  ({ Thread }) => {
    const leave = () => {
      const fs = require('node:fs');
      fs.stat('.', () => JSON.parse('{'));
      for (let call = 0; call < 1000; call++) fs.statSync('.');
      return 'returned';
    };
    for (let round = 0; round < 5; round++) assert.equal(Thread.spawn(leave).join(), 'returned');
  },
);

both('no callback runs under a lock that its thread has lost', ({ Thread, Mutex }) => {
  const leave = ({ mutex, shared }) => {
    mutex.withLock(async () => {
      for (;;) Atomics.add(shared, 0, Boolean(await require('node:fs/promises').stat('.')));
    });
  };
  for (const isolated of [false, true]) {
    const [mutex, shared] = [new Mutex(), words()];
    const thread = Thread.spawn(leave, { mutex, shared }, { isolated });
    awaitWord(shared);
    const guard = mutex.lock();
    const seen = shared[0];
    thread.join();
    untilDrained(Thread);
    assert.deepEqual([guard.ownerDied, shared[0]], [true, seen]);
  }
});

// The pool has one thread, so the hash stays in flight for as long as the FIFO does.
const endWhileHashing = async ({ Thread, Mutex, Semaphore }, { fifo, how, isolated }) => {
  const fs = require('node:fs');
  const routine = async ({ fifo, how, mutex, started, shared }, { Thread, Semaphore }) => {
    const bcrypt = require('bcrypt');
    const salt = bcrypt.genSaltSync(4);
    if (how === 'holds') mutex.lock();
    require('node:fs').open(fifo, 'r', () => {});
    const hashing = (async () => {
      try {
        do await bcrypt.hash('secret', salt);
        while (how === 'loops');
      } finally {
        shared[0] = 1;
      }
    })();
    const chain = () => bcrypt.hash('secret', salt, chain);
    if (how === 'chains') chain();
    started.post();
    if (how === 'throws') throw new Error('late');
    if (how === 'exits') Thread.exit('exited');
    if (how === 'cancel') await new Semaphore().waitAsync();
    if (how === 'terminate') await hashing;
    return 'returned';
  };
  const [mutex, started] = [new Mutex(), new Semaphore()];
  const shared = new Int32Array(new SharedArrayBuffer(4));
  const letFinish = () => fs.closeSync(fs.openSync(fifo, 'w'));
  const thread = Thread.spawn(routine, { fifo, how, mutex, started, shared }, { isolated });
  started.wait();
  if (how === 'cancel' || how === 'terminate') thread[how]();
  if (how === 'holds') letFinish();
  const outcome = await thread.joinAsync().catch((error) => error.code ?? error.message);
  if (how !== 'holds') letFinish();
  process.on('exit', () => fs.writeSync(1, `${outcome} ${shared[0]}`));
  if (how === 'process.exit') process.exit(0);
};

for (const [how, expected] of Object.entries({
  returns: /^returned 1$/,
  throws: /^late 1$/,
  exits: /^exited 1$/,
  cancel: /^ECANCELED 1$/,
  terminate: /^ERR_THREAD_STOPPED 0$/,
  holds: /^returned [01]$/,
  loops: /^returned 0$/,
  chains: /^returned 1$/,
  'process.exit': /^returned 1$/,
})) {
  both(`the process survives an addon's request in flight: ${how}`, async ({ backend }) => {
    const env = { UV_THREADPOOL_SIZE: '1' };
    const run = async (isolated) => {
      const argument = { fifo: newFifo(), how, isolated };
      const child = await runProgram(backend, endWhileHashing, { argument, env });
      assert.deepEqual([child.code, child.signal], [0, null], child.stderr);
      assert.match(child.stdout, expected);
    };
    await Promise.all([false, true].map(run));
  });
}
