// What must not pass from one thread to the next. differential.test.mjs tries many more kinds.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { both, native, needs, temporaryFolder } from '../support/harness.mjs';
import { compileAddon, runProgram } from '../support/programs.mjs';

/** Runs a routine, and gives the environment that it ran in. */
const environmentAfter = ({ Thread }, routine, argument) =>
  Thread.spawn(
    async ([source, argument], pt) => {
      await new Function('require', `return ${source}`)(require)(argument, pt);
      return require('node:worker_threads').threadId;
    },
    [String(routine), argument],
  ).join();

const nothing = () => {};

both('a thread that tidies up leaves its environment to the next', (pt) => {
  const first = environmentAfter(pt, nothing);
  for (const tidy of [
    () => clearTimeout(setTimeout(() => {}, 1000).unref()),
    () => process.on('warning', Boolean).off('warning', Boolean),
    () => process.stdout.write(''),
    () => [console.group(), console.groupEnd()],
    () => import('node:os'),
    () => require('node:fs/promises').readFile('/proc/self/stat'),
    () => require('node:util').promisify(require('node:crypto').pbkdf2)('a', 'b', 1, 8, 'sha1'),
    () => require('node:util').promisify(require('node:zlib').gzip)('text'),
    () => Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1).value,
    (_, { Semaphore }) => new Semaphore().waitAsync({ timeout: 1 }).catch(() => {}),
    (_, { Thread }) => Thread.onCleanup(() => process.nextTick(() => {})),
    () => Reflect.set(process, 'exitCode', 3),
    () => require('node:assert').equal(process.exitCode, undefined),
    nothing,
  ])
    assert.equal(environmentAfter(pt, tidy), first, String(tidy));
});

both('a thread that leaves anything running takes its environment with it', (pt) => {
  for (const untidy of [
    () => void Atomics.waitAsync(new Int32Array(new SharedArrayBuffer(4)), 0, 0),
    () => void require('node:timers/promises').setTimeout(1e6, 0, { ref: false }),
    () => void new BroadcastChannel('left').unref(),
    () => void require('node:fs').watchFile('/no/such', { persistent: false }, () => {}),
    () => new (require('node:inspector').Session)().connect(),
    () => void process.stdin.resume().destroy(),
    () => void process.removeAllListeners('warning'),
    () => new PerformanceObserver(() => {}).observe({ type: 'mark' }),
    () => void Object.assign(globalThis, { setTimeout() {} }),
    () => void Object.assign(console, { log() {} }),
    (_, { Thread }) => Thread.onCleanup(() => void setTimeout(() => {}, 1e6).unref()),
  ])
    assert.notEqual(environmentAfter(pt, untidy), environmentAfter(pt, nothing), String(untidy));
});

both("a preload's async context does not carry a thread's store on", async ({ backend }) => {
  const preload = `${temporaryFolder()}/trace.cjs`;
  writeFileSync(
    preload,
    `globalThis.storage = new (require('node:async_hooks').AsyncLocalStorage)();
    storage.run('start-up', () => {});`,
  );
  const program = ({ Thread }) => {
    const enter = async (store) => {
      const seen = [storage.getStore(), require('node:worker_threads').threadId];
      storage.enterWith(store);
      await new Promise((done) => setTimeout(done));
      storage.enterWith(store);
      return seen;
    };
    console.log(JSON.stringify(['a', 'b', 'c'].map((store) => Thread.spawn(enter, store).join())));
  };
  const { stdout, stderr } = await runProgram(backend, program, { flags: ['-r', preload] });
  assert.match(stdout, /^\[(\[null,\d+\]),\1,\1\]$/m, stderr);
});

