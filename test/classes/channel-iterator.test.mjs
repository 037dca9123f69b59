import assert from 'node:assert/strict';
import { getEventListeners, once } from 'node:events';
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setImmediate as turn } from 'node:timers/promises';
import { idOf, typeOf } from '../../dist/runtime/handle.js';
import { Waits } from '../../dist/runtime/waits.js';
import { anyChannel } from '../support/channels.mjs';

const DONE = { done: true, value: undefined };

async function untilAwaited(channel) {
  while (!Waits.of(typeOf(channel).runtime).has(idOf(channel))) await turn();
}

/** A receive that was left pending would take the value, or keep the channel busy. */
async function assertNobodyReceives(channel) {
  channel.send('kept');
  await turn();
  assert.equal(channel.tryReceive(), 'kept');
  channel.dispose();
}

anyChannel('return() ends an iterator and its pending calls, and no other', async ({ Channel }) => {
  for (const isWaiting of [false, true]) {
    const channel = new Channel();
    const [iterator, other] = [channel[Symbol.asyncIterator](), channel[Symbol.asyncIterator]()];
    const [first, ...pending] = [iterator.next(), iterator.next(), iterator.next()];
    const others = other.next();
    if (isWaiting) {
      channel.send(1);
      assert.deepEqual(await first, { done: false, value: 1 });
    }
    assert.deepEqual(await iterator.return('end'), { done: true, value: 'end' });
    assert.deepEqual(await Promise.all([...pending, iterator.next()]), [DONE, DONE, DONE]);
    channel.send(2);
    assert.deepEqual(await others, { done: false, value: 2 });
    const blocking = channel[Symbol.iterator]();
    blocking.return();
    assert.deepEqual(blocking.next(), DONE);
    await assertNobodyReceives(channel);
  }
});

anyChannel('an aborted values() throws the reason, and takes nothing', async ({ Channel }) => {
  const [channel, controller, reason] = [new Channel(), new AbortController(), new Error('mine')];
  const values = channel.values({ signal: controller.signal });
  const pending = values.next();
  await untilAwaited(channel);
  channel.send('ready');
  controller.abort(reason);
  for (const next of [pending, values.next()]) await assert.rejects(next, (it) => it === reason);
  assert.deepEqual(
    [channel.receive(), getEventListeners(controller.signal, 'abort')],
    ['ready', []],
  );
  assert.throws(() => channel.values({ signal: {} }), /signal must be an AbortSignal/);
  assert.throws(() => channel.values({ timeout: 5 }), /"timeout"/);
  await assertNobodyReceives(channel);
});

anyChannel('a stream that is destroyed or aborted takes nothing more', async ({ Channel }) => {
  for (const error of [undefined, new Error('gone')]) {
    const channel = new Channel();
    const stream = Readable.from(channel).resume();
    await untilAwaited(channel);
    await once(stream.destroy(error), error ? 'error' : 'close');
    await assertNobodyReceives(channel);
  }
  for (const sourceOf of [(it) => Readable.from(it), (it, signal) => it.values({ signal })]) {
    const [channel, controller, written] = [new Channel(), new AbortController(), []];
    const { signal } = controller;
    const write = (value, _, done) => done(null, written.push(value));
    channel.send('first');
    const sink = new Writable({ objectMode: true, write });
    const piped = pipeline(sourceOf(channel, signal), sink, { signal });
    while (written.length === 0) await turn();
    await untilAwaited(channel);
    controller.abort();
    await assert.rejects(piped, { name: 'AbortError' });
    assert.deepEqual(written, ['first']);
    await assertNobodyReceives(channel);
  }
});
