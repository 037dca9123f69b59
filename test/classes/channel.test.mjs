import assert from 'node:assert/strict';
import { once } from 'node:events';
import { MessageChannel, Worker } from 'node:worker_threads';
import { anyChannel } from '../support/channels.mjs';
import { both, native, root } from '../support/harness.mjs';
import { COLLECTS, collectUntil, liveObjects } from '../support/lifetime.mjs';
import { RUNS, seeded } from '../support/random.mjs';
import { awaitWord, words } from '../support/threads.mjs';

const range = (length) => Array.from({ length }, (_, index) => index);

anyChannel(
  'a channel is first in, first out, and is drained after closing',
  async ({ Channel }) => {
    const channel = new Channel();
    assert.deepEqual([channel.capacity, channel.size, channel.closed], [Infinity, 0, false]);
    assert.equal(channel.tryReceive(), undefined);
    const values = [
      undefined,
      null,
      -0,
      'é😀',
      2n ** 70n,
      { a: [new Map([[1, 2]])] },
      new Error('e'),
    ];
    values.push('x'.repeat(100_000), 'y'.repeat(3 << 20));
    for (const value of values) channel.send(value);
    channel.close();
    channel.close();
    assert.deepEqual([channel.size, channel.closed], [values.length, true]);
    for (const method of ['send', 'trySend', 'sendAsync'])
      await assert.rejects(async () => channel[method](1), { code: 'EPIPE', message: /closed/ });
    assert.deepEqual([...channel], values);
    for (const method of ['receive', 'tryReceive', 'receiveAsync'])
      await assert.rejects(async () => channel[method](), { code: 'EPIPE', message: /closed/ });
    for await (const value of channel) assert.fail(value);
  },
);

anyChannel('leaving a loop early takes no more values, and leaves the channel open', async (pt) => {
  const channel = new pt.Channel();
  for (const value of range(3)) channel.send(value);
  for (const _ of channel) break;
  for await (const _ of channel) break;
  assert.deepEqual([channel.closed, channel.receive(), channel.size], [false, 2, 0]);
});

anyChannel(
  'a value is copied when it is sent, even if its getter sends too',
  async ({ Channel }) => {
    const channel = new Channel({ capacity: 1 });
    const value = {
      first: 'outer',
      get second() {
        channel.send('inner');
        return 2;
      },
      bytes: new Uint8Array(1 << 20),
    };
    const sent = channel.sendAsync(value);
    value.first = value.bytes[0] = 9;
    assert.equal(channel.receive(), 'inner');
    await sent;
    assert.deepEqual(channel.receive(), {
      first: 'outer',
      second: 2,
      bytes: new Uint8Array(1 << 20),
    });
  },
);

both('bad input to a channel is named, and changes nothing', async ({ Channel }) => {
  for (const capacity of [0, -1, 1.5, NaN, 2 ** 31])
    assert.throws(() => new Channel({ capacity }), /^RangeError.*capacity/);
  for (const capacity of ['1', null])
    assert.throws(() => new Channel({ capacity }), /^TypeError.*capacity/);
  assert.throws(() => new Channel(4), /^TypeError.*\{ capacity \}/);
  assert.throws(() => new Channel({ size: 4 }), /^TypeError.*size/);
  const channel = new Channel();
  const { signal } = new AbortController();
  for (const [method, args, expected] of [
    ['send', [() => {}], /DataCloneError/],
    ['sendAsync', [{ deep: Symbol() }], /DataCloneError/],
    ['send', [1, { signal }], /^TypeError.*signal/],
    ['send', [1, { timeout: -1 }], /^RangeError.*timeout/],
    ['send', [1, [new ArrayBuffer(1)]], /^TypeError.*transfer/],
    ['trySend', [1, { timeout: 1 }], /^TypeError.*timeout/],
    ['sendAsync', [1, { signal: {} }], /^TypeError.*AbortSignal/],
    ['receive', [100], /^TypeError.*timeout/],
    ['receive', [{ signal }], /^TypeError.*signal/],
    ['receiveAsync', [{ transfer: [] }], /^TypeError.*transfer/],
  ])
    await assert.rejects(async () => channel[method](...args), expected);
  assert.equal(channel.size, 0);
  channel.dispose();
  for (const method of ['send', 'trySend', 'sendAsync', 'receive', 'tryReceive', 'receiveAsync'])
    await assert.rejects(async () => channel[method](), { code: 'EINVAL' }, method);
  assert.throws(() => channel.close(), { code: 'EINVAL' });
  assert.throws(() => channel.size, { code: 'EINVAL' });
});

anyChannel('a channel that is awaited cannot be disposed', async ({ Channel }) => {
  const channel = new Channel({ capacity: 1 });
  const received = channel.receiveAsync();
  assert.throws(() => channel.dispose(), { code: 'EBUSY' });
  channel.send(1);
  assert.equal(await received, 1);
  channel.send(2);
  const sent = channel.sendAsync(3);
  assert.throws(() => channel.dispose(), { code: 'EBUSY' });
  assert.equal(channel.receive(), 2);
  await sent;
  channel.dispose();
});

