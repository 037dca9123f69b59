// Processes use two maps and a job queue, and are killed: at every step of every change, and then
// at random. Some are stopped first.
// Usage: node test/stress/torture-stores.mjs [--kills N] [--seed N] [--stride N]
// With a stride, only every Nth step is tried, and with 0 none.
import assert from 'node:assert/strict';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import * as pt from '../../dist/native.js';
import { startNursery } from '../support/nursery.mjs';
import { freshName, startProcess, unlinkAtExit } from '../support/processes.mjs';
import { seeded } from '../support/random.mjs';
import { killAtSteps } from '../support/store-steps.mjs';
import clerk from './torture-clerk.cjs';

const { Job } = clerk;
const CLERK = fileURLToPath(new URL('torture-clerk.cjs', import.meta.url));
const [MORTALS, SURVIVORS] = [2, 2];
const STALL_MS = 30_000;
// Longer than the time between two looks for dead claimers.
const STOP_MS = 150;

/** Gives the lines of its report. */
async function killAtRandom(wanted, random) {
  const name = freshName();
  for (const suffix of ['board', 'ledger', 'cache', 'jobs']) unlinkAtExit(`${name} ${suffix}`);
  const { counters, states } = clerk.openBoard(pt, name);
  const ledger = pt.SharedMap.open(`${name} ledger`, { size: 1 << 20 });
  const cache = pt.SharedMap.open(`${name} cache`, { size: 1 << 15, evict: true });
  const jobs = pt.Channel.open(`${name} jobs`, { size: 1 << 16, capacity: 32 });
  const seat = (desk) => ({ name, desk, seed: Math.floor(random() * 2 ** 32) });
  const survivors = Array.from({ length: SURVIVORS }, (_, desk) =>
    startProcess((pt, { CLERK, seat }) => require(CLERK).survive(pt, seat), {
      CLERK,
      seat: seat(MORTALS + desk),
    }),
  );
  process.on('exit', () => survivors.map((survivor) => survivor.kill()));
  const ends = survivors.map(async ({ exited }) => assert.deepEqual(await exited, [0, null]));
  const watchdog = setTimeout(() => assert.fail('the maps or the channel stalled'), STALL_MS);
  let [kills, stops] = [0, 0];

  async function resumeAndKill(pid) {
    stops++;
    await pause(STOP_MS);
    if (random() < 0.75) {
      process.kill(pid, 'SIGCONT');
      await pause(2);
    }
    process.kill(pid, 'SIGKILL');
  }

  async function killAt(desk) {
    const nursery = await startNursery(CLERK);
    const live = (pt, seat, tools) => tools.module.workUntilKilled(pt, seat, tools);
    while (kills < wanted) {
      const stops = ++kills % 40 === 0;
      assert.ok(await nursery.run(live, { ...seat(desk), stops }, resumeAndKill));
      watchdog.refresh();
    }
    nursery.close();
  }

  await Promise.all(Array.from({ length: MORTALS }, (_, desk) => killAt(desk)));
  jobs.close();
  await Promise.all(ends);
  clearTimeout(watchdog);

  const sent = states.subarray(0, counters[0]).filter((state) => state & Job.sent);
  assert.ok(
    sent.every((state) => state & Job.finishing),
    'a job was lost',
  );
  assert.deepEqual([jobs.size, jobs.claimed], [0, 0]);
  const [[turns], { evictions }] = [ledger.get('turns'), cache.stats()];
  const counts = [...ledger].filter(([key]) => key.startsWith('count'));
  const increments = counts.reduce((sum, [, count]) => sum + count, 0);
  // Each update follows an increment, unless a kill came in between.
  assert.ok(turns <= increments && turns >= increments - kills, 'an update was lost');
  for (const map of [ledger, cache]) {
    for (const [key] of [...map]) map.delete(key);
    assert.deepEqual([map.size, map.stats().bytes], [0, 0]);
    map.set('', new Uint8Array(map.stats().freeBytes - 64));
  }
  return `${kills} kills in maps and a channel, ${stops} of them after a stop
Work: ${sent.length} jobs, ${increments} increments, ${turns} updates, ${evictions} evictions
No job is lost, the counts are exact, and the maps have all their room`;
}

const { values } = parseArgs({
  options: {
    kills: { type: 'string', default: '200' },
    seed: { type: 'string', default: '1' },
    stride: { type: 'string', default: '1' },
  },
});
const [wanted, seed, stride] = [values.kills, values.seed, values.stride].map(Number);
if (stride > 0) {
  const nursery = await startNursery();
  const kills = await killAtSteps(pt, nursery, { stride, first: 1 + (seed % stride) });
  nursery.close();
  console.log(`${kills} kills at the steps of changes, each of which was whole or undone`);
}
if (wanted > 0) console.log(await killAtRandom(wanted, seeded(seed)));
