// A named SharedMap and a named Channel, beside what a program would otherwise share its data through.
import assert from 'node:assert/strict';
import { fork, spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { setTimeout as pause } from 'node:timers/promises';
import { atMost, awaited, fasterBy, ours, perOperation, repeated, require } from '../measure.mjs';

const KEYS = 10_000;
const name = `posix-threads-bench-${process.pid}`;
const pointOf = (id) => ({ id, kind: 'point', x: id / 2 });
const atExit = (tidy) => process.on('exit', tidy);

function folderIn(parent) {
  const folder = mkdtempSync(`${parent}/pt-bench-`);
  atExit(() => rmSync(folder, { recursive: true }));
  return folder;
}

// Each gives `get`, `set` and `increment`, which all work between processes.
function sharedMap(options) {
  const { SharedMap } = ours('native');
  atExit(() => SharedMap.unlink(name));
  return SharedMap.open(name, { size: 64 << 20, ...options });
}

function lmdb(options) {
  const db = require('lmdb').open({ path: folderIn('/dev/shm'), noSync: true, ...options });
  return {
    get: (key) => db.get(key),
    set: (key, value) => db.putSync(key, value),
    increment: (key) =>
      db.transactionSync(() => {
        const sum = (db.get(key) ?? 0) + 1;
        db.putSync(key, sum);
        return sum;
      }),
  };
}

async function redis() {
  const folder = folderIn(tmpdir());
  const path = `${folder}/socket`;
  const settings = ['--port', '0', '--unixsocket', path, '--dir', folder, '--save', ''];
  const server = spawn('redis-server', settings, { stdio: 'ignore' });
  atExit(() => server.kill('SIGKILL'));
  while (!existsSync(path)) {
    assert.equal(server.exitCode, null, 'redis-server did not start');
    await pause(10);
  }
  const { createClient } = require('@redis/client');
  const client = await createClient({ socket: { path } }).connect();
  return {
    isRemote: true,
    get: async (key) => JSON.parse(await client.get(key)),
    set: (key, value) => client.set(key, JSON.stringify(value)),
    increment: (key) => client.incr(key),
  };
}

const hasRedis = spawnSync('redis-server', ['--version']).status === 0;
const skipped = hasRedis ? undefined : 'Redis, since redis-server is not installed';
const STORES = {
  SharedMap: sharedMap,
  'SharedMap, evict': () => sharedMap({ evict: true }),
  lmdb,
  'lmdb, shared structures': () => lmdb({ sharedStructuresKey: Symbol.for('structures') }),
  ...(hasRedis && { 'Redis, awaited': redis }),
};

/** `step(key, id)` does the operation, and `holds` judges what that gave. */
async function overKeys(store, size, { first, step, holds, count }) {
  const keys = Array.from({ length: size }, (_, id) => `user:${id}`);
  for (const [id, key] of keys.entries()) await store.set(key, first(id));
  // The stride is prime, so it visits every key, and in an order that no prefetcher follows.
  let id = 0;
  const next = () => {
    id = (id + 7919) % size;
    return step(keys[id], id);
  };
  if (!store.isRemote) return repeated(() => holds(next(), id), count);
  return perOperation(
    2000,
    awaited(async (n) => (holds(await next(), id) ? n + 1 : Infinity)),
  );
}

const OPERATIONS = {
  get: (store, size) =>
    overKeys(store, size, {
      first: pointOf,
      step: (key) => store.get(key),
      holds: (point, id) => point.id === id,
      count: 100_000,
    }),
  async set(store, size) {
    const time = await overKeys(store, size, {
      first: () => pointOf(-1),
      step: (key, id) => store.set(key, pointOf(id)),
      holds: Boolean,
      count: 20_000,
    });
    assert.deepEqual(await store.get('user:7919'), pointOf(7919));
    return time;
  },
  increment: (store, size) =>
    overKeys(store, size, {
      first: () => 1,
      step: (key) => store.increment(key),
      holds: (sum) => sum > 1,
      count: 20_000,
    }),
};

const onStores = (operation, size, label = '', names = Object.keys(STORES)) =>
  Object.fromEntries(
    names.map((store) => [
      store + label,
      async () => OPERATIONS[operation](await STORES[store](), size),
    ]),
  );

function tenfold(operation) {
  const [few, many] = [KEYS, 10 * KEYS].map((size) => `, ${size.toLocaleString('en')} keys`);
  const names = ['SharedMap', 'lmdb'];
  return {
    title: `A shared map's ${operation}, by keys`,
    trials: 3,
    contenders: {
      ...onStores(operation, KEYS, few, names),
      ...onStores(operation, 10 * KEYS, many, names),
    },
    targets: [
      {
        ...atMost(`SharedMap${many}`, 1.5, `SharedMap${few}`),
        orAs: [`lmdb${many}`, `lmdb${few}`],
      },
    ],
  };
}

function startPeer(...args) {
  const peer = fork(new URL('../programs/store-peer.mjs', import.meta.url), args);
  atExit(() => peer.kill('SIGKILL'));
  return peer;
}

/** Starts a process that receives from `there` and sends to `back`, waiting as this one does. */
function overChannels(role, way) {
  const { Channel } = ours('native');
  const [there, back] = [`${name} there`, `${name} back`].map((end) => {
    atExit(() => Channel.unlink(end));
    return Channel.open(end, { capacity: 1024 });
  });
  startPeer(role, name, way);
  return { there, back };
}

/** `begin(peer, count, finish)` starts a batch, and gives the listener. */
function overIpc(role, begin) {
  const peer = startPeer(role);
  return (count) =>
    new Promise((resolve) => {
      peer.removeAllListeners('message');
      peer.on('message', begin(peer, count, resolve));
    });
}

/** Gives the next id. */
function check({ id, kind, x }, expected) {
  if (id !== expected || kind !== 'point' || x !== id / 2) assert.fail(`${expected} is wrong`);
  return id + 1;
}

const stream = (batch) => perOperation(100_000, batch, { warmUps: 2, batches: 5 });
const roundTrips = (batch) => perOperation(5000, batch);
const CHANNELS = ['Channel.open, blocking', 'Channel.open, awaiting'];

export default [
  {
    title: 'Get a small object from a map that processes share',
    skipped,
    contenders: onStores('get', KEYS),
    targets: [atMost('SharedMap', 1.2, 'lmdb')],
  },
  {
    title: 'Set a small object in a map that processes share',
    skipped,
    contenders: onStores('set', KEYS),
    targets: [fasterBy('SharedMap', 3, 'lmdb')],
  },
  {
    title: 'Increment a number in a map that processes share',
    skipped,
    contenders: onStores('increment', KEYS),
    targets: [fasterBy('SharedMap', 100, 'Redis, awaited')],
  },
  ...Object.keys(OPERATIONS).map(tenfold),
  {
    title: 'Each of a stream of small objects, from one process to another',
    contenders: {
      'Channel.open, blocking'() {
        const { there, back } = overChannels('produce', 'blocking');
        return stream((count) => {
          let n = 0;
          there.send(count);
          while (n < count) n = check(back.receive(), n);
          return n;
        });
      },
      'Channel.open, awaiting'() {
        const { there, back } = overChannels('produce', 'awaiting');
        return stream(async (count) => {
          let n = 0;
          there.send(count);
          for await (const point of back) {
            n = check(point, n);
            if (n === count) break;
          }
          return n;
        });
      },
      'process.send': () =>
        stream(
          overIpc('produce', (peer, count, finish) => {
            let n = 0;
            peer.send(count);
            return (point) => {
              n = check(point, n);
              if (n === count) finish(n);
            };
          }),
        ),
    },
    targets: CHANNELS.map((contender) => fasterBy(contender, 2, 'process.send')),
  },
  {
    title: 'A small object to another process and back',
    contenders: {
      'Channel.open, blocking'() {
        const { there, back } = overChannels('echo', 'blocking');
        return roundTrips((count) => {
          let n = 0;
          while (n < count) {
            there.send(pointOf(n));
            n = check(back.receive(), n);
          }
          return n;
        });
      },
      'Channel.open, awaiting'() {
        const { there, back } = overChannels('echo', 'awaiting');
        return roundTrips(
          awaited(async (n) => {
            there.send(pointOf(n));
            return check(await back.receiveAsync(), n);
          }),
        );
      },
      'process.send': () =>
        roundTrips(
          overIpc('echo', (peer, count, finish) => {
            let n = 0;
            peer.send(pointOf(n));
            return (point) => {
              n = check(point, n);
              if (n === count) finish(n);
              else peer.send(pointOf(n));
            };
          }),
        ),
    },
    targets: CHANNELS.map((contender) => atMost(contender, 0.5, 'process.send')),
  },
];
