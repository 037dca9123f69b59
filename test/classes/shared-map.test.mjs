import assert from 'node:assert/strict';
import fc from 'fast-check';
import { both } from '../support/harness.mjs';
import { awaitWord, words } from '../support/threads.mjs';

function fill(map, value = 1) {
  let count = 0;
  assert.throws(
    () => {
      for (;;) map.set(`key ${count++}`, value);
    },
    { code: 'ENOSPC' },
  );
  return count - 1;
}

both('a map behaves as a Map does', ({ SharedMap }) => {
  const key = fc.constantFrom('', 'a', 'b', 'é', '\ud800', '€'.repeat(40), 'k'.repeat(4096));
  const value = fc.oneof(
    fc.double(),
    fc.string({ maxLength: 300 }),
    fc.uint8Array({ maxLength: 40_000, size: 'max' }),
    fc.array(fc.integer()),
  );
  const action = fc.constantFrom('set', 'set', 'add', 'delete', 'increment', 'update', 'clear');
  const steps = fc.array(fc.tuple(action, key, value), { maxLength: 40, size: 'max' });
  const check = (list) => {
    const [map, model] = [new SharedMap({ size: 1 << 20 }), new Map()];
    for (const [name, key, value] of list) {
      const old = model.get(key);
      if (name === 'set') for (const each of [map, model]) each.set(key, value);
      if (name === 'clear' && key === 'a') for (const each of [map, model]) each.clear();
      if (name === 'delete') assert.equal(map.delete(key), model.delete(key));
      if (name === 'add') assert.equal(map.add(key, value), !model.has(key));
      if (name === 'add' && old === undefined) model.set(key, value);
      if (name === 'update') model.set(key, [old]) && map.update(key, (found) => [found]);
      if (name === 'increment' && typeof (old ?? 0) !== 'number')
        assert.throws(() => map.increment(key, 2), TypeError);
      else if (name === 'increment')
        assert.equal(map.increment(key, 2), model.set(key, (old ?? 0) + 2).get(key));
      assert.deepEqual(
        [map.get(key), map.has(key), map.size],
        [model.get(key), model.has(key), model.size],
      );
    }
    assert.deepEqual(new Map(map), model);
    for (const key of model.keys()) map.delete(key);
    assert.equal(map.stats().bytes, 0);
    map.dispose();
  };
  fc.assert(fc.property(steps, check), { seed: 26, numRuns: 60 });
});

both('a full map changes nothing, and its scattered room holds a large value', ({ SharedMap }) => {
  const map = new SharedMap({ size: 1 << 18 });
  const count = fill(map);
  assert.equal(map.size, count);
  assert.equal(map.increment('key 0'), 2);
  assert.throws(() => map.set('key 0', 'x'.repeat(1 << 16)), { code: 'ENOSPC' });
  assert.equal(map.get('key 0'), 2);
  for (let index = 0; index < count; index += 2) map.delete(`key ${index}`);
  const large = Uint8Array.from({ length: map.stats().freeBytes - 128 }, (_, at) => at % 251);
  assert.deepEqual(map.set('large', large).get('large'), large);
  assert.equal(map.get('key 1'), 1);
});

both('eviction drops the expired, then the least recently used', ({ SharedMap }) => {
  const room = fill(new SharedMap({ size: 1 << 16 }));
  const map = new SharedMap({ size: 1 << 16, evict: true });
  for (let index = 0; index < room; index++)
    map.set(`key ${index}`, 1, { ttl: index < room - 5 ? 1e9 : 0 });
  map.get('key 0');
  for (let index = 0; index < 7; index++) map.set(`new ${index}`, 1);
  assert.deepEqual(
    [0, 1, 2, 3].map((index) => map.has(`key ${index}`)),
    [true, false, false, true],
  );
  assert.throws(() => map.set('huge', new Uint8Array(1 << 16)), /never fit/);
  assert.deepEqual([map.size, map.stats().evictions], [room, 2]);
});

both("a counter's ttl counts from its creation, and update keeps it", ({ SharedMap, Thread }) => {
  const map = new SharedMap({ size: 1 << 16 });
  map.increment('hits', 1, { ttl: 50 });
  // If either renewed the entry, this would not end.
  while (map.increment('hits', 1, { ttl: 50 }) > 1) {
    map.update('hits', (old) => old);
    Thread.sleep(1);
  }
  while (map.size > 0) Thread.sleep(1);
  assert.deepEqual([map.get('hits'), [...map.keys()], map.stats().bytes], [undefined, [], 0]);
});

