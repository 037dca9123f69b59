// Tasks that await locks: an error where nothing else can run, and otherwise a warning.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { setTimeout as pause } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { both, execute, native, root, temporaryFolder } from '../support/harness.mjs';
import { runProgram } from '../support/programs.mjs';
import { beginWait, ownFolder, startParty, wantedIn } from './support.mjs';

const require = createRequire(import.meta.url);

/** A routine. Gives the code and the wanted locks of each task that fails, for each kind of knot. */
async function knots(_, { Mutex, RwLock }) {
  const [a, b, table] = [
    new Mutex({ name: 'a' }),
    new Mutex({ name: 'b' }),
    new RwLock({ name: 'table' }),
  ];
  const nested = (outer, inner) => outer.withLockAsync(() => inner.withLockAsync(() => {}));
  const kinds = [
    () => [nested(a, a)],
    () => [nested(a, a), a.withLockAsync(() => {})],
    () => [table.withReadAsync(() => table.writeAsync())],
    () => [table.withWriteAsync(() => table.readAsync())],
    () => [nested(a, b), nested(b, a)],
    () => [nested(a, a), nested(a, a)],
  ];
  const results = [];
  for (const start of kinds) {
    const tasks = await Promise.allSettled(start());
    results.push(
      tasks.map(({ reason }) =>
        reason ? `${reason.code} ${reason.cycle?.map(({ waitsFor }) => waitsFor)}` : 'done',
      ),
    );
  }
  return results;
}

const KNOTS = [
  ['EDEADLK a'],
  ['EDEADLK a', 'done'],
  ['EDEADLK table'],
  ['EDEADLK table'],
  ['done', 'EDEADLK a,b'],
  ['EDEADLK a', 'EDEADLK a'],
];

both('a task that awaits its own thread’s lock fails once nothing else can run', async (pt) => {
  assert.deepEqual(await knots(null, pt), KNOTS);
});

both('the same holds in pooled and isolated threads', async ({ Thread }) => {
  const threads = [false, true].map((isolated) => Thread.spawn(knots, null, { isolated }));
  assert.deepEqual(await Thread.joinAll(threads), [KNOTS, KNOTS]);
});

both('the same holds in a plain Worker', async ({ backend }) => {
  const program = `(${knots})(null, require(${JSON.stringify(`${root}dist/${backend}.js`)}))
    .then((results) => require('node:worker_threads').parentPort.postMessage(results))`;
  assert.deepEqual(await once(new Worker(program, { eval: true }), 'message'), [KNOTS]);
});

native('the same holds for named locks', async ({ Mutex, RwLock }) => {
  ownFolder();
  const byName = (Class) => new Proxy(Class, { construct: (_, [{ name }]) => Class.open(name) });
  assert.deepEqual(await knots(null, { Mutex: byName(Mutex), RwLock: byName(RwLock) }), KNOTS);
});

both('a second copy of the library sees the deadlock, and also a release', async (first) => {
  for (const file of Object.keys(require.cache)) delete require.cache[file];
  const second = require(`${root}dist/${first.backend}.js`);
  const mutex = new first.Mutex();
  const twin = second.Thread.spawn((mutex) => mutex, mutex).join();
  await assert.rejects(
    mutex.withLockAsync(() => twin.lockAsync()),
    { code: 'EDEADLK' },
  );
  for (let round = 0; round < 50; round++) {
    const guard = await mutex.lockAsync();
    setTimeout(() => guard.unlock(), 1);
    (await twin.lockAsync()).unlock();
  }
});

/** A routine. In each case something that is still to come ends the wait. */
async function reprieves(_, { Mutex }) {
  const mutex = new Mutex();
  const later = (release) => setTimeout(release, 60);
  const onSecondCall = (release) => () => {
    process.prependOnceListener('beforeExit', () => later(release));
    later(() => {});
  };
  const cases = [
    later,
    (release) => require('node:fs').stat('.', release),
    (release) => process.prependOnceListener('beforeExit', release),
    (release) => process.prependOnceListener('beforeExit', () => later(release)),
    (release) => setImmediate(() => process.once('beforeExit', () => later(release))),
    (release) => process.prependOnceListener('beforeExit', onSecondCall(release)),
  ];
  for (const arrange of cases) {
    const guard = await mutex.lockAsync();
    arrange(() => guard.unlock());
    (await mutex.lockAsync()).unlock();
  }
  const limited = (options) => mutex.withLockAsync(() => mutex.lockAsync(options));
  const timedOut = await limited({ timeout: 100 }).catch(
    ({ code, message }) => /held by this same thread/.test(message) && code,
  );
  const aborted = await limited({ signal: AbortSignal.timeout(100) }).catch((error) => error.name);
  return [timedOut, aborted];
}

both('no task fails while a timer, a signal or a listener can still end its wait', async (pt) => {
  assert.deepEqual(await reprieves(null, pt), ['ETIMEDOUT', 'TimeoutError']);
  assert.deepEqual(pt.Thread.spawn(reprieves, null).join(), ['ETIMEDOUT', 'TimeoutError']);
});

both('a listener that does nothing does not put the failure off', async ({ Mutex }) => {
  process.on('beforeExit', () => {});
  const mutex = new Mutex();
  await assert.rejects(
    mutex.withLockAsync(() => mutex.lockAsync()),
    (error) => error.code === 'EDEADLK' && /^Mutex #\d+$/.test(wantedIn(error.cycle)),
  );
});

