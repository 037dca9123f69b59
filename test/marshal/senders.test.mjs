// A value that was sent outlives its sender, also when only a port can carry it.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { receiveMessageOnPort, Worker } from 'node:worker_threads';
import { native, root } from '../support/harness.mjs';

function sendAll(channel) {
  const { port1, port2 } = new MessageChannel();
  port1.postMessage('queued');
  const value = {
    blob: new Blob(['hello']),
    key: require('node:crypto').createSecretKey('key'),
    port: port2,
  };
  channel.send(value, { transfer: [port2] });
}

const SENDERS = {
  'a Worker that returns': `(${sendAll})(channel)`,
  'a Worker that is terminated': `(${sendAll})(channel); parentPort.postMessage(0); for (;;);`,
  "a Worker's thread": `pt.Thread.spawn(${sendAll}, channel).join()`,
};

for (const [sender, code] of Object.entries(SENDERS)) {
  native(`a value outlives ${sender}`, async ({ Channel }) => {
    const channel = new Channel();
    const worker = new Worker(
      `const { parentPort, workerData } = require('node:worker_threads');
      const pt = require(${JSON.stringify(`${root}dist/native.js`)});
      const channel = pt.attach(workerData);
      ${code}`,
      { eval: true, workerData: channel.share() },
    );
    worker.on('message', () => worker.terminate());
    await once(worker, 'exit');
    const { blob, key, port } = channel.receive();
    assert.equal(await blob.text(), 'hello');
    assert.equal(key.export().toString(), 'key');
    assert.equal(receiveMessageOnPort(port).message, 'queued');
  });
}
