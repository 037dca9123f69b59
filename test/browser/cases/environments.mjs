// Which Workers are used again, and how much memory they share.
import assert from 'node:assert/strict';
import { wasm } from '../../support/harness.mjs';
import { untilStats } from '../../support/pool.mjs';
import { onPage } from '../stand-ins/harness.mjs';
import { loadWithMemory } from '../support.mjs';

const MiB = 2 ** 20;

wasm('an environment that a thread leaves dirty is retired', ({ Thread }) => {
  const expected = {};
  for (const [reason, routine] of [
    ['timer', () => void setTimeout(Boolean, 1e6)],
    ['timer', () => void setInterval(Boolean, 1e6)],
    // The server never answers this.
    ['request', () => void fetch('silence')],
    ['handle', () => new MessageChannel().port1.start()],
    ['handle', () => void new BroadcastChannel('left open')],
    ['handle', () => new PerformanceObserver(Boolean).observe({ type: 'mark' })],
    ['process', () => addEventListener('error', Boolean)],
  ]) {
    Thread.spawn(routine).join();
    expected[reason] = (expected[reason] ?? 0) + 1;
    assert.deepEqual(Thread.stats().retiredBy, expected, String(routine));
  }
});

wasm('an environment that a thread leaves clean is used again', ({ Thread }) => {
  async function tidy() {
    clearInterval(setInterval(Boolean, 1e6));
    await new Promise((resolve) => setTimeout(resolve, 1));
    await (await fetch('/0/')).text();
    const { port1, port2 } = new MessageChannel();
    port2.postMessage(0);
    await new Promise((resolve) => (port1.onmessage = resolve));
    port1.close();
    addEventListener('error', Boolean);
    removeEventListener('error', Boolean);
    globalThis.uses = (globalThis.uses ?? 0) + 1;
    return globalThis.uses;
  }
  for (const uses of [1, 2, 3]) {
    assert.equal(Thread.spawn(tidy).join(), uses);
    untilStats(Thread, ({ idle }) => idle > 0);
  }
  assert.deepEqual(Thread.stats().retiredBy, {});
});

onPage('memory starts small, and grows while every thread allocates', async () => {
  const [{ Thread, Channel, Mutex, Barrier }, sizeOfMemory] = await loadWithMemory();
  assert.ok(sizeOfMemory() <= 16 * MiB, `${sizeOfMemory()} bytes`);
  const [THREADS, ROUNDS] = [3, 60];
  const [channel, start] = [new Channel(), new Barrier(THREADS + 1)];
  // Each keeps what it allocates, so that the memory must grow, and its locks lie in the new parts.
  function allocate({ channel, start, rounds }, { Channel, Mutex }) {
    const kept = new Channel();
    start.wait();
    for (let round = 0; round < rounds; round++) {
      kept.send(new Uint8Array(1 << 18));
      const [mutex, bytes] = [new Mutex(), new Uint8Array(1 << 18).fill(round)];
      channel.send({ round, bytes, mutex, spare: Array.from({ length: 100 }, () => new Mutex()) });
      mutex.lock().unlock();
    }
    return kept;
  }
  const threads = Array.from({ length: THREADS }, () =>
    Thread.spawn(allocate, { channel, start, rounds: ROUNDS }),
  );
  await start.waitAsync();
  for (let count = 0; count < THREADS * ROUNDS; count++) {
    const { round, bytes, mutex } = await channel.receiveAsync();
    assert.deepEqual([bytes[0], bytes.at(-1)], [round, round]);
    await mutex.withLockAsync(() => new Mutex().dispose());
  }
  const kept = await Thread.joinAll(threads);
  assert.deepEqual(
    kept.map(({ size }) => size),
    Array(THREADS).fill(ROUNDS),
  );
  assert.ok(sizeOfMemory() > 45 * MiB, `${sizeOfMemory()} bytes`);
});
