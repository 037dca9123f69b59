import assert from 'node:assert/strict';
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { MessageChannel, receiveMessageOnPort } from 'node:worker_threads';
import { both, needs } from '../support/harness.mjs';
import { readsPortsAtOnce, words } from '../support/threads.mjs';

const LARGE = 1 << 20;

function filled(size, options) {
  const buffer = new ArrayBuffer(size, options);
  new Uint8Array(buffer).fill(7);
  return buffer;
}

/** One of each thing that can travel, what to list for it, and a check of what arrives. */
function cargo() {
  const buffers = [filled(8), filled(LARGE), filled(8, { maxByteLength: 64 })];
  const [{ port1, port2 }, shared, whole] = [new MessageChannel(), words(), Buffer.alloc(LARGE, 7)];
  const transfer = [...buffers, whole.buffer, port1];
  const views = buffers.map((buffer) => new Uint8Array(buffer, 2, 4));
  return {
    value: { buffers, views, part: whole.subarray(1, 9), shared, port1, transfer },
    transfer,
    async check(value) {
      assert.deepEqual(
        [...buffers, whole].map((it) => it.byteLength),
        [0, 0, 0, 0],
      );
      assert.deepEqual(value.buffers, [filled(8), filled(LARGE), filled(8)]);
      assert.equal(value.buffers[2].maxByteLength, 64);
      for (const [index, view] of value.views.entries())
        assert.deepEqual([view.buffer === value.buffers[index], view.byteOffset], [true, 2]);
      assert.deepEqual(value.part, Buffer.alloc(8, 7));
      value.shared[0] = 5;
      assert.equal(shared[0], 5);
      value.port1.postMessage('through');
      assert.deepEqual(await once(port2, 'message'), ['through']);
      port2.close();
    },
  };
}

const echo = (value, { Thread }) => Thread.transfer(value, value.transfer);

const ROUTES = {
  'a pooled thread': ({ Thread }, value, transfer) =>
    Thread.spawn(echo, value, { transfer }).join(),
  'an isolated thread': ({ Thread }, value, transfer) =>
    Thread.spawn(echo, value, { transfer, isolated: true }).joinAsync(),
  'a nested thread': ({ Thread }, value, transfer) => {
    const outer = (value, { Thread }) => {
      const inner = (value, { Thread }) => Thread.exit(Thread.transfer(value, value.transfer));
      const back = Thread.spawn(inner, value, { transfer: value.transfer }).join();
      return Thread.transfer(back, back.transfer);
    };
    return Thread.spawn(outer, value, { transfer }).join();
  },
  'a third-party joiner': ({ Thread }, value, transfer) => {
    const joiner = (thread, { Thread }) => {
      const back = thread.join();
      return Thread.transfer(back, back.transfer);
    };
    return Thread.spawn(joiner, Thread.spawn(echo, value, { transfer })).join();
  },
  'channels, after the sender has gone': ({ Thread, Channel }, value, transfer) => {
    const [there, back] = [new Channel(), new Channel({ capacity: 1 })];
    there.send(value, { transfer });
    const pass = async ({ there, back }) => {
      const value = await there.receiveAsync();
      await back.sendAsync(value, { transfer: value.transfer });
    };
    Thread.spawn(pass, { there, back }, { isolated: true }).join();
    return back.tryReceive();
  },
};

both('buffers and ports move, and shared memory is shared, by every route', async (pt) => {
  for (const [name, route] of Object.entries(ROUTES)) {
    console.log(name);
    const { value, transfer, check } = cargo();
    await check(await route(pt, value, transfer));
  }
});

both('buffers alone move by every route, to busy and idle environments', async (pt) => {
  for (const [name, route] of Object.entries(ROUTES)) {
    if (/third-party/.test(name)) needs(readsPortsAtOnce(pt), 'the rest needs ports read at once');
    for (const size of /isolated|channels/.test(name) ? [LARGE] : [0, 8, LARGE, LARGE]) {
      const [transfer, shared] = [[filled(size)], words()];
      const back = await route(pt, { transfer, shared }, transfer);
      back.shared[0] = 1;
      assert.deepEqual([back.transfer, shared[0]], [[filled(size)], 1], name);
      assert.throws(() => new Uint8Array(transfer[0]), /detached/, name);
    }
  }
});

