// A rolling upgrade: processes of a release and of this build share the same objects.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { buildReleased, RELEASE, releasedFile, VERSION } from '../../scripts/released.mjs';
import { native, needs, root } from '../support/harness.mjs';
import { freshName, outcomeOf, startProcess, untilAsleep } from '../support/processes.mjs';

const ENTRIES = { old: releasedFile('dist/native.js'), new: `${root}dist/native.js` };
const hasRelease =
  spawnSync('git', ['cat-file', '-e', `${RELEASE}^{commit}`], { cwd: root }).status === 0;
// The harness has removed its mark from a watched child's variables, but the kernel's copy has it.
const isWatched = /(^|\0)PT_TEST=/.test(readFileSync('/proc/self/environ', 'utf8'));
if (hasRelease && !isWatched) buildReleased(['TypeScript', 'Addon']);

// Runs each step that it is sent. It says when it begins, and then the step's result.
function serve({ Mutex, SharedMemory, Thread }, names, say) {
  const region = SharedMemory.open(names.region, { size: 8 });
  const scope = {
    Thread,
    mutex: Mutex.open(names.mutex),
    rwlock: region.rwlock('rwlock'),
    semaphore: region.semaphore('semaphore', 1),
    cond: region.cond('cond'),
    words: new Int32Array(region.buffer),
    held: [],
  };
  require('node:readline')
    .createInterface({ input: process.stdin })
    .on('line', async (line) => {
      const [source, argument] = JSON.parse(line);
      const step = new Function(`return ${source}`)();
      say('begun');
      say(await step(scope, argument));
    });
}

async function startPeer(version, names) {
  const child = startProcess(serve, names, { entry: ENTRIES[version] });
  async function begin(step, argument) {
    child.tell([String(step), argument]);
    await child.heard();
    return { result: child.heard() };
  }
  const peer = {
    kill: child.kill,
    run: async (step, argument) => (await begin(step, argument)).result,
    /** Resolves once the step is waiting. */
    async wait(step, argument) {
      const waiting = await begin(step, argument);
      await untilAsleep(child.pid);
      return waiting;
    },
  };
  // The first peer is to create the objects, so the next must not start before it has.
  await peer.run(() => null);
  return peer;
}

function upgrade(title, body) {
  native(title, async () => {
    needs(hasRelease, `this checkout lacks release ${VERSION}`);
    const names = { mutex: freshName(), region: freshName() };
    const peers = [];
    try {
      await body(async (version) => {
        peers.push(await startPeer(version, names));
        return peers.at(-1);
      });
    } finally {
      await Promise.all(peers.map((peer) => peer.kill()));
    }
  });
}

async function take(scope, [object, verb]) {
  const hold = await scope[object][verb]();
  scope.held.push(hold);
  return hold?.ownerDied ?? null;
}
function attempt(scope, [object, verb]) {
  const hold = scope[object][verb]();
  hold?.dispose?.();
  return Boolean(hold);
}
const release = ({ held }) => held.pop().dispose();
const post = ({ semaphore }) => semaphore.post();
const value = ({ semaphore }) => semaphore.value;
const repair = ({ held }) => held.at(-1).markConsistent();

// The pause between the read and the write would lose counts if two were inside.
async function addUp(scope, [object, verb, rounds]) {
  const { words, Thread } = scope;
  Atomics.add(words, 1, 1);
  while (Atomics.load(words, 1) % 4) Thread.sleep(0.1);
  for (let round = 0; round < rounds; round++) {
    const hold = await scope[object][verb]();
    const seen = Atomics.load(words, 0);
    if (round % 4 === 0) Thread.sleep(0.05);
    Atomics.store(words, 0, seen + 1);
    if (hold) hold.dispose();
    else scope[object].post();
    if (round % 8 === 0) Thread.sleep(0.05);
  }
}

async function awaitFlag({ mutex, cond, words }, suffix) {
  const guard = mutex.lock();
  Atomics.store(words, 1, 1);
  while (!Atomics.load(words, 0)) await cond[`wait${suffix}`](guard);
  const { ownerDied } = guard;
  words.fill(0);
  guard.unlock();
  return ownerDied;
}