const WAITS = ['send', 'sendAsync', 'receive', 'receiveAsync'];

function startWaiters({ Channel, Thread }) {
  const [full, empty, started] = [new Channel({ capacity: 1 }), new Channel(), words()];
  full.send('first');
  const wait = ({ method, full, empty, started }) => {
    Atomics.add(started, 0, 1);
    return method.startsWith('send') ? full[method]('late') : empty[method]();
  };
  const threads = WAITS.map((method) => Thread.spawn(wait, { method, full, empty, started }));
  awaitWord(started, 0, WAITS.length);
  return { full, empty, threads };
}

anyChannel('closing wakes every kind of waiter, and so does cancelling', (pt) => {
  for (const code of ['EPIPE', 'ECANCELED']) {
    const { full, empty, threads } = startWaiters(pt);
    if (code === 'EPIPE') for (const channel of [full, empty]) channel.close();
    else for (const thread of threads) thread.cancel();
    for (const thread of threads) assert.throws(() => thread.join(), { code });
    assert.deepEqual([full.receive(), full.size], ['first', 0]);
    for (const channel of [full, empty]) channel.dispose();
  }
});

anyChannel('a cancelled thread sends and takes nothing, though the channel is ready', (pt) => {
  const channel = new pt.Channel();
  channel.send('kept');
  const routine = ({ channel, method }, { Thread }) => {
    Thread.current().cancel();
    return channel[method]();
  };
  for (const method of WAITS) {
    assert.throws(() => pt.Thread.spawn(routine, { channel, method }).join(), {
      code: 'ECANCELED',
    });
    assert.equal(channel.size, 1, method);
  }
});

anyChannel('a channel that is always ready lets timers run', async ({ Channel, Thread }) => {
  const spin = async (channel) => {
    let fired = 0;
    const timer = setInterval(() => fired++, 1);
    channel.send(0);
    for await (const value of channel)
      if (fired < 3) channel.send(value);
      else break;
    while (fired < 6) await channel.sendAsync(channel.tryReceive());
    clearInterval(timer);
  };
  await spin(new Channel());
  for (const _ of range(2)) Thread.spawn(spin, new Channel()).join();
});

anyChannel('a cancel request does not lose a value that an async receive has taken', async (pt) => {
  const [channel, got] = [new pt.Channel(), words()];
  channel.send(1);
  const routine = async ({ channel, got }, { Thread }) => {
    channel.receiveAsync().then((value) => Atomics.store(got, 0, value));
    Thread.current().cancel();
    await channel.receiveAsync();
  };
  assert.throws(() => pt.Thread.spawn(routine, { channel, got }).join(), { code: 'ECANCELED' });
  assert.equal(got[0] + channel.size, 1);
});

anyChannel('a routine that ends first does not lose a value that it raced for', (pt) => {
  const channel = new pt.Channel();
  channel.send('ready');
  const routine = (channel) =>
    Promise.race([channel.receiveAsync(), new Promise((done) => setImmediate(done, 'idle'))]);
  assert.equal(pt.Thread.spawn(routine, channel).join(), 'ready');
});

async function sendAll({ channel, sender, count }) {
  for (let index = 0; index < count; ) {
    const value = { sender, index, buffer: new ArrayBuffer(index % 50 ? 0 : 1 << 17) };
    const transfer = index % 25 ? undefined : [value.buffer];
    const way = Math.floor(Math.random() * 4);
    try {
      if (way === 0) channel.send(value, { transfer, timeout: 0.05 });
      if (way === 1) await channel.sendAsync(value, { transfer, timeout: 0 });
      if (way === 2) await channel.sendAsync(value, { transfer, signal: AbortSignal.timeout(1) });
      if (way !== 3 || channel.trySend(value, { transfer })) index++;
    } catch (error) {
      if (error.code !== 'ETIMEDOUT' && error.name !== 'TimeoutError') throw error;
    }
  }
}

async function receiveAll({ channel, seen, count }) {
  const last = [];
  for (;;) {
    const way = Math.floor(Math.random() * 4);
    let value;
    try {
      if (way === 0) value = channel.receive({ timeout: 0.05 });
      if (way === 1) value = await channel.receiveAsync({ timeout: 0 });
      if (way === 2) value = await channel.receiveAsync({ signal: AbortSignal.timeout(1) });
      if (way === 3) value = channel.tryReceive();
    } catch (error) {
      if (error.code === 'EPIPE') return;
      if (error.code !== 'ETIMEDOUT' && error.name !== 'TimeoutError') throw error;
    }
    if (!value) continue;
    if (value.index <= last[value.sender]) throw new Error('out of order');
    last[value.sender] = value.index;
    Atomics.add(seen, value.sender * count + value.index, 1);
  }
}

