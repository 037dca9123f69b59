// The other process. On each message it takes the lock and says so; it then lets go, or is killed.
import { now, ours } from './measure.mjs';
import { LOCKS } from './process-locks.mjs';

const [name, path, ending] = process.argv.slice(2);
const { acquire, release } = LOCKS[name](path);
const { SharedMemory, Thread } = ours('native');
const releasedAt = new Float64Array(SharedMemory.open(`${path} clock`).buffer);

process.on('message', async () => {
  const held = await acquire();
  process.send('holding');
  if (ending === 'killed') return;
  Thread.sleep(1); // for the waiter to fall asleep
  releasedAt[0] = now();
  release(held);
});
