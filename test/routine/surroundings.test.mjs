// What a program changes around the library: it reaches routines, and does not reach the library.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { setEnvironmentData } from 'node:worker_threads';
import { both, execute, IS_NODE, needs, root, temporaryFolder } from '../support/harness.mjs';
import { compileAddon, programText, runProgram } from '../support/programs.mjs';
import { awaitWord, raiseWord, words } from '../support/threads.mjs';

const FAKE_TIMERS = "require('@sinonjs/fake-timers').install()";

function timeOutEach(_, { Thread, Mutex, Cond, Semaphore, Channel, Barrier }) {
  const timeout = 60;
  const [held, barrier] = [new Mutex(), new Barrier(2)];
  const hold = ({ held, barrier }) => held.withLock(() => [barrier.wait(), barrier.wait()]);
  const holder = Thread.spawn(hold, { held, barrier });
  barrier.wait();
  const codes = [
    () => held.lock({ timeout }),
    () => holder.join({ timeout }),
    () => new Cond().wait(new Mutex().lock(), { timeout, until: () => false }),
    () => new Semaphore().wait({ timeout }),
    () => new Channel().receive({ timeout }),
  ].map((wait) => {
    try {
      return wait();
    } catch (error) {
      return error.code;
    }
  });
  Thread.sleep(1);
  barrier.wait();
  holder.join();
  return [...new Set(codes)].join();
}

for (const when of ['before', 'after']) {
  both(`blocking waits time out under fake timers from ${when} loading`, async ({ backend }) => {
    const source = `${when === 'before' ? FAKE_TIMERS : ''};
      const pt = require('./dist/${backend}.js');
      ${when === 'after' ? FAKE_TIMERS : ''};
      const inRoutine = (_, pt) => ${FAKE_TIMERS} && (${timeOutEach})(_, pt);
      pt.Thread.spawn(inRoutine).joinAsync().then((codes) => {
        require('node:fs').writeSync(1, (${timeOutEach})(0, pt) + ' ' + codes);
      });`;
    const { stdout, stderr } = await execute(process.execPath, ['-e', source], { timeout: 20_000 });
    assert.equal(stdout, 'ETIMEDOUT ETIMEDOUT', stderr);
  });
}

both('an awaited timeout fires when fake timers advance', async ({ Semaphore }) => {
  const clock = (await import('@sinonjs/fake-timers')).default.install();
  const waiting = new Semaphore().waitAsync({ timeout: 1e6 });
  clock.tick(1e6);
  clock.uninstall();
  await assert.rejects(waiting, { code: 'ETIMEDOUT' });
});

both('a replaced Promise breaks nothing', async ({ backend }) => {
  const preload = `${temporaryFolder()}/replace.cjs`;
  writeFileSync(preload, 'globalThis.Promise = class Broken { constructor() { throw this; } };');
  const program = async ({ Thread, Channel, Mutex, Key }) => {
    const [channel, mutex] = [new Channel(), new Mutex()];
    const receiving = channel.receiveAsync();
    const send = async (channel, { Key }) => {
      new Key({ destructor: async (channel) => channel.close() }).set(channel);
      for (const value of [1, 2]) await channel.sendAsync(value);
    };
    const threads = [
      Thread.spawn(send, channel),
      Thread.spawn({ module: 'node:os', export: 'endianness' }),
    ];
    const values = [await receiving];
    for await (const value of channel) values.push(value);
    await threads[0].finished;
    console.log(
      ...values,
      (await Thread.joinAll(threads)).length,
      await mutex.withLockAsync(() => typeof Key),
    );
  };
  const { stdout, stderr } = await runProgram(backend, program, { flags: ['-r', preload] });
  assert.equal(stdout, '1 2 2 function\n', stderr);
});

both('a routine sees the present time zone, in an idle or a busy environment', ({ Thread }) => {
  const offset = () => new Date(0).getTimezoneOffset();
  const shared = words();
  process.env.TZ = 'UTC';
  const busy = Thread.spawn((shared) => {
    Atomics.store(shared, 0, 1 + new Date(0).getTimezoneOffset());
    Atomics.wait(shared, 1, 0);
  }, shared);
  awaitWord(shared);
  assert.equal(Thread.spawn(offset).join(), 0);
  process.env.TZ = 'Asia/Tokyo';
  assert.equal(Thread.spawn(offset).join(), -540);
  raiseWord(shared, 1);
  busy.join();
  assert.equal(Thread.spawn(offset).join(), -540);
});

both('a routine sees the environment data of its spawn', ({ Thread }) => {
  const read = () => require('node:worker_threads').getEnvironmentData('key');
  setEnvironmentData('key', 'first');
  assert.equal(Thread.spawn(read).join(), 'first');
  const threads = ['second', undefined, words(1).fill(3)].flatMap((value) => {
    setEnvironmentData('key', value);
    return [Thread.spawn(read), Thread.spawn(read, undefined, { isolated: true })];
  });
  assert.equal(threads.map((thread) => thread.join()).join(), 'second,second,,,3,3');

  const nested = ([read, own], { Thread }) => {
    if (own) require('node:worker_threads').setEnvironmentData('key', own);
    return Thread.spawn(new Function(`return ${read}`)()).join();
  };
  setEnvironmentData('key', 'outer');
  for (const own of ['inner', undefined])
    assert.equal(Thread.spawn(nested, [String(read), own]).join(), own ?? 'outer');
});

