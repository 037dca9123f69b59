// The work that torture-stores.mjs kills. What a process is about to do, and has done, it notes on a
// board of plain shared memory, against which the maps and the channel are checked.
const assert = require('node:assert/strict');

const MOST_JOBS = 1 << 23;
/** The bits of a job's state. One that is FINISHING may or may not be done. */
const Job = { offered: 1, sent: 2, finishing: 4, done: 8 };
const BOARD_SIZE = 64 + 5 * MOST_JOBS;

function openBoard(pt, name) {
  const { buffer } = pt.SharedMemory.open(`${name} board`, { size: BOARD_SIZE });
  return {
    /** The number of jobs, and then for each desk its increments begun and finished. */
    counters: new Int32Array(buffer, 0, 16),
    holders: new Int32Array(buffer, 64, MOST_JOBS),
    states: new Uint8Array(buffer, 64 + 4 * MOST_JOBS, MOST_JOBS),
  };
}

const padding = (number) => String.fromCharCode(number % 256).repeat((number * 997) % 1500);

// A process that has begun to exit has no memory left.
function isAlive(pid) {
  try {
    return !require('node:fs').readFileSync(`/proc/${pid}/statm`, 'utf8').startsWith('0 ');
  } catch {
    return false;
  }
}

/** Gives what a process can do. One process at a time sits at each desk. */
function sitDown(pt, { name, desk, seed }) {
  const { counters, holders, states } = openBoard(pt, name);
  const [ledger, cache] = ['ledger', 'cache'].map((map) => pt.SharedMap.open(`${name} ${map}`));
  const jobs = pt.Channel.open(`${name} jobs`);
  const random = (below) => {
    seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0;
    return Math.floor((seed / 2 ** 32) * below);
  };

  const [begun, finished] = [1 + 2 * desk, 2 + 2 * desk];
  const found = ledger.get(`count ${desk}`) ?? 0;
  assert.ok(found === counters[begun] || found === counters[finished], 'a count is wrong');
  counters[begun] = counters[finished] = found;

  function useMaps() {
    const count = ++counters[begun];
    assert.equal(ledger.increment(`count ${desk}`), count);
    counters[finished] = count;
    ledger.update('turns', ([turns, text] = [0, '']) => {
      assert.equal(text, padding(turns));
      return [turns + 1, padding(turns + 1)];
    });
    const [number, key] = [random(1e6), `key ${random(200)}`];
    for (const map of [ledger, cache]) {
      const old = map.get(key);
      if (old) assert.ok(old[0] === key && old[2] === padding(old[1]), 'a value is wrong');
      if (number % 5 === 0) map.delete(key);
      else map.set(key, [key, number, padding(number)], { ttl: number % 2 ? 1e9 : random(50) });
    }
    if (number % 499 === 0) cache.clear();
  }

  function send() {
    const job = Atomics.add(counters, 0, 1);
    Atomics.store(states, job, Job.offered);
    if (jobs.trySend([job, padding(job)])) Atomics.or(states, job, Job.sent);
    else Atomics.store(states, job, 0);
  }

  function work(claim) {
    const [job, text] = claim.value;
    assert.equal(text, padding(job));
    const state = Atomics.load(states, job) & (Job.offered | Job.done);
    assert.equal(state, Job.offered, 'a job came that was refused, or is done');
    const holder = Atomics.exchange(holders, job, process.pid);
    assert.ok(!holder || !isAlive(holder), 'a living process lost its claim');
    useMaps();
    if (random(8) === 0) {
      Atomics.store(holders, job, 0);
      return claim.release();
    }
    Atomics.or(states, job, Job.finishing);
    claim.done();
    assert.equal(Atomics.or(states, job, Job.done) & Job.done, 0, 'a job was done twice');
  }

  return { jobs, random, send, work };
}

/** Works until a signal comes: at a step of some change, or after some time. */
function workUntilKilled(pt, { stops, ...seat }, { signalAtStep, signalIn, SIGKILL, SIGSTOP }) {
  const { jobs, random, send, work } = sitDown(pt, seat);
  const round = () => {
    send();
    const claim = jobs.tryClaim();
    if (claim) work(claim);
  };
  const signal = stops ? SIGSTOP : SIGKILL;
  if (random(2)) {
    signalAtStep(1 + random(600), signal);
  } else {
    // The first round is slow, and mostly outside the library.
    round();
    signalIn(random(1000), signal);
  }
  for (;;) round();
}

/** Waits for jobs until the channel is drained. It is never killed, so it must never be wedged. */
async function survive(pt, seat) {
  const { jobs, random, work } = sitDown(pt, seat);
  try {
    for (;;) work(random(2) ? jobs.claim() : await jobs.claimAsync());
  } catch (error) {
    if (error.code !== 'EPIPE') throw error;
  }
}

module.exports = { Job, openBoard, survive, workUntilKilled };
