// The browser's contenders, by work. Each runs on the page, and gives nanoseconds for one operation.
import { wrap } from '/node_modules/comlink/dist/esm/comlink.mjs';
import { awaited, perOperation } from '../timing.mjs';

const ours = async () => (await import('/dist/browser.mjs')).load();
const multithreading = () => import('/node_modules/multithreading/src/browser/lib.js');
const newWorker = (file) => new Worker(new URL(file, import.meta.url), { type: 'module' });
const inWorker = () => wrap(newWorker('exposed.mjs'));
const warmCalls = (step) => perOperation(500, awaited(step), { warmUps: 4 });

function answerOfNewWorker(n) {
  const worker = newWorker('increment.mjs');
  worker.postMessage(n);
  return new Promise((resolve) => {
    worker.onmessage = ({ data }) => {
      worker.terminate();
      resolve(data);
    };
  });
}

export const spawn = {
  async 'spawn and joinAsync'() {
    const { Thread } = await ours();
    return warmCalls((n) => Thread.spawn((given) => given + 1, n).joinAsync());
  },
  'comlink call'() {
    const remote = inWorker();
    return warmCalls((n) => remote.increment(n));
  },
  async multithreading() {
    const { spawn, move } = await multithreading();
    return warmCalls(async (n) => (await spawn(move(n), (given) => given + 1).join()).value);
  },
  'new Worker': () => perOperation(4, awaited(answerOfNewWorker), { warmUps: 1, batches: 5 }),
};

const MESSAGES = 20_000;

export const channel = {
  async Channel() {
    const { Thread, Channel } = await ours();
    function produce({ channel, count }) {
      for (let id = 0; id < count; id++) channel.send({ id, name: 'item' });
      channel.close();
    }
    return perOperation(MESSAGES, async (count) => {
      const channel = new Channel();
      const producer = Thread.spawn(produce, { channel, count });
      let received = 0;
      for await (const { id } of channel) if (id === received) received++;
      await producer.joinAsync();
      return received;
    });
  },
  postMessage() {
    const worker = newWorker('producer.mjs');
    return perOperation(MESSAGES, (count) => {
      let received = 0;
      worker.postMessage(count);
      return new Promise((resolve) => {
        worker.onmessage = ({ data: { id } }) => {
          if (id === received) received++;
          if (id === count - 1) resolve(received);
        };
      });
    });
  },
};

export const lock = {
  async Mutex() {
    const { Thread } = await ours();
    const module = new URL('locking.mjs', import.meta.url);
    return Thread.spawn({ module, export: 'ourMutex' }).joinAsync();
  },
  'hand-written Atomics': () => inWorker().handWritten(),
  multithreading: () => inWorker().theirMutex(),
};