both('Thread.transfer takes a result from its thread, and only if it is returned', ({ Thread }) => {
  const routine = (_, { Thread }) => {
    const lengths = globalThis.kept?.map((buffer) => buffer.byteLength);
    globalThis.kept = [new ArrayBuffer(1 << 20), new ArrayBuffer(8), new ArrayBuffer(4)];
    return Thread.transfer({ lengths, moved: kept.slice(0, 2) }, kept);
  };
  let result;
  do result = Thread.spawn(routine).join();
  while (!result.lengths);
  assert.deepEqual(result.lengths, [0, 0, 4]);
  assert.deepEqual(result.moved, [new ArrayBuffer(LARGE), new ArrayBuffer(8)]);
});

both('a listed buffer that the value does not hold is detached all the same', (pt) => {
  const transfer = [filled(8), filled(LARGE)];
  assert.equal(
    pt.Thread.spawn((it) => it, undefined, { transfer: [transfer[0]] }).join(),
    undefined,
  );
  const channel = new pt.Channel();
  channel.send(1, { transfer: [transfer[1]] });
  assert.deepEqual([channel.receive(), ...transfer.map((it) => it.byteLength)], [1, 0, 0]);
});

both("listing a small Buffer's pool does not break the other Buffers in it", (pt) => {
  const [sent, neighbour] = [Buffer.from('sent'), Buffer.from('neighbour')];
  const channel = new pt.Channel();
  const transfer = [sent.buffer];
  for (const route of [
    () => channel.send(sent, { transfer }) ?? channel.receive(),
    () => pt.Thread.spawn((it) => it, sent, { transfer }).join(),
  ]) {
    try {
      assert.deepEqual(route(), Buffer.from('sent'));
    } catch (error) {
      // As postMessage does from Node 21.
      assert.equal(error.name, 'DataCloneError', error);
    }
    assert.equal(String(neighbour), 'neighbour');
  }
});

both('streams move as an argument and through a channel', async ({ Thread, Channel }) => {
  const streamOf = (words) => new Blob([words]).stream();
  const read = (stream) => new Response(stream).text();
  const argument = streamOf('argument');
  assert.equal(
    await Thread.spawn(read, argument, { transfer: [argument] }).joinAsync(),
    'argument',
  );
  needs(readsPortsAtOnce({ Channel }), 'the rest needs ports read at once');
  const [channel, value] = [new Channel(), streamOf('value')];
  channel.send(value, { transfer: [value] });
  const reader = Thread.spawn((channel) => new Response(channel.receive()).text(), channel);
  assert.equal(await reader.joinAsync(), 'value');
  const again = streamOf('here');
  channel.send(again, { transfer: [again] });
  assert.equal(await text(channel.receive()), 'here');
});

both('a send or a spawn that fails takes nothing from the caller', async (pt) => {
  const { Channel, Thread } = pt;
  const [full, closed, open] = [new Channel({ capacity: 1 }), new Channel(), new Channel()];
  full.send(0);
  closed.close();
  const { value, transfer, check } = cargo();
  const unlisted = new MessageChannel().port1;
  const controller = new AbortController();
  assert.equal(full.trySend(value, { transfer }), false);
  for (const attempt of [
    () => full.send(value, { transfer, timeout: 1 }),
    () => full.sendAsync(value, { transfer, timeout: 1 }),
    () =>
      Promise.all([
        full.sendAsync(value, { transfer, signal: controller.signal }),
        controller.abort(),
      ]),
    () => closed.send(value, { transfer }),
    () => open.send([value, () => {}], { transfer }),
    () => open.send([value, unlisted], { transfer }),
    () => Thread.spawn(echo, [value, Symbol()], { transfer }),
    () => Thread.spawn(echo, [value, unlisted], { transfer }),
    () => Thread.spawn(echo, value, { transfer, name: 'x'.repeat(99) }),
    () => Thread.spawn(echo, value, { transfer, affinity: [1000] }),
    () => Thread.spawn(42, value, { transfer }),
  ]) {
    await assert.rejects(async () => attempt(), String(attempt));
    assert.deepEqual(
      value.buffers.map((it) => it.byteLength),
      [8, LARGE, 8],
      String(attempt),
    );
  }
  open.send(value, { transfer });
  open.close();
  const [arrived, ...others] = open;
  assert.deepEqual(others, []);
  await check(arrived);
});