// Having the mutex after the waiter has had it proves that the waiter is in its wait.
function raiseFlag({ mutex, cond, words, held, Thread }, verb) {
  while (!Atomics.load(words, 1)) Thread.sleep(0.1);
  held.push(mutex.lock());
  Atomics.store(words, 0, 1);
  cond[verb]();
}

for (const [first, second] of [
  ['old', 'new'],
  ['new', 'old'],
]) {
  upgrade(
    `old and new processes count exactly in objects that the ${first} made`,
    async (start) => {
      const peers = [];
      for (const version of [first, second, first, second])
        peers.push({ version, ...(await start(version)) });
      const ROUNDS = 300;
      let total = 0;
      for (const [object, verbs] of [
        ['mutex', { old: 'lock', new: 'lock' }],
        ['rwlock', { old: 'write', new: 'write' }],
        ['semaphore', { old: 'wait', new: 'wait' }],
        ['semaphore', { old: 'wait', new: 'acquire' }],
      ]) {
        await Promise.all(
          peers.map(({ version, run }, index) =>
            run(addUp, [object, verbs[version] + (index < 2 ? '' : 'Async'), ROUNDS]),
          ),
        );
        total += peers.length * ROUNDS;
        assert.equal(await peers[0].run(({ words }) => words[0]), total, `${object} ${verbs.new}`);
      }
      for (const peer of peers) assert.equal(await peer.run(value), 1);
    },
  );

  for (const [suffix, manner] of [
    ['', 'blocking'],
    ['Async', 'awaiting'],
  ]) {
    upgrade(`${first} holders keep out and wake ${manner} ${second} waiters`, async (start) => {
      const [holder, waiter] = [await start(first), await start(second)];
      for (const [object, held, wanted, tried] of [
        ['mutex', 'lock', 'lock', 'tryLock'],
        ['rwlock', 'write', 'write', 'tryWrite'],
        ['rwlock', 'write', 'read', 'tryRead'],
        ['rwlock', 'read', 'write', 'tryWrite'],
      ]) {
        const what = `${held}, then ${wanted}`;
        await holder.run(take, [object, held]);
        assert.equal(await waiter.run(attempt, [object, tried]), false, what);
        if (held === 'read') assert.equal(await waiter.run(attempt, [object, 'tryRead']), true);
        const { result } = await waiter.wait(
          async (scope, [object, verb]) => {
            const guard = await scope[object][verb]();
            const seen = [Atomics.exchange(scope.words, 0, 0), guard.ownerDied];
            guard.unlock();
            return seen;
          },
          [object, wanted + suffix],
        );
        await holder.run(({ words, held }) => {
          Atomics.store(words, 0, 1);
          held.pop().unlock();
        });
        assert.deepEqual(await result, [1, false], what);
      }

      await holder.run(take, ['semaphore', 'wait']);
      assert.equal(await waiter.run(attempt, ['semaphore', 'tryWait']), false);
      const taking = await waiter.wait(take, ['semaphore', `wait${suffix}`]);
      await holder.run(post);
      await taking.result;
      assert.equal(await holder.run(value), 0);

      for (const verb of ['signal', 'broadcast']) {
        const { result } = await waiter.wait(awaitFlag, suffix);
        await holder.run(raiseFlag, verb);
        await holder.run(release);
        assert.equal(await result, false);
      }
    });

    upgrade(`${manner} ${second} waiters see the deaths of ${first} holders`, async (start) => {
      const waiter = await start(second);
      for (const [object, held, wanted] of [
        ['mutex', 'lock', 'lock'],
        ['rwlock', 'write', 'write'],
        ['rwlock', 'write', 'read'],
      ]) {
        const holder = await start(first);
        assert.equal(await holder.run(take, [object, held]), false, 'it was repaired');
        const { result } = await waiter.wait(take, [object, wanted + suffix]);
        await holder.kill();
        assert.equal(await result, true, `${held}, then ${wanted}`);
        if (wanted !== 'read') await waiter.run(repair);
        await waiter.run(release);
      }

      const holder = await start(first);
      const { result } = await waiter.wait(awaitFlag, suffix);
      await holder.run(raiseFlag, 'signal');
      await holder.kill();
      assert.equal(await result, true);
    });
  }
}

