import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { pathOf } from '../../dist/interprocess/files.js';
import { inspectRegion, listRegions } from '../../dist/interprocess/inspect.js';
import { runtimeOf } from '../../dist/load.js';
import { execute, native, temporaryFolder } from '../support/harness.mjs';
import { freshName, startProcess } from '../support/processes.mjs';

const cli = (...args) => execute(process.execPath, ['dist/cli/main.js', ...args]);
const inspect = (name) => inspectRegion(runtimeOf('native'), name);
const storeOf = (name) => inspect(name).objects[1];

async function until(isSo) {
  while (!isSo()) await pause(5);
}

native('list, inspect and unlink know maps and channels', async ({ SharedMap, Channel }) => {
  process.env.POSIX_THREADS_DIR = temporaryFolder();
  const cache = SharedMap.open('cache', { size: 4096, evict: true });
  for (let key = 0; key < 100; key++) cache.set(`${key}`, key);
  const { bytes, freeBytes, evictions } = cache.stats();
  const jobs = Channel.open('jobs', { size: 8192, capacity: 5 });
  for (const job of [1, 2, 3]) jobs.send(job);
  jobs.claim().release();
  jobs.claim();
  jobs.close();

  const { stdout } = await cli('list');
  assert.match(stdout, new RegExp(`^SharedMap +4096 +${bytes} +${cache.size} +- .* cache$`, 'm'));
  assert.match(stdout, /^Channel +8192 +192 +2 +1 .* jobs$/m);
  assert.ok(
    (await cli('inspect', 'cache')).stdout.includes(
      `${cache.size} entries; ${bytes} bytes used, ${freeBytes} free; ${evictions} evicted`,
    ),
  );
  assert.match(
    (await cli('inspect', 'jobs')).stdout,
    new RegExp(
      `2 values; 1 claimed; capacity 5; closed; 192 bytes used.*\\n +claim +process ${process.pid}, thread ${process.pid}, attempt 2, 15 bytes: .*node`,
    ),
  );
  const contents = { count: 2, bytes: 192, freeBytes: 6976, claimed: 1, capacity: 5, closed: true };
  assert.deepEqual(JSON.parse((await cli('inspect', 'jobs', '--json')).stdout).contents, contents);
  assert.deepEqual(JSON.parse((await cli('list', '--json')).stdout)[1].contents, contents);

  for (const name of ['cache', 'jobs']) assert.equal((await cli('unlink', name)).code, 0);
  assert.deepEqual(listRegions(runtimeOf('native')), []);
  assert.deepEqual([cache.get('99'), jobs.receive()], [99, 2]);
  assert.deepEqual([SharedMap.open('cache').size, Channel.open('jobs').size], [0, 0]);
});

native("inspect agrees with a map's stats at every size", ({ SharedMap }) => {
  for (const size of [4096, 9727, 9728, 9729, 100_001, 1_300_000, 4 << 20]) {
    const name = freshName();
    const map = SharedMap.open(name, { size }).set('a', 'x'.repeat(200));
    assert.deepEqual(inspect(name).contents, { count: 1, evict: false, ...map.stats() });
  }
});

native('inspect tells a live claimer from a killed one, and changes nothing', async (pt) => {
  const name = freshName();
  const jobs = pt.Channel.open(name, { size: 10_001 });
  for (const job of ['a', 'b']) jobs.send(job);
  const claimer = startProcess(({ Channel, Thread }, name, say) => {
    say(Channel.open(name).claim().value);
    Thread.sleep(Infinity);
  }, name);
  await claimer.heard();
  jobs.claim();
  const claims = () => storeOf(name).claims.map(({ pid, claimerDied }) => [pid, claimerDied]);
  assert.deepEqual(claims(), [
    [claimer.pid, false],
    [process.pid, false],
  ]);
  await claimer.kill();
  const before = readFileSync(pathOf(name));
  assert.deepEqual(claims()[0], [claimer.pid, true]);
  assert.match((await cli('inspect', name)).stdout, new RegExp(`${claimer.pid} \\(ended\\)`));
  assert.ok(readFileSync(pathOf(name)).equals(before));
});

native("inspect counts a channel's waiters, and not those that were killed", async (pt) => {
  const name = freshName();
  const jobs = pt.Channel.open(name, { size: 4096 });
  const blocked = startProcess(({ Channel }, name) => Channel.open(name).receive(), name);
  const awaiting = startProcess(
    ({ Channel }, name, say) => Channel.open(name).receiveAsync().then(say),
    name,
  );
  await until(() => storeOf(name).waiting === 2);
  assert.match((await cli('inspect', name)).stdout, /; [12] threads? waiting/);
  await blocked.kill();
  await until(() => storeOf(name).waiting === 1);
  jobs.send('still heard');
  assert.equal(await awaiting.heard(), 'still heard');
  await awaiting.exited;
  assert.equal(storeOf(name).waiting, 0);
});