anyChannel(
  'values arrive once and in order, under timeouts, aborts and cancellation',
  async (pt) => {
    const { Channel, Thread } = pt;
    const [senders, count] = [3, 2 * RUNS.numRuns];
    const [channel, seen] = [new Channel({ capacity: 2 }), words(senders * count)];
    const startReceiver = () => Thread.spawn(receiveAll, { channel, seen, count });
    const receivers = [startReceiver(), startReceiver()];
    const sending = range(senders).map((sender) =>
      Thread.spawn(sendAll, { channel, sender, count }, { isolated: sender === 0 }),
    );
    for (const step of range(3)) {
      awaitWord(seen, count + Math.floor((step * count) / 3));
      const victim = receivers.shift();
      victim.cancel();
      assert.throws(() => victim.join(), { code: 'ECANCELED' });
      receivers.push(startReceiver());
    }
    await Thread.joinAll(sending);
    channel.close();
    await Thread.joinAll(receivers);
    assert.deepEqual(new Set(seen), new Set([1]));
  },
);

anyChannel(
  'threads that are terminated in mid-call wedge neither channel nor heap',
  async (pt, named) => {
    const { Channel, Thread } = pt;
    const random = seeded(RUNS.seed);
    const channel = new Channel({ capacity: 3 });
    const churn = ({ channel, progress, role, named }, { Channel, Mutex }) => {
      for (let index = 0; ; index++) {
        const buffer = new ArrayBuffer(index % 7 ? 8 : 1 << 17);
        const value = {
          buffer,
          text: 'x'.repeat((index * 997) % 40_000),
          shared: named ?? progress,
        };
        if (role === 0) channel.send(value, { transfer: [buffer] });
        if (role === 1) channel.trySend(index) || channel.tryReceive();
        if (role === 2) channel.receive();
        const passing = new Channel();
        passing.send([value.text, new Mutex()]);
        passing.dispose();
        Atomics.add(progress, role, 1);
      }
    };
    for (const _ of range(Math.ceil(RUNS.numRuns / 34))) {
      const progress = words();
      const threads = range(3).map((role) =>
        Thread.spawn(churn, { channel, progress, role, named }),
      );
      for (const role of range(3)) awaitWord(progress, role, 1 + Math.floor(random() * 60));
      for (const thread of threads) thread.terminate();
      for (const thread of threads)
        assert.throws(() => thread.join(), { code: 'ERR_THREAD_STOPPED' });
      while (channel.size > 0) channel.receive();
      for (const value of range(3)) channel.send(value);
      assert.deepEqual(
        range(3).map(() => channel.receive()),
        range(3),
      );
    }
    channel.close();
    assert.deepEqual([...channel], []);
    channel.dispose();
  },
);

both('values that are never received are freed', COLLECTS, async (pt) => {
  const { Channel, Mutex, Thread } = pt;
  await Thread.prewarm(1);
  const before = liveObjects(pt);
  const closings = ['dispose', 'close', 'drop'].map((ending) => {
    const [channel, { port1, port2 }] = [new Channel(), new MessageChannel()];
    channel.send({ port1, mutex: new Mutex(), shared: words() }, { transfer: [port1] });
    channel[ending]?.();
    return once(port2.on('message', assert.fail), 'close');
  });
  await collectUntil('the objects are freed', () => liveObjects(pt) <= before);
  await Promise.all(closings);
});

both('the memory of values that are never received is given back', (pt) => {
  const text = 'x'.repeat(1 << 19);
  const before = process.memoryUsage.rss();
  for (const _ of range(100)) {
    const channel = new pt.Channel();
    for (const _ of range(8)) channel.send(text);
    channel.dispose();
  }
  assert.ok(process.memoryUsage.rss() - before < 200 << 20);
});

both('a long chain of channels inside channels is freed', COLLECTS, async (pt) => {
  const before = liveObjects(pt);
  let head = new pt.Channel();
  for (const _ of range(30_000)) {
    const next = new pt.Channel();
    next.send(head);
    head = next;
  }
  await collectUntil('earlier handles are gone', () => true);
  head.dispose();
  await collectUntil('the chain is freed', () => liveObjects(pt) <= before);
});

native('a plain Worker uses a channel through a token', async ({ Channel }) => {
  const [requests, replies] = [new Channel(), new Channel()];
  const program = `
    const { attach } = require(${JSON.stringify(`${root}dist/native.js`)});
    const [requests, replies] = require('node:worker_threads').workerData.map((it) => attach(it));
    for (const { buffer, shared, port } of requests) {
      shared[0] = buffer.byteLength;
      replies.send({ buffer, port }, { transfer: [buffer, port] });
    }`;
  const worker = new Worker(program, {
    eval: true,
    workerData: [requests.share(), replies.share()],
  });
  const [buffer, shared, { port1, port2 }] = [
    new ArrayBuffer(1 << 20),
    words(),
    new MessageChannel(),
  ];
  requests.send({ buffer, shared, port: port1 }, { transfer: [buffer, port1] });
  const reply = await replies.receiveAsync();
  requests.close();
  await once(worker, 'exit');
  assert.deepEqual([buffer.byteLength, shared[0], reply.buffer.byteLength], [0, 1 << 20, 1 << 20]);
  reply.port.postMessage('through');
  assert.deepEqual(await once(port2, 'message'), ['through']);
});