for (const verb of ['wait', 'waitAsync']) {
  upgrade(`old ${verb}() and post() work while new permits are out`, async (start) => {
    const [old, owner, other] = [await start('old'), await start('new'), await start('new')];
    await old.run(post);
    for (const peer of [owner, other]) await peer.run(take, ['semaphore', 'acquire']);
    assert.equal(await old.run(value), 0);
    assert.equal(await old.run(attempt, ['semaphore', 'tryWait']), false);
    await old.run(post);
    assert.equal(await owner.run(value), 1);
    await old.run(take, ['semaphore', verb]);

    const forRelease = await old.wait(take, ['semaphore', verb]);
    await other.run(release);
    await forRelease.result;

    const forPost = await other.wait(take, ['semaphore', verb.replace('wait', 'acquire')]);
    await old.run(post);
    await forPost.result;

    // Only the new build can give back a dead owner's permit, which it does when it looks.
    const forDeath = await old.wait(take, ['semaphore', verb]);
    await owner.kill();
    await other.run(value);
    await forDeath.result;
    await other.run(release);
    await old.run(post);
    for (const peer of [old, other]) assert.equal(await peer.run(value), 2);
  });
}

async function hidesCycle(start) {
  const [old, blocked, timed] = [await start('old'), await start('new'), await start('new')];
  await old.run(take, ['mutex', 'lock']);
  for (const peer of [blocked, timed]) await peer.run(take, ['rwlock', 'read']);
  const forOld = await old.wait(take, ['rwlock', 'write']);
  const forBlocked = await blocked.wait(take, ['mutex', 'lock']);
  const error = await timed.run(({ mutex }) => {
    try {
      mutex.lock({ timeout: 2000 });
    } catch ({ code, holder, cycle }) {
      return [code, holder.pid > 0, cycle];
    }
  });
  assert.deepEqual(error, ['ETIMEDOUT', true, null]);
  forOld.result.catch(() => {});
  await old.kill();
  assert.equal(await forBlocked.result, true);
}

async function findsCycle(start) {
  const [old, current] = [await start('old'), await start('new')];
  await old.run(take, ['mutex', 'lock']);
  await current.run(take, ['rwlock', 'write']);
  function takeOrLetGo(scope, [object, verb]) {
    try {
      return scope[object][verb]() && 'taken';
    } catch ({ code }) {
      scope.held.pop().dispose();
      return code;
    }
  }
  const waits = [
    await old.wait(takeOrLetGo, ['rwlock', 'write']),
    { result: current.run(takeOrLetGo, ['mutex', 'lock']) },
  ];
  const outcomes = await Promise.all(waits.map(({ result }) => result));
  assert.deepEqual(outcomes.sort(), ['EDEADLK', 'taken']);
}

// A process of 0.1.0 keeps no record of its waits.
if (VERSION === '0.1.0')
  upgrade('an old process in a cycle hides it, and causes no wrong report', hidesCycle);
else upgrade('a cycle of an old and a new process ends one wait', findsCycle);

upgrade('a semaphore that an old process made takes a new limit', async (start) => {
  const [old, current] = [await start('old'), await start('new')];
  assert.equal(await current.run(({ semaphore }) => semaphore.limit), 1);
  await current.run(({ semaphore }) => semaphore.setLimit(3));
  for (const _ of [1, 2]) await current.run(take, ['semaphore', 'acquire']);
  assert.deepEqual([await old.run(value), await current.run(value)], [1, 1]);
  assert.equal(await old.run(({ semaphore }) => semaphore.tryWait()), true);
  assert.equal(await current.run(value), 0);
});

native('an old process refuses the name of a map or a channel, and leaves it whole', async (pt) => {
  needs(hasRelease, `this checkout lacks release ${VERSION}`);
  const names = [freshName(), freshName()];
  const [map, channel] = [pt.SharedMap.open(names[0]).set('a', 1), pt.Channel.open(names[1])];
  channel.send(2);
  const openAll = (pt, names) =>
    names.flatMap((name) =>
      ['Mutex', 'SharedMemory'].map((type) => {
        try {
          return pt[type].open(name) && 'opened';
        } catch (error) {
          return error.message;
        }
      }),
    );
  for (const message of await outcomeOf(openAll, names, { entry: ENTRIES.old }))
    assert.match(message, /format version 2, .*upgrade posix-threads/);
  assert.deepEqual([map.get('a'), channel.receive()], [1, 2]);
});
