// What V8 and Node tie to an OS thread, tried under a lent isolate.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { Session } from 'node:inspector';
import tls from 'node:tls';
import v8 from 'node:v8';
import vm from 'node:vm';
import { Worker } from 'node:worker_threads';
import { both, execute, native, needs, root, temporaryFolder } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { awaitWord, raiseWord, words } from '../support/threads.mjs';
import { assemble, withSite } from './differential/helpers.mjs';

const environmentOf = ({ Thread }) =>
  Thread.spawn(() => require('node:worker_threads').threadId).join();
const workersIn = ({ workers }) => workers.reduce((sum, inner) => sum + 1 + workersIn(inner), 0);

/** A session with each Worker's inspector, present and future, by the Worker's threadId. */
function inspectWorkers(onMessage = () => {}) {
  const session = new Session();
  const sessions = new Map();
  const replies = new Map();
  session.connect();
  session.on('NodeWorker.attachedToWorker', ({ params }) =>
    sessions.set(Number(params.workerInfo.workerId), params.sessionId),
  );
  session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
    const message = JSON.parse(params.message);
    (replies.get(message.id) ?? onMessage)(message);
  });
  session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  setInterval(() => {}, 1000);
  return (threadId, method, params) =>
    new Promise((resolve) => {
      const id = replies.size + 1;
      replies.set(id, resolve);
      const message = JSON.stringify({ id, method, params });
      session.post('NodeWorker.sendMessageToWorker', {
        sessionId: sessions.get(threadId),
        message,
      });
    });
}

const finished = ({ report, code, stderr }) =>
  assert.deepEqual([report, code], ['finished', 0], stderr);
// The inspector's session keeps these alive, so they end themselves.
const thenExit = (body) => async (pt) => {
  await body(pt);
  setImmediate(() => process.exit(0));
};

both("the README's first example runs with a fetch in its routine", async ({ backend }) => {
  const [, example] = /```js\n(.*?)```/s.exec(readFileSync(`${root}README.md`, 'utf8'));
  const program = (url) =>
    example
      .replace('load()', `load('${backend}')`)
      .replace(/count = (.*)/, `count = async $1 await (await fetch('${url}')).json();`);
  const { stdout, stderr } = await withSite((url) => {
    assert.match(program(url), /await fetch/);
    return execute(process.execPath, ['--input-type=module', '-e', program(url)]);
  });
  assert.equal(stdout, '4000\n144\n', stderr);
});

both(
  'WebAssembly that is compiled again does not abort',
  { flags: ['--stress-wasm-code-gc'] },
  (pt) => {
    const bytes = assemble({
      spin: [3, 0x40, 0x20, 0, 0x41, 1, 0x6b, 0x22, 0, 0x0d, 0, 0x0b, 0x41, 7],
    });
    const heat = async (bytes) => {
      const { exports } = new WebAssembly.Instance(new WebAssembly.Module(bytes));
      let sum = 0;
      for (let round = 0; round < 100; round++) {
        sum += exports.spin(1e6);
        await new Promise((done) => setTimeout(done));
      }
      return sum;
    };
    for (const _ of [1, 2]) assert.equal(pt.Thread.spawn(heat, bytes).join(), 700);
  },
);

both('WebAssembly switches stacks on any thread', { flags: ['--expose-gc'] }, ({ Thread }) => {
  needs(WebAssembly.Suspending, 'this Node has no WebAssembly.Suspending');
  const suspend = async () => {
    // It imports m.f, and exports a function that calls it.
    const text = 'AGFzbQEAAAABBQFgAAF/AgcBAW0BZgAAAwIBAAcHAQNydW4AAQoGAQQAEAAL';
    const overflow = () =>
      require('node:assert').throws(function deep() {
        deep();
      }, RangeError);
    const f = new WebAssembly.Suspending(async () => {
      overflow();
      await new Promise((done) => setImmediate(done));
      gc();
      return 7;
    });
    const { instance } = await WebAssembly.instantiate(Buffer.from(text, 'base64'), { m: { f } });
    const result = await WebAssembly.promising(instance.exports.run)();
    overflow();
    return result;
  };
  for (const stackSize of [1 << 20, 32 << 20, 1 << 20])
    assert.equal(Thread.spawn(suspend, 0, { stackSize }).join(), 7);
});

both(
  'the collector and a heap snapshot walk a borrowed stack',
  { flags: ['--expose-gc'] },
  (pt) => {
    const walk = async () => {
      const script = new (require('node:vm').Script)('6 * 7');
      gc();
      let size = 0;
      for await (const chunk of require('node:v8').getHeapSnapshot()) size += chunk.length;
      return [script.runInNewContext(), size > 0];
    };
    for (const _ of [1, 2]) assert.deepEqual(pt.Thread.spawn(walk).join(), [42, true]);
  },
);

