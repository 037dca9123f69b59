// Pooled environments under pressure. PT_RUNS and PT_SEED make these longer or different.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';
import { setTimeout as pause } from 'node:timers/promises';
import { both, execute, temporaryFolder } from '../support/harness.mjs';
import { compileAddon } from '../support/programs.mjs';
import { RUNS, seeded } from '../support/random.mjs';
import { fixture, words } from '../support/threads.mjs';

const PATIENT = { timeout: 60_000 + 600 * RUNS.numRuns };

both(
  'many threads collect garbage, and exit or are cancelled at random moments',
  { ...PATIENT, flags: ['--expose-gc'] },
  async ({ Thread, Mutex }) => {
    const random = seeded(RUNS.seed);
    const [mutex, shared] = [new Mutex(), words()];
    const churn = async ({ mutex, shared, steps, ending }, { Thread }) => {
      Thread.onCleanup(() => Atomics.add(shared, 0, 1));
      const kept = [];
      for (let step = 0; step < steps; step++) {
        kept[step % 7] = Array.from({ length: 2000 }, (_, index) => ({ index, text: `${index}` }));
        if (step % 13 === 12) gc();
        if (step % 3 === 0) await mutex.withLockAsync(() => new Promise(setImmediate));
        else mutex.withLock(Thread.testCancel);
      }
      if (ending === 1) Thread.exit('done');
      if (ending === 2) process.exit(0);
      return 'done';
    };
    const client = async () => {
      for (let round = 0; round < RUNS.numRuns / 5; round++) {
        const thread = Thread.spawn(churn, {
          mutex,
          shared,
          steps: random() * 20,
          ending: Math.floor(random() * 2.2),
        });
        if (random() < 0.4) await pause(random() * 10).then(() => thread.cancel());
        assert.match(
          await thread.joinAsync().catch((error) => error.code ?? error.stack),
          /^(done|ECANCELED|ERR_THREAD_EXIT)$/,
        );
      }
    };
    await Promise.all(Array.from({ length: 8 }, client));
    assert.equal(shared[0], 8 * Math.ceil(RUNS.numRuns / 5));
    mutex.dispose();
  },
);

both("the process exits cleanly at any moment of a pool's life", PATIENT, async ({ backend }) => {
  const random = seeded(RUNS.seed);
  const program = `const { Thread } = require('posix-threads/${backend}');
    const loop = (depth, { Thread }) => { for (;;) Thread.spawn(async () => require('node:fs/promises').stat('.'), new Map()).join(); };
    for (let i = 0; i < 3; i++) Thread.spawn(loop);
    setTimeout(() => process.exit(5), Number(process.argv[1]));`;
  for (let round = 0; round < RUNS.numRuns / 10; round++) {
    const { code, stderr } = await execute(process.execPath, [
      '-e',
      program,
      String(random() ** 2 * 800),
    ]);
    assert.deepEqual([code, stderr], [5, '']);
  }
});

both(
  'a thread that exhausts its heap ends alone, and its lock is passed on',
  { flags: ['--max-old-space-size=64'] },
  ({ Thread, Mutex }) => {
    const mutex = new Mutex();
    for (const awaits of [false, true]) {
      const glutton = Thread.spawn(
        async ({ mutex, awaits }) => {
          mutex.lock();
          if (awaits) await new Promise(setImmediate);
          for (const hoard = []; ; ) hoard.push(JSON.stringify([hoard.length, 'x'.repeat(500)]));
        },
        { mutex, awaits },
      );
      assert.throws(() => glutton.join(), { code: 'ERR_THREAD_STOPPED' });
      assert.equal(
        Thread.spawn(
          (mutex) => mutex.withLock((guard) => [guard.ownerDied, guard.markConsistent()][0]),
          mutex,
        ).join(),
        true,
      );
    }
  },
);

both('an idle pool shrinks', async ({ Thread }) => {
  const threads = () => readdirSync('/proc/self/task').length;
  await Thread.prewarm(8);
  const full = threads();
  for (await Thread.prewarm(0); threads() > full - 6; ) await pause(100);
  assert.equal(Thread.spawn(() => 'still working').join(), 'still working');
});

const BUSY_PROGRAM = (backend) => `const { Thread } = require('posix-threads/${backend}');
  const compute = async function computeOnThread() { for (const end = Date.now() + 20; Date.now() < end; ); await new Promise(setImmediate); return 1; };
  let sum = 0;
  for (let i = 0; i < 20; i++) sum += Thread.spawn(compute).join();
  console.log(sum + Thread.spawn({ module: ${JSON.stringify(fixture('routines.mjs'))} }, 1).join());`;

both('threads run under --cpu-prof, --heap-prof and coverage', async ({ backend }) => {
  for (const tool of ['cpu-prof', 'heap-prof', 'coverage']) {
    const folder = temporaryFolder();
    const [flags, env] =
      tool === 'coverage'
        ? [[], { NODE_V8_COVERAGE: folder }]
        : [[`--${tool}`, `--${tool}-dir=${folder}`], {}];
    const { code, stdout, stderr } = await execute(
      process.execPath,
      [...flags, '-e', BUSY_PROGRAM(backend)],
      { env },
    );
    assert.deepEqual([code, stdout], [0, '22\n'], `${tool}: ${stderr}`);
    const written = readdirSync(folder).map((file) => readFileSync(`${folder}/${file}`, 'utf8'));
    assert.ok(
      written.length > 0 &&
        (tool !== 'coverage' || written.some((text) => text.includes('routines.mjs'))),
      tool,
    );
  }
});

both(
  'a debugger pauses a routine, and resumes it',
  { flags: ['--inspect=127.0.0.1:0'] },
  async ({ Thread }) => {
    const session = new Session();
    session.connect();
    const send = (sessionId, method) =>
      session.post('NodeWorker.sendMessageToWorker', {
        sessionId,
        message: JSON.stringify({ id: 1, method }),
      });
    let pauses = 0;
    session.on('NodeWorker.attachedToWorker', ({ params }) =>
      send(params.sessionId, 'Debugger.enable'),
    );
    session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
      if (JSON.parse(params.message).method === 'Debugger.paused')
        send(params.sessionId, 'Debugger.resume', pauses++);
    });
    await session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
    while (pauses < 3)
      assert.equal(await Thread.spawn(() => new Function('debugger; return 4')()).joinAsync(), 4);
  },
);

both('other addons, WebAssembly and Workers run inside a routine', async ({ Thread, backend }) => {
  const addon = await compileAddon('other-addon', temporaryFolder());
  const use = async ({ addon, otherBackend }) => {
    const doubled = await new Promise((done) => require(addon).doubleLater(21, done));
    const { Worker } = require('node:worker_threads');
    const [exitCode] = await require('node:events').once(
      new Worker('process.exitCode = 3', { eval: true }),
      'exit',
    );
    const other = await require('../../dist/index.js').load(otherBackend);
    return [doubled, exitCode, other.Thread.spawn((_, pt) => pt.backend).join()];
  };
  const otherBackend = backend === 'native' ? 'wasm' : 'native';
  for (const round of [1, 2])
    assert.deepEqual(
      Thread.spawn(use, { addon, otherBackend }).join(),
      [42, 3, otherBackend],
      `round ${round}`,
    );
});
