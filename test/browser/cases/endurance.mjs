// Too slow for `npm test`.
import assert from 'node:assert/strict';
import { onPage } from '../stand-ins/harness.mjs';
import { loadWithMemory } from '../support.mjs';

const PATIENT = { timeout: 300_000 };

onPage('10,000 spawns leave memory and the pool as they were', PATIENT, async () => {
  const [{ Thread }, sizeOfMemory] = await loadWithMemory();
  const shared = new Int32Array(new SharedArrayBuffer(4));
  const count = ({ shared, bytes }) => Atomics.add(shared, 0, 1) + bytes.length;
  async function spawn(times) {
    for (let index = 0; index < times; index++)
      await Thread.spawn(count, { shared, bytes: new Uint8Array(10_000) }).joinAsync();
  }
  await spawn(1000);
  const before = sizeOfMemory();
  await spawn(10_000);
  assert.deepEqual([shared[0], sizeOfMemory(), Thread.stats().retiredBy], [11_000, before, {}]);
});

// Memory never shrinks, so each round needs a page of its own.
for (let round = 1; round <= 5; round++) {
  onPage(`threads use memory that another has just added, round ${round}`, PATIENT, async () => {
    const [{ Thread, Channel }, sizeOfMemory] = await loadWithMemory();
    const channel = new Channel({ capacity: 2 });
    function grow(channel, { Channel, Semaphore }) {
      const kept = new Channel();
      for (let step = 0; step < 300; step++) {
        kept.send(new Uint8Array(1 << 19));
        const [inner, answered] = [new Channel(), new Semaphore()];
        inner.send(new Uint8Array(1 << 17).fill(step));
        channel.send({ step, inner, answered });
        answered.wait();
      }
      return kept;
    }
    function answer(channel) {
      for (const { step, inner, answered } of channel) {
        if (inner.receive().at(-1) !== step % 256) throw new Error(`wrong bytes at step ${step}`);
        answered.post();
      }
    }
    const growers = [1, 2].map(() => Thread.spawn(grow, channel));
    const answerers = [1, 2].map(() => Thread.spawn(answer, channel));
    async function answerOnPage() {
      for await (const value of channel) answer([value]);
    }
    const grown = Thread.joinAll(growers).finally(() => channel.close());
    await Promise.all([grown, Thread.joinAll(answerers), answerOnPage()]);
    assert.ok(sizeOfMemory() > 300 * 2 ** 20);
  });
}
