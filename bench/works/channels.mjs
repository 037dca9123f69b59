// The main thread is one end, and a thread that is already running is the other.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { atMost, awaited, BACKENDS, fasterBy, onBoth, perOperation } from '../measure.mjs';

const MILLION = 1_000_000;
const CAPACITY = 1024;
const MEBIBYTES = [1, 16, 256];

const workerThat = (role) =>
  new Worker(new URL('../port.cjs', import.meta.url), { workerData: role });

/** A batch with a Worker. `begin(worker, count, finish)` starts it, and gives the listener. */
function overPort(role, begin) {
  const worker = workerThat(role);
  return (count) =>
    new Promise((resolve) => {
      worker.removeAllListeners('message');
      worker.on('message', begin(worker, count, resolve));
    });
}

/** Starts a routine that receives from `there` and sends to `back`. */
function overChannels({ Thread, Channel }, routine, capacity) {
  const channels = { there: new Channel({ capacity }), back: new Channel({ capacity }) };
  Thread.spawn(routine, channels).detach();
  return channels;
}

function produce({ there, back }) {
  for (const count of there)
    for (let id = 0; id < count; id++) back.send({ id, kind: 'point', x: id / 2 });
}

function check({ id, kind, x }, expected) {
  if (id !== expected || kind !== 'point' || x !== id / 2) assert.fail(`${expected} is wrong`);
}

/** A contender for each way to stream objects. `measure` is given the batch. */
const streams = (label, measure) => ({
  ...onBoth(`, blocking${label}`, (pt) => {
    const { there, back } = overChannels(pt, produce, CAPACITY);
    return measure((count) => {
      let n = 0;
      there.send(count);
      while (n < count) check(back.receive(), n++);
      return n;
    });
  }),
  ...onBoth(`, awaiting${label}`, (pt) => {
    const { there, back } = overChannels(pt, produce, CAPACITY);
    return measure(async (count) => {
      let n = 0;
      there.send(count);
      for await (const point of back) {
        check(point, n++);
        if (n === count) break;
      }
      return n;
    });
  }),
  [`MessagePort${label}`]: () =>
    measure(
      overPort('produce', (worker, count, finish) => {
        let n = 0;
        worker.postMessage(count);
        return (point) => {
          check(point, n++);
          if (n === count) finish(n);
        };
      }),
    ),
});

const STREAMS = BACKENDS.flatMap((backend) => [`${backend}, blocking`, `${backend}, awaiting`]);

async function timeOfAMillion(batch) {
  await batch(100_000);
  return perOperation(MILLION, batch, { warmUps: 0, batches: 1 });
}

const peakAfter = (count) => async (batch) => {
  assert.equal(await batch(count), count);
  // Not `maxRSS`, which starts from the size of the parent process.
  return readFileSync('/proc/self/status', 'utf8').match(/VmHWM:\s*(\d+)/)[1] / 1024;
};

function increment({ there, back }) {
  for (const n of there) back.send(n + 1);
}

const pingPongs = (batch) => perOperation(5000, batch);

function stampEach({ there, back }) {
  for (const bytes of there) {
    bytes[bytes.length - 1]++;
    back.send(bytes, { transfer: [bytes.buffer] });
  }
}

function stamp(bytes, { Thread }) {
  bytes[bytes.length - 1]++;
  return Thread.transfer(bytes, [bytes.buffer]);
}

/** `trip(bytes)` gives the same bytes back, with one added to the last. */
function roundTrips(mebibytes, trip) {
  let bytes = new Uint8Array(mebibytes * 2 ** 20).fill(1);
  const last = bytes.length - 1;
  const step = async (n) => {
    const sent = bytes;
    sent[last] = n % 100;
    bytes = await trip(sent);
    if (sent.length !== 0 || bytes[last] !== (n % 100) + 1) assert.fail('It was not transferred');
    return n + 1;
  };
  // With so large a buffer V8 collects the whole heap on every trip, for a plain Worker too.
  return perOperation(mebibytes > 64 ? 5 : 300, awaited(step), { warmUps: 6 });
}

function tripsToWorker(role, size) {
  let answer;
  const worker = workerThat(role).on('message', (bytes) => answer(bytes));
  return roundTrips(size, (bytes) => {
    worker.postMessage(bytes, [bytes.buffer]);
    return new Promise((resolve) => {
      answer = resolve;
    });
  });
}

const transfers = (size) => ({
  ...onBoth(`, spawn, ${size} MiB`, ({ Thread }) =>
    roundTrips(size, (bytes) => Thread.spawn(stamp, bytes, { transfer: [bytes.buffer] }).join()),
  ),
  ...onBoth(`, channels, ${size} MiB`, (pt) => {
    const { there, back } = overChannels(pt, stampEach, 1);
    return roundTrips(size, (bytes) => {
      there.send(bytes, { transfer: [bytes.buffer] });
      return back.receive();
    });
  }),
  [`Worker, ${size} MiB`]: () => tripsToWorker('stamp', size),
});

const TRANSFERS = BACKENDS.flatMap((backend) => [`${backend}, spawn`, `${backend}, channels`]);

export default [
  {
    title: 'A transferred buffer, there and back',
    contenders: Object.assign({}, ...MEBIBYTES.map(transfers), {
      // The floor for wasm, whose buffers pass through the supervisor.
      'a Worker behind another, 16 MiB': () => tripsToWorker('forward', 16),
    }),
    targets: [
      atMost('a Worker behind another, 16 MiB', 2, 'Worker, 16 MiB'),
      ...TRANSFERS.flatMap((way) =>
        [16, 256].map((size) =>
          atMost(`${way}, ${size} MiB`, way.startsWith('wasm') ? 2 : 3, `Worker, ${size} MiB`),
        ),
      ),
      ...[...TRANSFERS, 'Worker'].flatMap((way) =>
        [16, 256].map((size) => atMost(`${way}, ${size} MiB`, 2, `${way}, 1 MiB`)),
      ),
    ],
  },
  {
    title: 'Each of a million small objects, from one thread to another',
    contenders: streams('', timeOfAMillion),
    targets: STREAMS.map((contender) => fasterBy(contender, 2, 'MessagePort')),
  },
  {
    title: 'Peak memory of the process, by objects sent',
    unit: 'MiB',
    trials: 1,
    contenders: {
      ...streams(', 1 million', peakAfter(MILLION)),
      ...streams(', 4 million', peakAfter(4 * MILLION)),
    },
    targets: STREAMS.map((way) => atMost(`${way}, 4 million`, 1.25, `${way}, 1 million`)),
  },
  {
    title: 'Ping-pong of a number between two threads',
    contenders: {
      ...onBoth(', blocking', (pt) => {
        const { there, back } = overChannels(pt, increment, 1);
        return pingPongs((count) => {
          let n = 0;
          while (n < count) {
            there.send(n);
            n = back.receive();
          }
          return n;
        });
      }),
      ...onBoth(', awaiting', (pt) => {
        const { there, back } = overChannels(pt, increment, 1);
        return pingPongs(
          awaited((n) => {
            there.send(n);
            return back.receiveAsync();
          }),
        );
      }),
      MessagePort: () =>
        pingPongs(
          overPort('increment', (worker, count, finish) => {
            worker.postMessage(0);
            return (n) => (n < count ? worker.postMessage(n) : finish(n));
          }),
        ),
    },
    targets: BACKENDS.map((backend) => atMost(`${backend}, blocking`, 0.5, 'MessagePort')),
  },
];
