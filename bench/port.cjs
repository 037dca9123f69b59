// The other end of a MessagePort. `workerData` says what it does with each message.
const { parentPort, Worker, workerData } = require('node:worker_threads');

let behind;

const roles = {
  increment: (n) => parentPort.postMessage(n + 1),
  stamp(bytes) {
    bytes[bytes.length - 1]++;
    parentPort.postMessage(bytes, [bytes.buffer]);
  },
  forward(bytes) {
    behind ??= new Worker(__filename, { workerData: 'stamp' }).on('message', (stamped) =>
      parentPort.postMessage(stamped, [stamped.buffer]),
    );
    behind.postMessage(bytes, [bytes.buffer]);
  },
  produce(count) {
    for (let id = 0; id < count; id++) parentPort.postMessage({ id, kind: 'point', x: id / 2 });
  },
};

parentPort.on('message', roles[workerData]);