both('an entry that expires during its update does not become lasting', ({ SharedMap }) => {
  const map = new SharedMap({ size: 1 << 16 }).set('a', 1, { ttl: 20 });
  map.update('a', (old) => {
    while (map.has('a'));
    return old;
  });
  assert.equal(map.has('a'), false);
});

both('an update that fails changes nothing', async ({ SharedMap }) => {
  const map = new SharedMap({ size: 1 << 16 }).set('a', 1);
  assert.throws(() => map.update('a', () => assert.fail('own')), /own/);
  assert.throws(() => map.update('a', () => map.set('b', 2) && 2), { code: 'EDEADLK' });
  assert.throws(() => map.update('a', async () => 2), /synchronous/);
  assert.throws(() => map.update('a', () => () => 2), { name: 'DataCloneError' });
  assert.deepEqual([...map], [['a', 1]]);
  assert.equal(await map.updateAsync('a', (old) => old + map.get('a')), 2);
  assert.equal(
    map.update('a', () => undefined),
    undefined,
  );
  assert.equal(map.size, 0);
});

both('a thread that is terminated in an update leaves the map as it was', (pt) => {
  const [map, shared] = [new pt.SharedMap({ size: 1 << 16 }).set('a', 1), words()];
  const stall = ({ map, shared }, { Thread }) =>
    map.update('a', () => Atomics.add(shared, 0, 1) + Thread.sleep(Infinity));
  const thread = pt.Thread.spawn(stall, { map, shared });
  awaitWord(shared);
  assert.throws(() => map.get('a', { timeout: 5 }), { code: 'ETIMEDOUT' });
  assert.throws(() => map.dispose(), { code: 'EBUSY' });
  thread.terminate();
  assert.equal(map.increment('a'), 2);
  assert.throws(() => thread.join(), { code: 'ERR_THREAD_STOPPED' });
});

both('threads count exactly, and a scan meets each lasting key once', ({ SharedMap, Thread }) => {
  const map = new SharedMap({ size: 1 << 20 });
  const lasting = Array.from({ length: 2000 }, (_, index) => `lasting ${index}`);
  for (const key of lasting) map.set(key, key);
  function churn(map) {
    for (let round = 0; round < 5000; round++) {
      map.increment('sum');
      map.update('sum', (old) => old + 1);
      map
        .set(`lasting ${round % 2000}`, round)
        .set(`brief ${round}`, 0)
        .delete(`brief ${round - 9}`);
    }
  }
  const threads = [Thread.spawn(churn, map), Thread.spawn(churn, map)];
  while (map.get('sum') !== 20_000) {
    const seen = [...map.keys()].filter((key) => key.startsWith('lasting'));
    assert.deepEqual(seen.sort(), lasting.toSorted());
  }
  for (const thread of threads) thread.join();
});

both('a map refuses what it cannot store', ({ SharedMap, Mutex }) => {
  const map = new SharedMap({ size: 1 << 16 });
  for (const part of [new Mutex(), new SharedArrayBuffer(8), new Blob(['a']), () => {}])
    assert.throws(() => map.set('a', { part }), { name: 'DataCloneError' });
  assert.throws(() => map.get(1), /key must be a string/);
  assert.throws(() => map.get('k'.repeat(4097)), /at most 4096/);
  assert.throws(() => map.set('a', 1, { ttl: -1 }), /ttl/);
  assert.throws(() => map.increment('a', Number.NaN), /by/);
  assert.throws(() => new SharedMap({ size: 100 }), /size/);
  assert.equal(map.size, 0);
  map.dispose();
  assert.throws(() => map.get('a'), { code: 'EINVAL' });
});

both('forEach gives what a Map would', ({ SharedMap }) => {
  const map = new SharedMap().set('a', 1);
  const calls = [];
  map.forEach((value, key, self) => {
    calls.push([value, key, self === map]);
  });
  assert.deepEqual(calls, [[1, 'a', true]]);
  assert.throws(() => map.forEach(), /fn must be a function/);
});

both('a name given to new points to open', (pt) => {
  for (const type of ['SharedMap', 'Channel'])
    assert.throws(() => new pt[type]('jobs'), new RegExp(`${type}\\.open\\(name\\)`));
});
