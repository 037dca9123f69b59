import assert from 'node:assert/strict';
import { closeSync, openSync, readFileSync, writeSync } from 'node:fs';
import fc from 'fast-check';
import { both, native } from '../support/harness.mjs';
import { RUNS, seeded } from '../support/random.mjs';

const SIZE = 8192;
const CELL = 64;

/** What an entry takes, for a short key and at least 128 characters: see docs/region-format.md. */
const bytesOf = (key, text) => CELL * Math.ceil((32 + 2 + key.length + 9 + text.length) / CELL);

both('a small map fills, expires and evicts as its model does', ({ SharedMap }) => {
  const step = fc.record({
    action: fc.constantFrom('set', 'set', 'set', 'add', 'update', 'get', 'has', 'delete'),
    key: fc.nat(15).map(String),
    length: fc.oneof(fc.integer({ min: 128, max: 700 }), fc.integer({ min: 128, max: SIZE })),
    ttl: fc.constantFrom(undefined, undefined, 0, 1e9),
  });
  function check(evict, steps) {
    // The model is in the order of last use.
    const [map, model] = [new SharedMap({ size: SIZE, evict }), new Map()];
    const room = map.stats().freeBytes;
    const used = () => [...model].reduce((sum, entry) => sum + bytesOf(...entry), 0);
    const use = (key, text) => text && model.delete(key) + 1 && model.set(key, text);
    const spare = CELL * Math.floor(room / CELL / 15);
    for (const [index, { action, key, length, ttl }] of steps.entries()) {
      const [old, text] = [model.get(key), String.fromCharCode(index).repeat(length)];
      if (action === 'get' || action === 'update') use(key, old);
      if (action === 'get') assert.equal(map.get(key), old);
      else if (action === 'has') assert.equal(map.has(key), model.has(key));
      else if (action === 'delete') assert.equal(map.delete(key), model.delete(key));
      else if (action === 'add' && old) assert.equal(map.add(key, text), false);
      else {
        const store = () => map[action](key, action === 'update' ? () => text : text, { ttl });
        // The new entry is written before the old one is freed.
        const freed = () => (model.has(key) ? Math.min(spare, bytesOf(key, old)) : 0);
        const fits = () => used() + bytesOf(key, text) - freed() <= room;
        if (evict && bytesOf(key, text) <= room)
          for (use(key, old); !fits(); ) model.delete(model.keys().next().value);
        if (bytesOf(key, text) > room || !fits()) assert.throws(store, { code: 'ENOSPC' });
        else if (store() && ttl === 0) model.delete(key);
        else use(key, text);
      }
      assert.deepEqual(new Map(map), model);
      // Counting removes what has expired, which a later step should sometimes have to do.
      if (index % 8 === 7) assert.deepEqual([map.size, map.stats().bytes], [model.size, used()]);
    }
    map.dispose();
  }
  const steps = fc.array(step, { maxLength: 60, size: 'max' });
  fc.assert(fc.property(fc.boolean(), steps, check), RUNS);
});

function sampleValue() {
  const error = Object.assign(new RangeError('own'), { code: 7, stack: 'here' });
  const list = Object.assign([1.5, 2n ** 70n], { 5000: 'é€' });
  const views = [new Uint16Array(3), Buffer.from('bytes'), new DataView(new ArrayBuffer(2))];
  const others = [new Date(0), /a+/g, Object(1), new URL('file:///a'), new Set([null, true])];
  return { error, list, views, others, map: new Map([[error, list]]) };
}

native('any bytes decode, or give EIO, in little memory', async ({ SharedMap }) => {
  const { idOf, typeOf } = await import('../../dist/runtime/handle.js');
  process.removeAllListeners('warning');
  const map = new SharedMap({ size: 1 << 16 }).set('', sampleValue());
  const { shim, backend, results } = typeOf(map).runtime;
  assert.deepEqual(map.get(''), sampleValue());
  const whole = Buffer.from(backend.bytes.subarray(0, results.message.size));
  // The shim gives the bytes a good checksum, so that they reach the decoder.
  function read(bytes) {
    const [EMPTY_KEY, SET] = [[7, 0], 3];
    backend.bytes.set(bytes);
    shim.message_begin(bytes.length, 0);
    backend.bytes.set(EMPTY_KEY);
    assert.equal(shim.map_set(idOf(map), EMPTY_KEY.length, SET, Infinity), 0);
    return map.get('');
  }
  assert.deepEqual(read(whole), sampleValue());
  assert.throws(() => read([0x11, ...whole.subarray(1)]), { code: 'EIO', message: /upgrade/ });
  for (let end = 1; end < whole.length; end++)
    assert.throws(() => read(whole.subarray(0, end)), { code: 'EIO', message: /damaged/ });
  const random = seeded(RUNS.seed);
  const below = (limit) => Math.floor(random() * limit);
  const before = process.resourceUsage().maxRSS;
  for (let run = 0; run < 40 * RUNS.numRuns; run++) {
    const bytes = [...whole];
    for (let edits = 1 + below(3); edits > 0; edits--) {
      const put = [[below(256)], [below(26)], [255, 255, 255, below(128)], []][below(4)];
      bytes.splice(below(bytes.length), below(2), ...put);
    }
    try {
      read(bytes);
    } catch (error) {
      assert.equal(error.code, 'EIO');
    }
  }
  assert.ok(process.resourceUsage().maxRSS - before < 150 << 10);
  assert.deepEqual(Object.keys(Object.prototype), []);
});

