// A browser delivers ports and new shared buffers only through the event loop. A blocking call that
// meets one is refused, and must lose nothing.
import assert from 'node:assert/strict';
import { both } from '../../support/harness.mjs';
import { words } from '../../support/threads.mjs';

const refusal = (twin) => ({ code: 'ENOTSUP', message: new RegExp(`event loop.*${twin}`) });
const nextMessage = (port) =>
  new Promise((resolve) => (port.onmessage = ({ data }) => resolve(data)));

both('a refused receive leaves the value first in the channel', async ({ Thread, Channel }) => {
  const channel = new Channel({ capacity: 4 });
  function fill(channel, { Mutex }) {
    const { port1, port2 } = new MessageChannel();
    port2.postMessage('through');
    channel.send({ shared: new Int32Array(new SharedArrayBuffer(4)).fill(7), mutex: new Mutex() });
    channel.send(port1, { transfer: [port1] });
    channel.send(new Blob(['text']));
    channel.send('plain');
    channel.close();
  }
  Thread.spawn(fill, channel).join();
  const received = [];
  for (const size of [4, 3, 2]) {
    for (const call of [() => channel.receive(), () => channel.tryReceive(), () => [...channel]])
      assert.throws(call, refusal('receiveAsync'));
    assert.equal(channel.size, size);
    received.push(await channel.receiveAsync());
  }
  const [{ shared, mutex }, port, blob] = received;
  mutex.lock().unlock();
  assert.deepEqual(
    [shared[0], await nextMessage(port), await blob.text(), ...channel],
    [7, 'through', 'text', 'plain'],
  );
});

both('a refused join leaves the result to joinAsync', async ({ Thread }) => {
  const maker = Thread.spawn(() => new Int32Array(new SharedArrayBuffer(4)).fill(7));
  for (const _ of [1, 2]) assert.throws(() => maker.join(), refusal('joinAsync'));
  assert.equal((await maker.joinAsync())[0], 7);
  await assert.rejects(maker.joinAsync(), { code: 'ESRCH' });
});

both('a blocking join gets an error, without its parts that need the event loop', ({ Thread }) => {
  const thrower = Thread.spawn(() => {
    throw Object.assign(new RangeError('no'), { code: 'E_NO', blob: new Blob([]) });
  });
  assert.throws(
    () => thrower.join(),
    (error) => error.code === 'E_NO' && !('blob' in error),
  );
});

both('a shared buffer that a thread knows needs no event loop', ({ Thread, Channel }) => {
  const [shared, channel] = [words(), new Channel()];
  channel.send(shared);
  const echo = ({ channel }) => channel.receive().fill(3);
  const back = Thread.spawn(echo, { channel, shared }).join();
  back[1] = 4;
  assert.deepEqual([...shared], [3, 4, 3, 3]);
});

both('an iteration gives late and prompt values in order', async ({ Channel }) => {
  const channel = new Channel();
  for (let index = 0; index < 20; index++) channel.send([index, index % 3 || new Blob([])]);
  channel.close();
  const order = [];
  for await (const [index] of channel) order.push(index);
  assert.deepEqual(order, [...Array(20).keys()]);
});

both('an abort while a value is on its way does not lose it', async ({ Channel }) => {
  for (const receive of [
    (channel, signal) => channel.receiveAsync({ signal }),
    async (channel, signal) => (await channel.values({ signal }).next()).value,
  ]) {
    const [channel, controller] = [new Channel(), new AbortController()];
    channel.send(new Blob(['ab']));
    const receiving = receive(channel, controller.signal);
    controller.abort();
    const blob = await receiving.catch(() => channel.receiveAsync({ timeout: 0 }));
    assert.equal(blob.size, 2);
  }
});

both('ports and streams move as an argument, and come back as a result', async ({ Thread }) => {
  for (const isolated of [false, true]) {
    const [{ port1, port2 }, stream] = [new MessageChannel(), new Blob(['text']).stream()];
    const echo = (moved, { Thread }) => Thread.transfer(moved, moved);
    const moved = [port1, new ArrayBuffer(1 << 20)];
    const [port, buffer] = await Thread.spawn(echo, moved, {
      transfer: moved,
      isolated,
    }).joinAsync();
    port.postMessage('through');
    assert.deepEqual(
      [await nextMessage(port2), buffer.byteLength, moved[1].byteLength],
      ['through', 1 << 20, 0],
    );
    const read = (stream) => new Response(stream).text();
    assert.equal(
      await Thread.spawn(read, stream, { transfer: [stream], isolated }).joinAsync(),
      'text',
    );
  }
});
