// Ends threads at random moments of random work, and checks that nothing is left of them.
// PT_RUNS and PT_SEED make it longer or different.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { both, temporaryFolder } from '../support/harness.mjs';
import { COLLECTS, collectUntil, liveObjects } from '../support/lifetime.mjs';
import { descriptorsOf, untilDrained } from '../support/pool.mjs';
import { RUNS, seeded } from '../support/random.mjs';

const ROUNDS = RUNS.numRuns >= 1000 ? RUNS.numRuns : 25;
const HOLDS = ['lock', 'read', 'write', 'permit', 'named'];
const STEPS = [...HOLDS, 'load', 'wait', 'sleep', 'send', 'stream', 'readFile', 'hash', 'collect'];
const EXPECTED = {
  return: 'returned',
  throw: 'thrown',
  exit: 'exited',
  cancel: 'ECANCELED',
  terminate: 'ERR_THREAD_STOPPED',
};

async function routine({ plan, file, module, name, objects }, { Thread, Mutex, Channel }) {
  const fs = require('node:fs');
  const { mutex, rwLock, permits, never, sent } = objects;
  // Each guard and permit is dropped, so only the thread's end can release it.
  const steps = {
    lock: () => mutex.tryLock(),
    read: () => rwLock.tryRead(),
    write: () => rwLock.tryWrite(),
    permit: () => permits.tryAcquire(),
    named: () => name && Mutex.open(name).tryLock(),
    load: () => import(module),
    wait: () =>
      never.receiveAsync({ timeout: 1 }).catch((error) => error.code ?? Promise.reject(error)),
    sleep: () => Thread.sleep(1),
    send: () => sent.send({ mutex, fresh: new Channel(), bytes: new Uint8Array(100_000) }),
    async stream() {
      for await (const _ of fs.createReadStream(file)) break;
    },
    readFile: () => fs.promises.readFile(file),
    hash: () =>
      require('node:util').promisify(require('node:crypto').pbkdf2)('', '', 2000, 8, 'sha1'),
    collect: () => gc(),
  };
  let isOver = false;
  const working = (async () => {
    for (const step of plan.steps) if (!isOver) await steps[step]();
  })();
  if (plan.ending === 'cancel' || plan.ending === 'terminate') {
    await working;
    await never.receiveAsync();
  }
  await new Promise((resolve) => setTimeout(resolve, plan.delay));
  isOver = true;
  if (plan.ending === 'throw') throw new Error('thrown');
  return plan.ending === 'exit' ? Thread.exit('exited') : 'returned';
}

function assertFree({ mutex, rwLock, permits }, named) {
  for (const guard of [mutex.tryLock(), rwLock.tryWrite(), ...(named ? [named.tryLock()] : [])]) {
    guard.markConsistent();
    guard.unlock();
  }
  assert.equal(permits.value, 2);
}

both('threads that end at any moment leave nothing behind', COLLECTS, async (pt) => {
  const { Thread, Mutex, RwLock, Semaphore, Channel } = pt;
  const random = seeded(RUNS.seed);
  const pick = (items) => items[Math.floor(random() * items.length)];
  const folder = temporaryFolder();
  // A thread that is terminated, or that dies holding a lock, may leave the one file that it has open.
  const [closedFile, cutFile] = [`${folder}/closed`, `${folder}/cut`];
  for (const file of [closedFile, cutFile]) writeFileSync(file, Buffer.alloc(200_000));
  const name = pt.backend === 'native' ? `endings-${process.pid}` : undefined;
  const named = name && Mutex.open(name);
  if (name) process.on('exit', () => Mutex.unlink(name));
  const useModule = async (module) => (await import(module)).answer;
  let mayBeOpen = 0;

  async function runOne(argument) {
    const { plan } = argument;
    const mayBeCut = plan.ending === 'terminate' || plan.steps.some((step) => HOLDS.includes(step));
    mayBeOpen += mayBeCut;
    const file = mayBeCut ? cutFile : closedFile;
    const thread = Thread.spawn(routine, { ...argument, file }, { isolated: plan.isolated });
    if (plan.ending in thread) setTimeout(() => thread[plan.ending](), plan.delay);
    const outcome = await thread.joinAsync().catch((error) => error.code ?? error.message);
    assert.equal(outcome, EXPECTED[plan.ending]);
  }

  async function runRound(round) {
    const module = `${folder}/module-${round}.mjs`;
    writeFileSync(module, `export const answer = await Promise.resolve(${round});`);
    const objects = {
      mutex: new Mutex(),
      rwLock: new RwLock(),
      permits: new Semaphore(2),
      never: new Channel(),
      sent: new Channel(),
    };
    const plans = [1, 2].map(() => ({
      steps: Array.from({ length: 1 + random() * 8 }, () => pick(STEPS)),
      ending: pick(Object.keys(EXPECTED)),
      delay: random() * 8,
      isolated: random() < 0.1,
    }));
    console.log(`PT_SEED=${RUNS.seed}, round ${round}: ${JSON.stringify(plans)}`);
    await Thread.prewarm(2);
    await Promise.all(plans.map((plan) => runOne({ plan, module, name, objects })));
    assertFree(objects, named);
    objects.sent.close();
    for (const { mutex, bytes } of objects.sent) {
      assert.equal(bytes.length, 100_000);
      mutex.withLock(Boolean);
    }
    for (const object of Object.values(objects)) object.dispose();
    assert.equal(await Thread.spawn(useModule, module).joinAsync(), round);
    untilDrained(Thread);
    assert.equal(descriptorsOf(closedFile), 0);
    assert.ok(descriptorsOf(cutFile) <= mayBeOpen);
  }

  for (let round = 1; round <= ROUNDS; round++) await runRound(round);

  // An idle environment keeps its last thread's handles until it collects, so each is retired.
  const { idle } = Thread.stats();
  const leaveTimer = (barrier) => void [barrier.wait(), setTimeout(Boolean, 1e6)];
  const barrier = new pt.Barrier(Math.max(1, idle));
  await Thread.joinAll(Array.from({ length: idle }, () => Thread.spawn(leaveTimer, barrier)));
  barrier.dispose();
  // The pool and its event, two of Node's threads, three routines, and the name with its region.
  const lasting = 7 + (named ? 2 : 0);
  const environments = ({ started, retired }) => started - retired;
  await collectUntil(
    'only the lasting objects, and a thread for each environment, are left',
    () => liveObjects(pt) <= lasting + environments(Thread.stats()),
  );
});