/** Calls `use` on the store as it is now, with one word damaged, for each word and several values. */
async function damageEachWord(name, use) {
  const { pathOf } = await import('../../dist/interprocess/files.js');
  const whole = readFileSync(pathOf(name));
  const [file, start] = [openSync(pathOf(name), 'r+'), whole.length - 4096];
  const random = seeded(RUNS.seed);
  let errors = 0;
  const attempt = (call) => {
    try {
      return call();
    } catch (error) {
      if (error.code === 'EIO') errors++;
      else if (!/^(ENOSPC|EPIPE)$/.test(error.code) && !/no number/.test(error)) throw error;
    }
  };
  for (let at = 0; at < 4096; at += 4) {
    const old = whole.readUInt32LE(start + at);
    const others = Array.from({ length: RUNS.numRuns / 100 }, () => Math.floor(random() * 48));
    for (const word of [old ? 0 : 2 ** 31 - 1, old ^ (1 << (random() * 32)), ...others]) {
      const bytes = Buffer.from(whole.subarray(start));
      bytes.writeUInt32LE(word >>> 0, at);
      writeSync(file, bytes, 0, bytes.length, start);
      try {
        use(attempt, () => errors);
      } catch (cause) {
        throw new Error(`With ${word} at byte ${at}`, { cause });
      }
    }
  }
  closeSync(file);
  assert.ok(errors > 0);
}

const textOf = (key) => `${key} `.repeat(15);

native('a damaged map gives EIO or less, and never a wrong value', async ({ SharedMap }) => {
  const { freshName } = await import('../support/processes.mjs');
  const keys = Array.from({ length: 12 }, (_, index) => `key ${index}`);
  for (const evict of [false, true]) {
    const name = freshName();
    const map = SharedMap.open(name, { size: 4096, evict });
    for (const key of keys) map.set(key, textOf(key), { ttl: 1e9 });
    map.delete(keys[3]);
    map.set('expired', textOf('expired'), { ttl: 0 });
    await damageEachWord(name, (attempt) => {
      for (const key of keys) assert.equal(attempt(() => map.get(key)) ?? textOf(key), textOf(key));
      for (const [key, value] of attempt(() => [...map]) ?? []) assert.equal(value, textOf(key));
      attempt(() => map.size);
      attempt(() => map.increment('count'));
      attempt(() => map.set('large', new Uint8Array(2000)));
      attempt(() => map.delete(keys[0]));
      map.clear();
      assert.deepEqual([...map.set('a', 1)], [['a', 1]]);
    });
  }
});

native("a key that damage turns into another does not get the first one's value", async (pt) => {
  const { pathOf } = await import('../../dist/interprocess/files.js');
  const name = (await import('../support/processes.mjs')).freshName();
  const map = pt.SharedMap.open(name, { size: 4096 }).set('user 1000', 7);
  const at = readFileSync(pathOf(name)).lastIndexOf('user 1000');
  const file = openSync(pathOf(name), 'r+');
  const answers = new Set();
  const answerOf = (call) => {
    try {
      return call();
    } catch (error) {
      return error.code;
    }
  };
  // One in 64 of these keys has the same bucket.
  for (let id = 1001; id < 4000; id++) {
    writeSync(file, `user ${id}`, at);
    const answer = answerOf(() => map.get(`user ${id}`));
    answers.add(answer);
    if (answer !== undefined) answers.add(answerOf(() => map.increment(`user ${id}`)));
    answers.add(answerOf(() => [...map]));
  }
  closeSync(file);
  assert.deepEqual(answers, new Set([undefined, 'EIO']));
});

native('a damaged channel gives EIO, and is never both full and empty', async ({ Channel }) => {
  const { freshName } = await import('../support/processes.mjs');
  const name = freshName();
  const channel = Channel.open(name, { size: 4096, capacity: 9 });
  const values = ['a', 'b', 'c', 'd', 'e', 'f'].map((key) => textOf(key.repeat(9)));
  for (const value of values) channel.send(value);
  channel.receive();
  await damageEachWord(name, (attempt, errors) => {
    const before = errors();
    const claim = attempt(() => channel.tryClaim());
    claim?.release();
    for (let left = 60; ; left--) {
      const value = attempt(() => channel.tryReceive());
      if (value === undefined) break;
      assert.ok(values.includes(value) && left > 0);
    }
    const isSent = attempt(() => channel.trySend('x'.repeat(2000)));
    assert.ok(isSent || errors() > before || channel.closed);
  });
});
