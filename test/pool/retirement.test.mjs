// Why environments are retired, what the user is told, and how they are replaced.
import assert from 'node:assert/strict';
import { tracingChannel } from 'node:diagnostics_channel';
import { writeFileSync } from 'node:fs';
import { both, needs, temporaryFolder } from '../support/harness.mjs';
import { untilDrained, untilStats } from '../support/pool.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, words } from '../support/threads.mjs';

const outcomeOf = (thread) => {
  try {
    return thread.join();
  } catch (error) {
    return error.code ?? error.message;
  }
};

both('stats count each retirement once, by its reason', ({ Thread }) => {
  assert.deepEqual(Thread.stats(), { started: 0, retired: 0, retiredBy: {}, idle: 0, draining: 0 });
  const expected = {};
  for (const [reason, routine, options] of [
    ['timer', () => void AbortSignal.timeout(1e6)],
    ['handle', () => void require('node:net').createServer().listen(0)],
    ['promise', () => void Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0)],
    ['process', () => void process.on('exit', Boolean)],
    [
      'hook',
      () =>
        void require('node:async_hooks')
          .createHook({ init() {} })
          .enable(),
    ],
    ['addon', () => void require('bcrypt')],
    ['thread', () => new (require('node:inspector').Session)().connect()],
    ['unfinished', (_, { Semaphore }) => void new Semaphore().waitAsync()],
    ['terminated', (_, { Thread }) => Thread.current().terminate()],
    ['isolated', () => {}, { isolated: true }],
  ]) {
    outcomeOf(Thread.spawn(routine, undefined, options));
    untilDrained(Thread);
    expected[reason] = 1;
    assert.deepEqual(Thread.stats().retiredBy, expected);
  }
  const { started, retired } = Thread.stats();
  assert.equal(retired, 10);
  assert.ok(started >= retired);
  assert.equal(Thread.spawn((_, { Thread }) => Thread.stats().retired).join(), retired);
});

both('retiring again and again warns once, with the cause and a remedy', async ({ backend }) => {
  const program = async ({ Thread }) => {
    for (let count = 1; count <= 12; count++) {
      await Thread.spawn(() => void AbortSignal.timeout(1e6)).joinAsync();
      if (count === 5) console.error('five so far');
    }
  };
  const { stderr } = await runProgram(backend, program);
  const warning = /ENVIRONMENT_CHURN.* a timer .*AbortSignal\.timeout.* Clear timers/g;
  assert.match(stderr, /^five so far\n/);
  assert.equal(stderr.match(warning)?.length, 1, stderr);
});

both('a spent environment is replaced before a thread needs it', ({ Thread }) => {
  Thread.spawn(() => void setTimeout(Boolean, 1e6)).join();
  untilStats(Thread, ({ idle }) => idle === 1);
  assert.equal(Thread.stats().started, 2);
});

both('routines of distinct source do not pile up in one environment', ({ Thread }) => {
  for (let count = 0; count < 5100; count++) Thread.spawn(new Function(`return ${count}`)).join();
  assert.deepEqual(Thread.stats().retiredBy, { memory: 1 });
});

const LOADERS = {
  'a module routine': (module) => [{ module }],
  'import() in a routine': (module) => [async (url) => (await import(url)).default(), module],
};

for (const [form, spawnArguments] of Object.entries(LOADERS)) {
  both(`a failed load is not remembered, by ${form}`, ({ Thread }) => {
    const folder = temporaryFolder();
    const read = (name) => `readFileSync(${JSON.stringify(`${folder}/${name}.txt`)}, 'utf8')`;
    for (const [name, source] of Object.entries({
      'a.mjs': `import fs from 'node:fs'; const text = fs.${read('a.mjs')}; export default () => text;`,
      'b.cjs': `const text = require('fs').${read('b.cjs')}; module.exports = () => text;`,
    })) {
      writeFileSync(`${folder}/${name}`, source);
      const run = () => outcomeOf(Thread.spawn(...spawnArguments(`${folder}/${name}`)));
      assert.equal(run(), 'ENOENT');
      writeFileSync(`${folder}/${name}.txt`, 'loaded');
      assert.equal(run(), 'loaded', name);
    }
  });

  both(`a cancelled load is not remembered, by ${form}`, ({ Thread }) => {
    const module = `${temporaryFolder()}/slow.mjs`;
    writeFileSync(module, `globalThis.whileLoading?.(); export default () => 'loaded';`);
    const cancelSelf = (_, { Thread }) => {
      globalThis.whileLoading = () => Thread.testCancel(Thread.current().cancel());
    };
    Thread.spawn(cancelSelf).join();
    const run = () => outcomeOf(Thread.spawn(...spawnArguments(module)));
    assert.deepEqual([run(), run()], ['ECANCELED', 'loaded']);
  });
}

both('a failed import() that is caught retires, unless nothing was found', async ({ Thread }) => {
  let isAnnounced = false;
  tracingChannel('module.import').subscribe({ start: () => (isAnnounced = true) });
  await import('node:os');
  needs(isAnnounced, 'this Node does not announce imports');
  const folder = temporaryFolder();
  const tryImport = (url) => import(url).catch(() => {});
  Thread.spawn(tryImport, `${folder}/absent.mjs`).join();
  assert.deepEqual(Thread.stats().retiredBy, {});
  writeFileSync(`${folder}/broken.mjs`, 'throw 1');
  Thread.spawn(tryImport, `${folder}/broken.mjs`).join();
  assert.deepEqual(Thread.stats().retiredBy, { module: 1 });
});

both("an earlier thread's exit is an error, and never a result", ({ Thread }) => {
  const exitOnce = (_, { Thread }) => {
    globalThis.once ??= (async () => Thread.exit('first'))();
    return globalThis.once;
  };
  assert.equal(Thread.spawn(exitOnce).join(), 'first');
  assert.throws(() => Thread.spawn(exitOnce).join(), /an earlier thread's exit/);
  assert.equal(Thread.spawn(exitOnce).join(), 'first');
});

both('terminating a thread as its environment starts refuses no other', ({ Thread }) => {
  const nap = (shared, { Thread }) => Thread.sleep(Atomics.add(shared, 0, 1) + 1e6);
  for (let round = 0; round < 12; round++) {
    const shared = words();
    const threads = [1, 2, 3].map(() => Thread.spawn(nap, shared));
    awaitWord(shared);
    for (const thread of threads) thread.terminate();
    assert.deepEqual(threads.map(outcomeOf), Array(3).fill('ERR_THREAD_STOPPED'));
  }
  assert.equal(Thread.stats().retiredBy.crashed, undefined);
});
