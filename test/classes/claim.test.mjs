import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { anyChannel } from '../support/channels.mjs';
import { both } from '../support/harness.mjs';
import { COLLECTS, collectUntil } from '../support/lifetime.mjs';
import { RUNS } from '../support/random.mjs';
import { awaitWord, words } from '../support/threads.mjs';

anyChannel('claims behave as they do on an array', async ({ Channel }) => {
  const takes = ['claim', 'tryClaim', 'claimAsync', 'receive'];
  const ends = ['done', 'release', 'dispose', Symbol.dispose];
  const action = fc.constantFrom('send', 'send', 'send', 'send', ...takes, ...ends);
  const steps = fc.array(fc.tuple(action, fc.nat(3000)), { maxLength: 60, size: 'max' });
  async function check(list) {
    const [channel, queue, claims] = [new Channel({ capacity: 4 }), [], []];
    for (const [name, number] of list) {
      if (name === 'send') {
        const value = 'x'.repeat(number);
        assert.equal(channel.trySend(value), queue.length < 4);
        if (queue.length < 4) queue.push({ value, attempts: 0 });
      } else if (ends.includes(name)) {
        // It may have ended already, and then nothing happens.
        const chosen = claims[number % claims.length];
        chosen?.claim[name]();
        if (chosen?.item && name !== 'done') queue.unshift(chosen.item);
        if (chosen) chosen.item = undefined;
      } else if (queue.length === 0) {
        assert.equal(channel.tryClaim(), undefined);
      } else if (name === 'receive') {
        assert.equal(channel.receive(), queue.shift().value);
      } else {
        const [claim, item] = [await channel[name](), queue.shift()];
        assert.deepEqual([claim.value, claim.attempts], [item.value, ++item.attempts]);
        claims.push({ claim, item });
      }
      const open = claims.filter(({ item }) => item);
      assert.deepEqual([channel.size, channel.claimed], [queue.length, open.length]);
    }
    for (const { claim } of claims) claim.done();
    channel.close();
    assert.deepEqual(
      [...channel],
      queue.map(({ value }) => value),
    );
    channel.dispose();
  }
  await fc.assert(fc.asyncProperty(steps, check), RUNS);
});

anyChannel('thousands of open claims end in any order', ({ Channel }) => {
  const channel = new Channel();
  const claims = Array.from({ length: 3000 }, (_, index) => channel.send(index) ?? channel.claim());
  const shuffled = claims.map((_, index) => claims[(index * 1009) % claims.length]);
  for (const claim of shuffled) claim[claim.value % 2 ? 'done' : 'release']();
  channel.close();
  const released = shuffled.map(({ value }) => value).filter((value) => value % 2 === 0);
  assert.deepEqual([...channel], released.reverse());
});

anyChannel('a closed channel is drained only when no claim is open', async (pt) => {
  const channel = new pt.Channel({ capacity: 1 });
  channel.send('job');
  const sent = channel.sendAsync('next');
  const first = channel.claim();
  await sent;
  channel.close();
  assert.deepEqual([channel.receive(), channel.tryClaim()], ['next', undefined]);
  assert.throws(() => channel.claim({ timeout: 1 }), { code: 'ETIMEDOUT' });
  await assert.rejects(channel.claimAsync({ signal: AbortSignal.abort() }), { name: 'AbortError' });
  const awaited = channel.claimAsync();
  await turn();
  first.release();
  const second = await awaited;
  assert.deepEqual([second.value, second.attempts], ['job', 2]);
  const started = words();
  const wait = ({ channel, method, started }) =>
    Atomics.add(started, 0, 1) + 1 && channel[method]();
  const waiters = ['claim', 'claimAsync', 'receive'].map((method) =>
    pt.Thread.spawn(wait, { channel, method, started }).joinAsync(),
  );
  awaitWord(started, 0, waiters.length);
  waiters.push(channel.claimAsync());
  second.done();
  await Promise.all(waiters.map((waiter) => assert.rejects(waiter, { code: 'EPIPE' })));
});

anyChannel('claims come back in order however their thread ends, and not before', async (pt) => {
  const channel = new pt.Channel();
  for (const value of ['a', 'b', 'c']) channel.send(value);
  function hold({ channel, ending, shared }, { Thread }) {
    globalThis.stale?.done();
    globalThis.stale = [channel.claim(), channel.claim()][0];
    Atomics.add(shared, 0, 1);
    while (!Atomics.load(shared, 1)) Thread.sleep(1);
    if (ending === 'throw') throw new Error('own');
    if (ending === 'exit') Thread.exit();
  }
  let attempts = 0;
  for (const ending of ['return', 'throw', 'exit', 'cancel', 'terminate', 'isolated']) {
    const shared = words();
    const options = { isolated: ending === 'isolated' };
    const thread = pt.Thread.spawn(hold, { channel, ending, shared }, options);
    awaitWord(shared);
    const last = channel.claim();
    assert.deepEqual([last.value, channel.claimed], ['c', 3], ending);
    const awaited = channel.claimAsync();
    if (thread[ending] && ending !== 'isolated') thread[ending]();
    else Atomics.store(shared, 1, 1);
    const first = await awaited;
    await thread.joinAsync().catch(() => {});
    const claims = [first, channel.claim()].sort((a, b) => a.value.localeCompare(b.value));
    attempts += 2;
    assert.deepEqual(
      claims.map((claim) => claim.value + claim.attempts),
      [`a${attempts}`, `b${attempts}`],
      ending,
    );
    for (const claim of [last, ...claims.reverse()]) claim.release();
  }
  pt.Thread.spawn((channel) => void [channel.claim(), channel.claim()], channel).join();
  channel.close();
  assert.deepEqual([...channel], ['a', 'b', 'c']);
});

anyChannel('a claim outlasts its object, and keeps its channel open', COLLECTS, async (pt) => {
  const channel = new pt.Channel();
  for (const value of [1, 2]) channel.send(value);
  const dropped = new WeakRef(channel.claim());
  await collectUntil('the claim is collected', () => !dropped.deref());
  assert.deepEqual([channel.size, channel.claimed], [1, 1]);
  const claim = channel.claim();
  assert.throws(() => channel.dispose(), { code: 'EBUSY' });
  claim.done();
  assert.deepEqual([channel.size, channel.claimed], [0, 1]);
});

both('each claim gets a whole copy, whatever the last did to its own', async (pt) => {
  const [channel, shared, mutex] = [new pt.Channel(), words(), new pt.Mutex()];
  const bytes = new Uint8Array(2 << 20).fill(7);
  const text = 't'.repeat(2 << 20);
  channel.send({ bytes, shared, mutex, text }, { transfer: [bytes.buffer] });
  for (const end of ['release', 'release', 'done']) {
    const claim = await channel.claimAsync();
    const { value } = claim;
    assert.deepEqual([value.bytes.length, value.bytes[9], value.text], [2 << 20, 7, text]);
    value.bytes.fill(0);
    value.mutex.withLock(() => assert.equal(mutex.tryLock(), undefined));
    value.shared[0]++;
    claim[end]();
  }
  assert.deepEqual([shared[0], channel.size], [3, 0]);
});