both('a shared memory that grew between threads has its new size', ({ Thread }) => {
  const memory = new WebAssembly.Memory({ initial: 1, maximum: 99, shared: true });
  const sizeOfKept = (given) => {
    globalThis.kept ??= given;
    return globalThis.kept.buffer.byteLength;
  };
  Thread.spawn(sizeOfKept, memory).join();
  for (let round = 0; round < 20; round++) {
    memory.grow(1);
    assert.equal(Thread.spawn(sizeOfKept, memory).join(), memory.buffer.byteLength);
  }
});

both('a report reaches idle, computing and waiting threads', async (pt) => {
  const { Thread, posix } = pt;
  const objects = {
    mutex: new pt.Mutex(),
    semaphore: new pt.Semaphore(),
    cond: posix.PTHREAD_COND_INITIALIZER(),
    hostMutex: posix.PTHREAD_MUTEX_INITIALIZER(),
    shared: words(),
  };
  const occupy = ({ kind, mutex, semaphore, cond, hostMutex, shared }, { Thread, posix }) => {
    if (kind === 'cond') posix.pthread_mutex_lock(hostMutex);
    Atomics.add(shared, 0, 1);
    if (kind === 'compute') while (Atomics.load(shared, 1) === 0);
    if (kind === 'lock') mutex.lock().unlock();
    if (kind === 'semaphore') semaphore.wait();
    if (kind === 'sleep') Thread.sleep(Infinity);
    if (kind === 'cond') for (;;) posix.pthread_cond_wait(cond, hostMutex);
  };
  const kinds = ['compute', 'lock', 'semaphore', 'sleep', 'cond'];
  await Thread.prewarm(kinds.length + 1);
  // First while they are idle, since an interrupt that is lost then takes the later ones with it.
  assert.ok(workersIn(process.report.getReport()) > kinds.length + 1);
  const guard = objects.mutex.lock();
  const threads = kinds.map((kind) => Thread.spawn(occupy, { ...objects, kind }));
  awaitWord(objects.shared, 0, kinds.length);
  for (const _ of [1, 2]) assert.ok(workersIn(process.report.getReport()) > kinds.length + 1);
  guard.unlock();
  raiseWord(objects.shared, 1);
  for (const thread of threads) thread.cancel();
});

both('reports reach environments that change hands meanwhile', ({ Thread }) => {
  const shared = words();
  const churn = (shared, { Thread }) => {
    const compute = (shared) => {
      for (const seen = Atomics.load(shared, 2); Atomics.load(shared, 2) === seen; );
    };
    Atomics.add(shared, 0, 1);
    for (let round = 1; Atomics.load(shared, 1) === 0; round++)
      Thread.spawn(round % 50 ? () => {} : compute, round % 50 ? 0 : shared).join();
  };
  const thread = Thread.spawn(churn, shared);
  awaitWord(shared);
  for (let round = 0; round < 40; round++) {
    assert.ok(workersIn(process.report.getReport()) >= 2);
    raiseWord(shared, 2);
  }
  raiseWord(shared, 1);
  while (Thread.spawn(() => {}).join() === undefined) {
    raiseWord(shared, 2);
    try {
      return thread.join({ timeout: 10 });
    } catch (error) {
      assert.equal(error.code, 'ETIMEDOUT');
    }
  }
});

native('a report reaches an ordinary Worker that waits for a lock', async ({ Mutex }) => {
  const mutex = new Mutex();
  const guard = mutex.lock();
  const worker = new Worker(
    `const { parentPort, workerData } = require('node:worker_threads');
    const mutex = require(${JSON.stringify(`${root}dist/native.js`)}).attach(workerData);
    for (;;) try { mutex.lock({ timeout: 1 }); } catch { break; }
    parentPort.postMessage('about to wait');
    mutex.lock().unlock();`,
    { eval: true, workerData: mutex.share() },
  );
  await once(worker, 'message');
  for (const _ of [1, 2, 3]) assert.equal(workersIn(process.report.getReport()), 1);
  guard.unlock();
});

both("vm's timeout ends a wait", ({ Semaphore }) => {
  const semaphore = new Semaphore();
  assert.throws(() => vm.runInNewContext('semaphore.wait()', { semaphore }, { timeout: 20 }), {
    code: 'ERR_SCRIPT_EXECUTION_TIMEOUT',
  });
  semaphore.post();
  semaphore.wait();
});

