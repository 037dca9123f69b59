// Kills a process at each step of each change to a named map or channel, and checks what it left.
import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { freshName } from './processes.mjs';

const SIZE = 8192;
const LONG = 'x'.repeat(200);

function victim(pt, { type, name, prepare = '() => {}', act, step }, { signalAtStep, SIGKILL }) {
  const store = pt[type].open(name);
  const call = (source, ...args) => new Function(`return ${source}`)()(store, ...args);
  const prepared = call(prepare);
  signalAtStep(step, SIGKILL);
  call(act, prepared);
}

/** Leaves a map's free cells scattered. */
function furnishMap(map) {
  for (const key of ['gap', 'text', 'other gap', 'last']) map.set(key, key + LONG);
  map.set('count', 1, { ttl: 1e9 });
  for (const key of ['gap', 'other gap']) map.delete(key);
}

function fillMap(map, ttl) {
  furnishMap(map);
  map.set('filler', new Uint8Array(map.stats().freeBytes - 128), { ttl });
}

function furnishChannel(channel) {
  for (const value of ['gap', 'first', 'second']) channel.send(value + LONG);
  channel.receive();
}

const claimAll = (channel) => [channel.claim(), channel.claim()];

const KINDS = {
  SharedMap: {
    furnish: furnishMap,
    empty(map) {
      const entries = new Map(map);
      assert.equal(map.size, entries.size);
      for (const key of entries.keys()) assert.ok(map.delete(key));
      return entries;
    },
    // It takes every cell that a new map offers, and so follows every link.
    checkRoom(map, { freeBytes }) {
      assert.deepEqual([map.stats().bytes, map.stats().freeBytes], [0, freeBytes]);
      const large = Uint8Array.from({ length: freeBytes - 64 }, (_, at) => at % 251);
      assert.deepEqual(map.set('', large).get(''), large);
    },
  },
  Channel: {
    furnish: furnishChannel,
    empty(channel) {
      const values = [];
      while (channel.size + channel.claimed > 0) {
        const claim = channel.claim();
        values.push([claim.value, claim.attempts]);
        claim.done();
      }
      return values;
    },
    checkRoom(channel) {
      const large = 'y'.repeat(112 * 64 - 48);
      assert.throws(() => channel.trySend(large + LONG.slice(0, 64)), /never fit/);
      assert.ok(channel.trySend(large));
      assert.equal(channel.receive(), large);
    },
  },
};

const MAP_CHANGES = {
  'set of a new key': { act: (map) => map.set('new', 'n'.repeat(700), { ttl: 1e6 }) },
  'set of an old key': { act: (map) => map.set('text', 'short') },
  add: { act: (map) => map.add('new', [1]) },
  delete: { act: (map) => map.delete('text') },
  increment: { act: (map) => map.increment('count', 2) },
  update: { act: (map) => map.update('text', (old) => [old, old]) },
  clear: { act: (map) => map.clear() },
  'set over expired entries': {
    furnish: (map) => fillMap(map, 0),
    act: (map) => map.set('new', 'n'.repeat(700)),
  },
};

// `furnish` runs here, and `prepare` and `act` in the victim. `earlier` is the work of a process
// that has died before it.
const CHANGES = [
  ...[false, true].flatMap((evict) =>
    Object.entries(MAP_CHANGES).map(([title, change]) => ({
      title: `${title}${evict ? ', with evict' : ''}`,
      type: 'SharedMap',
      options: { evict },
      ...change,
    })),
  ),
  ...Object.entries({
    'get, with evict': { act: (map) => map.get('text') },
    // An eviction is a change of its own, which stays even if the entry that needed it does not.
    eviction: { furnish: fillMap, act: (map) => map.set('new', 'n'.repeat(99)), mayLose: 'text' },
    'repair after a kill': {
      earlier: { act: (map) => map.set('text', 'torn'), step: 30 },
      act: (map) => map.has('text'),
    },
  }).map(([title, change]) => ({ title, type: 'SharedMap', options: { evict: true }, ...change })),
  ...Object.entries({
    send: { act: (channel) => channel.send('n'.repeat(700)) },
    receive: { act: (channel) => channel.receive() },
    claim: { act: (channel) => channel.claim() },
    done: { prepare: claimAll, act: (_, [claim]) => claim.done() },
    release: { prepare: (channel) => channel.claim(), act: (_, claim) => claim.release() },
    "return of a dead process's claims": {
      earlier: { act: claimAll, step: 0 },
      act(channel) {
        while (channel.claimed > 0);
      },
    },
    'send to a waiter': {
      furnish() {},
      wait: (channel, signal) => channel.claimAsync({ signal }).then((claim) => claim.release()),
      act: (channel) => channel.send('wake'),
    },
    'receive before a waiter': {
      options: { capacity: 1 },
      furnish: (channel) => channel.send('first'),
      wait: (channel, signal) => channel.sendAsync('late', { signal }),
      act: (channel) => channel.receive(),
    },
  }).map(([title, change]) => ({ title, type: 'Channel', ...change })),
];

/** Gives what the store holds afterwards. With no step nothing is done, and 0 kills nobody. */
async function outcomeOf(pt, nursery, change, name, step) {
  const { type, options, furnish, empty, checkRoom, earlier, wait } = {
    ...KINDS[change.type],
    ...change,
  };
  const store = pt[type].open(name, { size: SIZE, ...options });
  const run = ({ prepare, act }, step) => {
    const source = (code) => code && String(code).replace(/^act\(/, 'function (');
    return nursery.run(victim, { type, name, prepare: source(prepare), act: source(act), step });
  };
  const fresh = store.stats?.();
  furnish(store);
  if (earlier) assert.equal(await run(earlier, earlier.step), earlier.step > 0);
  const [size, waiter] = [wait && store.size, new AbortController()];
  const waited = wait?.(store, waiter.signal).catch((error) => assert.equal(error, 'no change'));
  if (step === undefined && change.prepare) await run({ act: change.prepare }, 0);
  const killed = step !== undefined && (await run(change, step));
  // Reading the size wakes nobody.
  if (wait && store.size === size) waiter.abort('no change');
  await waited;
  const contents = empty(store);
  checkRoom(store, fresh);
  store.dispose();
  pt[type].unlink(name);
  return { killed, contents };
}

/** Kills at every `stride`th step, from `first` on. Gives the number of kills. */
export async function killAtSteps(pt, nursery, { stride = 1, first = 1 } = {}) {
  const name = freshName();
  let kills = 0;
  for (const change of CHANGES) {
    const outcome = (step) => outcomeOf(pt, nursery, change, name, step);
    const [before, after] = [(await outcome()).contents, (await outcome(0)).contents];
    const allowed = [before, after];
    if (change.mayLose)
      allowed.push(new Map([...before].filter(([key]) => key !== change.mayLose)));
    for (let step = first; ; step += stride, kills++) {
      const where = `${change.title}, killed at step ${step}`;
      const { killed, contents } = await outcome(step).catch((cause) => {
        throw new Error(where, { cause });
      });
      if (!killed) break;
      const isWhole = allowed.some((each) => isDeepStrictEqual(contents, each));
      if (!isWhole) assert.deepEqual(contents, before, where);
    }
  }
  return kills;
}