both('a bad transfer list is refused, and the rest of it stays', (pt) => {
  const [channel, good, gone] = [new pt.Channel({ capacity: 1 }), filled(LARGE), filled(8)];
  structuredClone(gone, { transfer: [gone] });
  for (const send of [
    (value, transfer) => channel.send(value, { transfer }),
    (value, transfer) => pt.Thread.spawn(() => {}, value, { transfer }),
  ]) {
    assert.throws(() => send(good, good), /^TypeError.*transfer must be an array/);
    assert.throws(() => send(good, [good, null]), /^TypeError.*transfer\[1\]/);
    assert.throws(() => send(good, [new Uint8Array(good)]), /^TypeError.*\.buffer/);
    assert.throws(() => send(good, [good, good]), /twice/);
    for (const bad of [{}, new SharedArrayBuffer(8), new pt.Mutex(), gone]) {
      assert.throws(() => send([good, bad], [good, bad]), /transfer|detached/i, String(bad));
      assert.equal(good.byteLength, LARGE, String(bad));
    }
  }
  assert.deepEqual([channel.trySend(1), channel.receive()], [true, 1]);
  assert.throws(() => pt.Thread.transfer(good), /^TypeError.*transfer must be an array/);
  const badResult = (_, { Thread }) => {
    const result = new (class Plain {})();
    return Thread.transfer(result, [result]);
  };
  assert.throws(() => pt.Thread.spawn(badResult).join(), /transfer/i);
});

both('a buffer that is detached while its send waits fails that send', async ({ Channel }) => {
  for (const size of [8, LARGE]) {
    const [channel, buffer] = [new Channel({ capacity: 1 }), filled(size)];
    channel.send(0);
    const sent = channel.sendAsync(buffer, { transfer: [buffer] });
    structuredClone(buffer, { transfer: [buffer] });
    channel.receive();
    await assert.rejects(sent, /detached/);
    assert.deepEqual([channel.trySend(1), channel.receive()], [true, 1]);
  }
});

both('a send that waits has copied every buffer already', async ({ Channel }) => {
  const channel = new Channel({ capacity: 1 });
  channel.send(0);
  const sends = [];
  for (const size of [8, LARGE])
    for (const options of [undefined, { maxByteLength: 2 * size }])
      for (const moves of [false, true]) {
        const buffer = filled(size, options);
        const value = { buffer, view: new Uint8Array(buffer), bytes: Buffer.from(buffer) };
        const sent = channel.sendAsync(value, { transfer: moves ? [buffer] : [] });
        value.view.fill(9);
        if (options) buffer.resize(4);
        sends.push({ size, buffer, moves, sent });
      }
  channel.receive();
  for (const { size, buffer, moves, sent } of sends) {
    await sent;
    const got = channel.receive();
    assert.ok(got.bytes.equals(Buffer.alloc(size, 7)) && got.bytes.equals(got.view));
    assert.ok(got.view.buffer === got.buffer && got.bytes.buffer === got.buffer);
    assert.equal(buffer.byteLength === 0, moves);
  }
});

both('a port whose other end has closed arrives closed, with its messages', async (pt) => {
  const channel = new pt.Channel();
  const narrow = new pt.Channel({ capacity: 1 });
  narrow.send(0);
  const [empty, queued, waiting] = [1, 2, 3].map(() => new MessageChannel());
  const { port1: port } = waiting;
  const sent = narrow.sendAsync({ job: 3, port }, { transfer: [port] });
  channel.send({ job: 1, port: empty.port1 }, { transfer: [empty.port1] });
  channel.send({ job: 2, port: queued.port1 }, { transfer: [queued.port1] });
  queued.port2.postMessage('last');
  for (const { port2 } of [empty, queued, waiting]) port2.close();
  await once(
    port.on('message', () => {}),
    'close',
  );
  const thread = pt.Thread.spawn((_, { Thread }) => {
    const { port1: port, port2 } = new MessageChannel();
    port2.close();
    return Thread.transfer({ job: 4, port }, [port]);
  });
  await thread.finished;
  // The supervisor starts this one, so its event loop has turned since the ports closed.
  pt.Thread.spawn(() => {}, 0, { isolated: true }).join();
  narrow.receive();
  await sent;
  const values = [channel.receive(), channel.receive(), narrow.receive(), thread.join()];
  assert.deepEqual(
    values.map(({ job }) => job),
    [1, 2, 3, 4],
  );
  assert.equal(receiveMessageOnPort(values[1].port).message, 'last');
  await Promise.all(values.map(({ port }) => once(port.on('message', assert.fail), 'close')));
});