both('NODE_DEBUG makes errors say where each lock was taken', async ({ backend }) => {
  const file = `${temporaryFolder()}/sites.cjs`;
  const source = `const { Mutex, Thread } = require(${JSON.stringify(`${root}dist/${backend}.js`)});
    const [a, b, flag] = [new Mutex(), new Mutex(), new Int32Array(new SharedArrayBuffer(4))];
    const crossing = ({ a, b, flag }) => b.withLock(() => { Atomics.store(flag, 0, 1); a.lock(); });
    const takeFirst = () => a.lock();
    const awaitFirst = () => b.withLockAsync(() => b.lockAsync());
    const show = (error) => console.log(JSON.stringify(error.message));
    const guard = takeFirst();
    const thread = Thread.spawn(crossing, { a, b, flag });
    while (!Atomics.load(flag, 0)) Thread.sleep(1);
    try { b.lock().unlock(); } catch (error) { show(error); }
    guard.unlock();
    try { thread.join(); } catch (error) { show(error); }
    awaitFirst().catch(show);`;
  writeFileSync(file, source);
  const messages = async (NODE_DEBUG) => {
    const { stdout } = await execute(process.execPath, [file], { env: { NODE_DEBUG } });
    return stdout.trim().split('\n').map(JSON.parse);
  };
  const [[blocking, task], plain] = await Promise.all(['posix-threads', ''].map(messages));
  assert.match(blocking, /held by the main thread.*, taken at takeFirst \(.*sites.cjs:4:\d+\)/);
  assert.match(blocking, /held by thread.*, taken at .*routine from sites.cjs/);
  assert.match(task, /taken at awaitFirst \(.*sites.cjs:5:\d+\)/);
  assert.equal(plain.length, 2);
  assert.doesNotMatch(plain.join(), /taken at/);
});

// These run together, since each takes ten seconds.
both('a task that is stuck for ten seconds brings one warning', async (pt) => {
  const { Mutex, Thread, backend } = pt;
  const warnings = [];
  process.removeAllListeners('warning').on('warning', (warning) => warnings.push(warning));
  const stop = new AbortController();
  const stuck = (mutex) => mutex.lockAsync({ signal: stop.signal }).catch(() => {});
  const named = (name) => new Mutex({ name });
  const tasks = [];

  const own = named('own');
  tasks.push(own.withLockAsync(() => Promise.all([stuck(own), stuck(own)])));

  // The last of this queue waits for longer than ten seconds, but the queue moves.
  const busy = named('busy');
  const queue = Array.from({ length: 24 }, () => busy.withLockAsync(() => pause(500)));

  const crossing = ({ holds, wants, method }) =>
    holds.withLockAsync(async () => (await wants[method]()).unlock());
  for (const method of ['lockAsync', 'lock']) {
    const [wants, holds] = [named(`${method} here`), named(`${method} there`)];
    const guard = wants.lock();
    tasks.push(Thread.spawn(crossing, { holds, wants, method }).joinAsync());
    while (!holds.holder) await pause(5);
    tasks.push(stuck(holds).then(() => guard.unlock()));
  }

  // A long wait for a thread that is in no cycle.
  const [slow, gate] = [named('slow'), new pt.Semaphore(0)];
  const holdSlow = ({ slow, gate }) => slow.withLock(() => gate.wait());
  tasks.push(Thread.spawn(holdSlow, { slow, gate }).joinAsync());
  while (!slow.holder) await pause(5);
  tasks.push(stuck(slow).then(() => gate.post()));

  // The same shape as 'own', but meant to last.
  const leader = named('leader');
  const standBy = () => leader.lockAsync({ signal: stop.signal, standby: true }).catch(() => {});
  tasks.push(leader.withLockAsync(standBy));

  const expected = [/"own", held by that same thread$/, /"lockAsync there".*\n.*"lockAsync here"/];
  expected.push(/a task that waits for Mutex "lock there".*\n.* waits for Mutex "lock here"/);
  if (backend === 'native') {
    ownFolder();
    const guard = Mutex.open('ours').lock();
    const other = await startParty({ holds: [['theirs', 'lock']], wants: ['ours', 'lock'] });
    await beginWait(other);
    tasks.push(stuck(Mutex.open('theirs')).then(() => guard.unlock()));
    expected.push(new RegExp(`"theirs", held by .* of process ${other.pid}\n`));
  }

  function inThread({ Thread }) {
    Thread.spawn(async (_, { Mutex }) => {
      const mutex = new Mutex({ name: 'in a thread' });
      const stop = new AbortController();
      process.once('warning', () => setImmediate(() => stop.abort()));
      await mutex.withLockAsync(() => mutex.lockAsync({ signal: stop.signal })).catch(() => {});
    }, null).join();
  }
  const child = runProgram(backend, inThread, { env: { NODE_DEBUG: 'posix-threads' } });

  await Promise.all(queue);
  while (warnings.length < expected.length) await pause(50);
  stop.abort();
  await Promise.all(tasks);
  assert.deepEqual(
    warnings.map(({ code }) => code),
    expected.map(() => 'POSIX_THREADS_DEADLOCK'),
  );
  for (const pattern of expected)
    assert.equal(warnings.filter(({ message }) => pattern.test(message)).length, 1, `${pattern}`);
  assert.match((await child).stderr, /POSIX_THREADS_DEADLOCK.*\n.*"in a thread".*, taken at /);
});