both(
  'Debugger.pause stops idle, computing and waiting threads',
  { check: finished },
  thenExit(async (pt) => {
    let onPause;
    const send = inspectWorkers(({ method }) => method === 'Debugger.paused' && onPause());
    const environment = environmentOf(pt);
    const pause = async () => {
      const paused = new Promise((resolve) => {
        onPause = resolve;
      });
      await send(environment, 'Debugger.pause');
      await paused;
      await send(environment, 'Debugger.resume');
    };
    await send(environment, 'Debugger.enable');
    await pause();
    for (const waits of [false, true]) {
      const [shared, semaphore] = [words(), new pt.Semaphore()];
      const occupy = ({ shared, semaphore, waits }) => {
        Atomics.store(shared, 0, require('node:worker_threads').threadId);
        if (waits) semaphore.wait();
        while (Atomics.load(shared, 1) === 0);
      };
      const thread = pt.Thread.spawn(occupy, { shared, semaphore, waits });
      awaitWord(shared);
      assert.equal(shared[0], environment);
      await pause();
      semaphore.post();
      raiseWord(shared, 1);
      await thread.joinAsync();
    }
  }),
);

// A stack this large is unmapped when its thread ends, so that a signal to the thread faults.
const UNCACHED = { stackSize: 48 << 20 };
const letSamplerRun = ({ Thread }) => {
  for (let round = 0; round < 5; round++) Thread.spawn((_, pt) => pt.Thread.sleep(10)).join();
};

for (const [how, start] of Object.entries({
  'a session': () => {
    globalThis.session = new (require('node:inspector').Session)();
    session.connect();
    session.post('Profiler.enable');
    session.post('Profiler.start');
  },
  'v8.startCpuProfile': () => {
    globalThis.profile = require('node:v8').startCpuProfile();
  },
})) {
  both(`a profile that a routine starts by ${how} may outlast it`, (pt) => {
    needs(how === 'a session' || v8.startCpuProfile, 'this Node has no v8.startCpuProfile');
    for (const _ of [1, 2]) {
      pt.Thread.spawn(start, 0, UNCACHED).join();
      letSamplerRun(pt);
    }
  });
}

both(
  'a profile that a debugger starts during a routine may outlast it',
  { check: finished },
  thenExit(async (pt) => {
    const send = inspectWorkers();
    const shared = words();
    const wait = (shared) => {
      Atomics.store(shared, 0, require('node:worker_threads').threadId);
      Atomics.wait(shared, 1, 0);
    };
    const thread = pt.Thread.spawn(wait, shared, UNCACHED);
    awaitWord(shared);
    await send(shared[0], 'Profiler.enable');
    assert.deepEqual((await send(shared[0], 'Profiler.start')).result, {});
    raiseWord(shared, 1);
    thread.join();
    letSamplerRun(pt);
  }),
);

both('profiling the main thread costs the pool no environment', (pt) => {
  const session = new Session();
  session.connect();
  session.post('Profiler.enable');
  session.post('Profiler.start');
  assert.equal(new Set([1, 2, 3].map(() => environmentOf(pt))).size, 1);
});

both('--cpu-prof shows a routine, unless its options keep it pooled', async ({ backend }) => {
  const folder = temporaryFolder();
  const program = ({ Thread }) => {
    const computeOnThread = () => {
      for (const end = Date.now() + 100; Date.now() < end; );
    };
    Thread.spawn(new Function(`(function computeOnThread() { (${computeOnThread})(); })()`)).join();
    const limits = () => require('node:worker_threads').resourceLimits.stackSizeMb;
    console.log(Thread.spawn(limits, 0, { isolated: false }).join());
  };
  const flags = ['--cpu-prof', `--cpu-prof-dir=${folder}`];
  const { stdout, stderr } = await runProgram(backend, program, { flags });
  assert.equal(stdout, backend === 'native' ? '4\n' : '64\n', stderr);
  const names = readdirSync(folder)
    .flatMap((file) => JSON.parse(readFileSync(`${folder}/${file}`, 'utf8')).nodes)
    .map(({ callFrame }) => callFrame.functionName);
  assert.ok(names.includes('computeOnThread'));
});

native('default certificates that a routine sets end with its environment', (pt) => {
  needs(tls.setDefaultCACertificates, 'this Node has no tls.setDefaultCACertificates');
  const trust = (count) => {
    const tls = require('node:tls');
    if (count) tls.setDefaultCACertificates(tls.rootCertificates.slice(0, count));
    return [tls.getCACertificates().length, require('node:worker_threads').threadId];
  };
  const [first, second, changed, last] = [0, 0, 1, 0].map((n) => pt.Thread.spawn(trust, n).join());
  assert.deepEqual([second, changed[0], last[0]], [first, 1, first[0]]);
});