both("a routine's own environment data ends with it", ({ Thread }) => {
  const swap = () => {
    const { getEnvironmentData, setEnvironmentData } = require('node:worker_threads');
    return [getEnvironmentData('key'), setEnvironmentData('key', 'left')][0];
  };
  for (const _ of [1, 2]) assert.equal(Thread.spawn(swap).join(), undefined);
});

both("text that looks like a compiler's output stays as it is", ({ Thread }) => {
  needs(IS_NODE, "only Node's host undoes what compilers do to require()");
  const source = `async function () {
    // __toESM(require("comment"))
    return [
      '__toESM(require("a")) tslib_1.__rest exports.x',
      \`__vite_ssr_dynamic_import__("/b") \${(await __toESM(require('node:os'))).EOL.length}\`,
      /__importStar(require(c))/.source,
      arguments.callee.toString().includes('// __toESM(require("comment"))'),
    ];
    with ({});
  }`;
  assert.deepEqual(Thread.spawn(new Function(`return ${source}`)()).join(), [
    '__toESM(require("a")) tslib_1.__rest exports.x',
    '__vite_ssr_dynamic_import__("/b") 1',
    '__importStar(require(c))',
    true,
  ]);
});

both('a function routine imports TypeScript under tsx', async ({ backend }) => {
  const folder = temporaryFolder();
  writeFileSync(`${folder}/x.mts`, 'export enum Answer { Right = 42 }');
  writeFileSync(
    `${folder}/main.mts`,
    `import { Thread } from '${root}dist/${backend}.mjs';
    for (const _ of [1, 2]) console.log(Thread.spawn(async () => (await import('./x.mts')).Answer.Right).join());`,
  );
  const { stdout, stderr } = await execute(process.execPath, [
    '--import',
    'tsx',
    `${folder}/main.mts`,
  ]);
  assert.equal(stdout, '42\n42\n', stderr);
});

both('an addon can be a module routine', async ({ Thread }) => {
  const module = await compileAddon('other-addon', temporaryFolder());
  assert.equal(Thread.spawn({ module, export: 'double' }, 21).join(), 42);
});

both('node --watch follows a module that only a thread loads', async ({ backend }) => {
  const relaysLoads = /watch:import/.test(process.binding('natives')['internal/worker']);
  needs(relaysLoads, 'this Node does not watch what a Worker loads');
  const folder = temporaryFolder();
  const program = ({ Thread }, module) => console.log(Thread.spawn({ module }).join());
  writeFileSync(`${folder}/task.mjs`, 'export default () => "old"');
  writeFileSync(`${folder}/main.cjs`, programText(backend, program, `${folder}/task.mjs`));
  const watcher = spawn(process.execPath, ['--watch', `${folder}/main.cjs`]);
  let output = '';
  const heard = async (text) => {
    while (!output.includes(text)) await once(watcher.stdout, 'data');
  };
  watcher.stdout.on('data', (text) => (output += text));
  await heard('Completed running');
  writeFileSync(`${folder}/task.mjs`, 'export default () => "new"');
  await heard('new');
  watcher.kill();
});

// The recipe of docs/tools.md.
const TRACING = `
  const { trace } = require('${root}node_modules/@opentelemetry/api');
  const { BasicTracerProvider, BatchSpanProcessor } = require('${root}node_modules/@opentelemetry/sdk-trace-base');
  const line = (span) => span.name + ' of ' + span.spanContext().traceId + '\\n';
  const exporter = {
    export: (spans, done) => require('node:fs').appendFile(process.env.SPANS, spans.map(line).join(''), () => done({ code: 0 })),
    async shutdown() {},
  };
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] }));`;

async function traceTwice({ Thread }, tracing) {
  if (tracing) require(tracing);
  const parent = require('@opentelemetry/api').trace.getTracer('main').startSpan('request');
  const routine = (parent) => {
    const { trace, context } = require('@opentelemetry/api');
    trace
      .getTracer('task')
      .startSpan('work', {}, trace.setSpanContext(context.active(), parent))
      .end();
  };
  for (const _ of [1, 2]) await Thread.spawn(routine, parent.spanContext()).joinAsync();
  console.log(parent.spanContext().traceId, Thread.stats().retired);
}

both("a routine's spans arrive with a preloaded provider, or else are warned of", async (pt) => {
  const [tracing, SPANS] = ['tracing.cjs', 'spans'].map((name) => `${temporaryFolder()}/${name}`);
  writeFileSync(tracing, TRACING);
  const preloaded = await runProgram(pt.backend, traceTwice, {
    flags: ['-r', tracing],
    env: { SPANS },
  });
  const [traceId, retired] = preloaded.stdout.trim().split(' ');
  assert.deepEqual([retired, preloaded.stderr], ['0', '']);
  assert.equal(readFileSync(SPANS, 'utf8'), `work of ${traceId}\n`.repeat(2));

  const onMainOnly = await runProgram(pt.backend, traceTwice, {
    argument: tracing,
    env: { SPANS },
  });
  assert.equal(onMainOnly.stderr.match(/POSIX_THREADS_UNTRACED.*--require/g)?.length, 1);
  assert.equal((await runProgram(pt.backend, traceTwice)).stderr, '');
});
