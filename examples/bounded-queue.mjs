// One producer and two consumers share a queue of four slots.
import { load } from 'posix-threads';

const { Thread, Mutex, Cond } = await load(process.argv[2]);

const queue = {
  mutex: new Mutex(),
  notFull: new Cond(),
  notEmpty: new Cond(),
  slots: new Int32Array(new SharedArrayBuffer(4 * 4)),
  counts: new Int32Array(new SharedArrayBuffer(2 * 4)), // items taken, items put
};

function consume({ mutex, notFull, notEmpty, slots, counts }) {
  for (let sum = 0; ; ) {
    const item = mutex.withLock((guard) => {
      notEmpty.wait(guard, { until: () => counts[0] < counts[1] });
      notFull.signal();
      return slots[counts[0]++ % slots.length];
    });
    if (item === 0) return sum;
    sum += item;
  }
}

// The main thread awaits, so its event loop stays free.
const put = (item) =>
  queue.mutex.withLockAsync(async (guard) => {
    const { notFull, notEmpty, slots, counts } = queue;
    await notFull.waitAsync(guard, { until: () => counts[1] - counts[0] < slots.length });
    slots[counts[1]++ % slots.length] = item;
    notEmpty.signal();
  });

const consumers = [Thread.spawn(consume, queue), Thread.spawn(consume, queue)];
for (let item = 1; item <= 1000; item++) await put(item);
for (const _ of consumers) await put(0);

const [first, second] = await Promise.all(consumers.map((thread) => thread.joinAsync()));
console.log(`sum: ${first + second}`);