both("'exit' listeners run before join, and their errors reach it", ({ Thread }) => {
  const shared = new Int32Array(new SharedArrayBuffer(4));
  for (const isolated of [false, true]) {
    const listen = (shared) => void process.on('exit', (code) => Atomics.add(shared, 0, 1 + code));
    Thread.spawn(listen, shared, { isolated }).join();
    assert.equal(Atomics.exchange(shared, 0, 0), 1);
    const fail = () => void process.on('exit', () => JSON.parse('{'));
    assert.throws(() => Thread.spawn(fail, 0, { isolated }).join(), SyntaxError);
  }
});

/** The nice value, policy and CPUs of each thread of this process. */
const schedulingOfAll = () =>
  readdirSync('/proc/self/task').flatMap((id) => {
    try {
      const stat = readFileSync(`/proc/self/task/${id}/stat`, 'utf8').split(') ')[1].split(' ');
      const cpus = /Cpus_allowed_list:\s*(\S+)/.exec(readFileSync(`/proc/self/task/${id}/status`));
      return [{ id: Number(id), settings: [stat[16], stat[38], cpus[1]].join() }];
    } catch {
      return []; // it has just ended
    }
  });

for (const where of ['a routine', 'the main thread']) {
  native(`the settings of ${where} spread to no other thread`, async ({ backend }) => {
    const program = async ({ Thread }, [where, source]) => {
      const read = new Function('readdirSync', 'readFileSync', `return (${source})()`);
      const all = () => read(require('node:fs').readdirSync, require('node:fs').readFileSync);
      const usual = all().find(({ id }) => id === process.pid).settings;
      const settings = { nice: 19, sched: { policy: 'batch' }, affinity: [0] };
      const work = async (_, { Thread, Semaphore }) => {
        await require('node:fs/promises').stat('.');
        await Thread.prewarm(3);
        if (Semaphore) await new Semaphore().waitAsync({ timeout: 5 }).catch(() => {});
      };
      if (where === 'a routine') {
        Thread.spawn(work, 0, settings).join();
      } else {
        Object.assign(Thread.current(), settings);
        await work(0, { Thread });
      }
      // A helper that has been abandoned takes a moment to notice. One that stays is a hang.
      const others = () => all().filter((it) => it.id !== process.pid && it.settings !== usual);
      while (others().length > 0) Thread.sleep(10);
      console.log('none left');
    };
    const argument = [where, String(schedulingOfAll)];
    const { stdout, stderr } = await runProgram(backend, program, { argument });
    assert.equal(stdout, 'none left\n', stderr);
  });
}

both('os.setPriority() in a routine ends with the thread', ({ Thread }) => {
  needs(getPriority() < 19, 'the tests already run at the lowest priority');
  Thread.spawn(() => require('node:os').setPriority(19)).join();
  assert.equal(Thread.spawn(() => require('node:os').getPriority()).join(), getPriority());
});

both('an environment that has loaded an addon serves no later thread', async (pt) => {
  const addon = await compileAddon('other-addon', temporaryFolder());
  process.on('warning', assert.fail);
  const loaded = environmentAfter(pt, (addon) => require(addon), addon);
  assert.notEqual(environmentAfter(pt, nothing), loaded);
});

both('an addon with thread-local state survives, and is warned of once', async ({ backend }) => {
  const argument = await compileAddon('thread-local-addon', temporaryFolder());
  const program = ({ Thread }, addon) => {
    const load = ([addon, exits], { Thread }) => {
      require(addon);
      if (exits) Thread.exit();
    };
    for (const exits of [false, true, false])
      Thread.spawn(load, [addon, exits], { isolated: process.env.ISOLATED === 'true' }).join();
  };
  for (const isolated of [true, false]) {
    const env = { ISOLATED: String(isolated) };
    const { code, stdout, stderr } = await runProgram(backend, program, { argument, env });
    assert.deepEqual([code, stdout], [0, 'cleaned\n'.repeat(3)], stderr);
    const warnings = stderr.match(/thread-local-addon\.node .* isolated: true/g) ?? [];
    assert.equal(warnings.length, Number(backend === 'native' && !isolated), stderr);
  }
});
