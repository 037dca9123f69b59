// Named maps and channels. classes/channel and classes/claim also run on named channels.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { pathOf } from '../../dist/interprocess/files.js';
import { native, root, temporaryFolder } from '../support/harness.mjs';
import { afterMounting, freshName, outcomeOf, startProcess } from '../support/processes.mjs';

// Long enough for two looks for dead claimers.
const TWO_LOOKS = { timeout: 220 };

async function startClaimer(name) {
  const claimer = startProcess(({ Channel, Thread }, name, say) => {
    say(Channel.open(name).claim().value);
    Thread.sleep(Infinity);
  }, name);
  await claimer.heard();
  return claimer;
}

async function untilStopped(pid) {
  while (!/\) T /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'))) await pause(1);
}

native('a claim stays with a stopped process, and comes back from a dead one', async (pt) => {
  const name = freshName();
  const channel = pt.Channel.open(name);
  for (const value of ['own', 'first', 'second']) channel.send(value);
  const own = channel.claim();
  const claimers = [await startClaimer(name), await startClaimer(name)];
  channel.close();
  claimers[0].signal('SIGSTOP');
  await untilStopped(claimers[0].pid);
  assert.throws(() => channel.claim(TWO_LOOKS), { code: 'ETIMEDOUT' });

  const awaited = channel.claimAsync();
  await claimers[1].kill();
  const second = await awaited;
  claimers[0].kill();
  const first = channel.claim();
  assert.deepEqual([first.value, first.attempts, second.value], ['first', 2, 'second']);
  for (const claim of [own, first, second]) claim.done();
  assert.throws(() => channel.claim(), { code: 'EPIPE' });
});

native('claims come back from a Worker that ends, and from a process that exits', async (pt) => {
  const name = freshName();
  const channel = pt.Channel.open(name);
  channel.send('job');
  const claim = `require(${JSON.stringify(`${root}dist/native.js`)}).Channel.open(${JSON.stringify(name)}).claim();`;
  await once(new Worker(claim, { eval: true }), 'exit');
  const spins = `${claim} require('node:worker_threads').parentPort.postMessage(0); for (;;);`;
  const worker = new Worker(spins, { eval: true });
  await once(worker, 'message');
  await worker.terminate();
  assert.equal(await outcomeOf((pt, name) => pt.Channel.open(name).claim().attempts, name), 3);
  assert.equal(channel.claim().attempts, 4);
});

native('a process that is stopped in mid-change holds up no timeout and no claim', async (pt) => {
  const name = freshName();
  const channel = pt.Channel.open(name);
  for (const value of ['done', 'released']) channel.send(value);
  const [done, released] = [channel.claim(), channel.claim()];
  const stopped = startProcess(
    ({ Channel }, { name, root }) => {
      const channel = Channel.open(name);
      const { shim } = require(`${root}dist/load.js`).runtimeOf('native');
      shim.store_raise_at(5, require('node:os').constants.signals.SIGSTOP);
      channel.send('late');
    },
    { name, root },
  );
  await untilStopped(stopped.pid);
  done.done();
  released.release();
  assert.throws(() => channel.send('never', { timeout: 5 }), { code: 'ETIMEDOUT' });
  await assert.rejects(channel.receiveAsync({ timeout: 5 }), { code: 'ETIMEDOUT' });
  const awaited = channel.receiveAsync();
  stopped.signal('SIGCONT');
  assert.deepEqual([await awaited, channel.receive()], ['released', 'late']);
  assert.deepEqual([channel.size, channel.claimed], [0, 0]);
});

native('a named channel waits for bytes, and refuses what it can never hold', async (pt) => {
  const channel = pt.Channel.open(freshName(), { size: 4096 });
  let count = 0;
  while (channel.trySend(count)) count++;
  const large = 'x'.repeat(64 * count - 48);
  const sent = channel.sendAsync(large);
  const buffer = new ArrayBuffer(4096);
  for (const method of ['send', 'trySend', 'sendAsync']) {
    const send = async (...args) => channel[method](...args);
    const refusal = { code: 'ENOSPC', message: /never fit/ };
    await assert.rejects(send(buffer, { transfer: [buffer] }), refusal);
    for (const part of [new pt.Mutex(), new SharedArrayBuffer(8)])
      await assert.rejects(send({ part }), { name: 'DataCloneError', message: /value\.part/ });
  }
  assert.equal(buffer.byteLength, 4096);
  for (let index = 0; index < count; index++) assert.equal(channel.receive(), index);
  await sent;
  assert.equal(channel.receive(), large);
  for (const type of ['Channel', 'SharedMap'])
    for (const size of [4095, 2 ** 32 + 1, -1, Number.NaN])
      assert.throws(() => pt[type].open(freshName(), { size }), /^RangeError.*size/);
});

native('a map cannot be disposed of during an update, which would keep its lock', async (pt) => {
  const name = freshName();
  const [map, other] = [pt.SharedMap.open(name), pt.SharedMap.open(name)];
  assert.throws(() => map.update('a', () => map.dispose()), { code: 'EBUSY' });
  const holder = startProcess(({ SharedMap, Thread }, name, say) => {
    SharedMap.open(name).update('a', () => say() + Thread.sleep(Infinity));
  }, name);
  await holder.heard();
  const updated = map.updateAsync('a', (old) => [old]);
  assert.throws(() => map.dispose(), { code: 'EBUSY' });
  await holder.kill();
  await updated;
  map.dispose();
  assert.deepEqual(other.get('a'), [undefined]);
});

native('a name keeps its values when nobody has it open, but not past a restart', async () => {
  const [names, folder] = [[freshName(), freshName()], temporaryFolder()];
  writeFileSync(`${folder}/boot`, '01234567-89ab-cdef-0123-456789abcdef\n');
  const restarted = afterMounting(`mount --bind ${folder}/boot /proc/sys/kernel/random/boot_id`);
  function use({ Channel, SharedMap }, names) {
    const map = SharedMap.open(names[0], { size: 1 << 16, evict: true });
    const channel = Channel.open(names[1], { size: 1 << 16, capacity: 900 });
    const found = [[...map].length, channel.size, channel.closed, channel.capacity];
    for (let index = 0; index < 100; index++) {
      map.set(`key ${index}`, 'v'.repeat(200));
      if (!channel.closed) channel.send('v'.repeat(200));
    }
    channel.close();
    return found;
  }
  const [EMPTY, FULL] = [
    [0, 0, false, 900],
    [100, 100, true, 900],
  ];
  assert.deepEqual([await outcomeOf(use, names), await outcomeOf(use, names)], [EMPTY, FULL]);
  // Some pages had not reached the disk.
  for (const path of names.map(pathOf))
    writeFileSync(path, readFileSync(path).fill(0, 8192, 16384));
  assert.deepEqual(await outcomeOf(use, names, restarted), EMPTY);
  assert.deepEqual(await outcomeOf(use, names, restarted), FULL);
});