native('inspect reads a map that is locked, and shows who holds and waits', async (pt) => {
  const name = freshName();
  pt.SharedMap.open(name, { size: 4096 }).set('a', 1);
  const holder = startProcess(({ SharedMap, Thread }, name, say) => {
    SharedMap.open(name).update('a', () => say() && Thread.sleep(Infinity));
  }, name);
  await holder.heard();
  const waiter = startProcess(({ SharedMap }, name) => SharedMap.open(name).get('a'), name);
  await until(() => inspect(name).objects[0].waiters.length > 0);
  const { contents, objects } = inspect(name);
  assert.deepEqual(
    [contents.count, objects[0].holder.pid, objects[0].waiters[0].pid],
    [1, holder.pid, waiter.pid],
  );
  await holder.kill();
  await waiter.exited;
});

native('inspect leaves out a change that has not been committed', ({ Channel }) => {
  const name = freshName();
  const jobs = Channel.open(name, { size: 4096 });
  for (const job of [1, 2]) jobs.send(job);
  jobs.claim();
  const before = inspect(name);
  jobs.claim();
  assert.notDeepEqual(inspect(name), before);
  // Only the journal's size tells this from a claimer that was killed just before it committed.
  const file = readFileSync(pathOf(name));
  const store = file.subarray(-4096);
  let notes = 0;
  while (store.readUInt32LE(128 + 8 * notes) !== 0) notes++;
  store.writeUInt32LE(notes, 28);
  writeFileSync(pathOf(name), file, { flag: 'r+' });
  assert.deepEqual(inspect(name), before);
  assert.equal(jobs.claimed, 1);
});

native('inspect does not take a busy channel for a damaged one', async ({ Channel }) => {
  const name = freshName();
  Channel.open(name, { size: 8192 });
  const worker = startProcess(({ Channel }, name, say) => {
    const jobs = Channel.open(name);
    const claims = [];
    for (let job = 0; ; job++) {
      jobs.send(job);
      if (claims.push(jobs.claim()) > 8) claims.splice(job % 8, 1)[0].done();
      if (job === 8) say();
    }
  }, name);
  await worker.heard();
  for (let look = 0; look < 100; look++) {
    const { damaged, claims } = storeOf(name);
    assert.equal(damaged, false);
    assert.ok(claims.every(({ pid }) => pid === worker.pid));
  }
  await worker.kill();
});

native('inspect reports damage, and no damage makes it fail', async ({ SharedMap, Channel }) => {
  process.env.POSIX_THREADS_DIR = temporaryFolder();
  SharedMap.open('cache', { size: 4096 }).set('a', 1);
  const jobs = Channel.open('jobs', { size: 4096 });
  for (const job of [1, 2, 3]) jobs.send(job);
  const claims = [jobs.claim(), jobs.claim()];
  const intact = { cache: readFileSync(pathOf('cache')), jobs: readFileSync(pathOf('jobs')) };
  const damage = (name, words) => {
    const file = Buffer.from(intact[name]);
    for (const [at, value] of words) file.subarray(-4096).writeUInt32LE(value, at);
    writeFileSync(pathOf(name), file, { flag: 'r+' });
  };
  const [version, usedCells, count, oldestClaim, afterSecondClaim] = [0, 44, 56, 60, 768 + 64 + 12];
  for (const [name, ...word] of [
    ['cache', version, 7],
    ['cache', usedCells, 1000],
    ['cache', count, 0],
    ['jobs', oldestClaim, 2 ** 32 - 1],
    ['jobs', afterSecondClaim, 1],
  ]) {
    damage(name, []);
    assert.equal(storeOf(name).damaged, false);
    damage(name, [word]);
    assert.equal(storeOf(name).damaged, true, `${word}`);
  }
  assert.match((await cli('inspect', 'jobs')).stdout, /Channel +store +damaged/);

  const place = fc.oneof(fc.nat(40), fc.nat(240)).map((word) => 4 * word);
  const words = fc.array(fc.tuple(place, fc.oneof(fc.nat(60), fc.nat(2 ** 31 - 1))));
  const check = (name, list) => {
    damage(name, list);
    assert.equal(listRegions(runtimeOf('native')).filter(({ problem }) => !problem).length, 2);
    const { contents, objects } = inspect(name);
    assert.ok(objects[1].damaged || contents.bytes + contents.freeBytes < 4096);
  };
  const seed = Number(process.env.PT_SEED ?? 1);
  fc.assert(fc.property(fc.constantFrom('cache', 'jobs'), words, check), { seed });
  damage('jobs', []);
  for (const claim of claims) claim.done();
});
