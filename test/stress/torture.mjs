// Processes move money under a journal, read and update a ledger, use permits and write files, and
// are killed at random. Then torture-stores.mjs kills as many that use maps and a channel.
// Usage: npm run torture -- [--kills N] [--seed N] [--locks-only]
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { RwLock, Semaphore, SharedMemory } from '../../dist/native.js';
import { temporaryFolder } from '../support/harness.mjs';
import { freshName, unlinkAtExit } from '../support/processes.mjs';
import { seeded } from '../support/random.mjs';
import shared from './torture-bank.cjs';

const { ACCOUNTS, BALANCE, Bit, DESKS, FILE_GUARDS, JOBS, PERMITS, PLACES, Place, Word } = shared;
const SURVIVORS = 2;
const STALL_MS = 30_000;
const START = fileURLToPath(new URL('torture-start.cjs', import.meta.url));

const { values } = parseArgs({
  options: {
    kills: { type: 'string', default: '200' },
    seed: { type: 'string', default: '1' },
    'locks-only': { type: 'boolean' },
  },
});
const wanted = Number(values.kills);
assert.ok(Number.isInteger(wanted) && wanted >= 0, '--kills takes a whole number');
const random = seeded(Number(values.seed));
const pick = (list) => list[Math.floor(random() * list.length)];

const tellers = new Map();
process.on('exit', () => {
  for (const teller of tellers.values()) teller.kill('SIGKILL');
});
const folder = temporaryFolder();
for (const kind of FILE_GUARDS) writeFileSync(`${folder}/${kind}.a`, '');
const name = freshName();
for (const suffix of ['ledger', 'permits']) unlinkAtExit(`${name} ${suffix}`);
const region = SharedMemory.open(name, { size: 4 * shared.words });
const ledger = RwLock.open(`${name} ledger`);
const permits = Semaphore.open(`${name} permits`, PERMITS);
const bank = new Int32Array(region.buffer).fill(BALANCE, Word.accounts);
const read = (word) => Atomics.load(bank, word);
const working = () => [...tellers.keys()].filter((desk) => read(Word.working + desk));
const killsAt = PLACES.map(() => 0);
let [hired, kills] = [0, 0];

// Extra certificates would double the time that a teller takes to start.
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, UV_THREADPOOL_SIZE: '1' };

function hire(desk) {
  Atomics.store(bank, Word.present + desk, ++hired);
  Atomics.store(bank, Word.place + desk, Place.resting);
  const args = [START, folder, name, desk, hired, Math.floor(random() * 2 ** 32)];
  const teller = spawn(process.execPath, args, { env, stdio: ['ignore', 'ignore', 'inherit'] });
  tellers.set(desk, teller);
  teller.on('exit', (code, signal) => {
    tellers.delete(desk);
    if (code === 0 && read(Word.closing)) return;
    const wasDoomed = signal === 'SIGKILL' && read(Word.readers) & (Bit.doomed << desk);
    assert.ok(wasDoomed, `a teller failed with ${signal ?? code}`);
    killsAt[read(Word.place + desk)]++;
    kills++;
    hire(desk);
  });
}

const tickets = region.semaphore('tickets', 0);

// Meanwhile `jobs` tickets are kept on offer.
async function until(condition, problem, jobs = 0) {
  for (const started = Date.now(); !condition(); await pause(jobs ? 2 : 5)) {
    assert.ok(!read(Word.failed), 'a teller found a fault');
    assert.ok(Date.now() - started < STALL_MS, problem);
    if (jobs) for (let left = tickets.value; left < jobs; left++) tickets.post();
  }
}

// From outside, a kill can fall on any instruction, those of the locks included.
async function killFromOutside() {
  Atomics.store(bank, Word.focus, pick([0, ...JOBS.keys()]));
  let victims;
  const findBusy = () => {
    victims = working().filter((desk) => read(Word.place + desk) !== Place.resting);
    return victims.length > 0;
  };
  await until(findBusy, 'nobody works', 4);
  const desk = pick(victims);
  shared.doom(bank, desk);
  tellers.get(desk).kill('SIGKILL');
}

const AIMS = [
  ['transferring', ['transfers']],
  ['reading', ['reads']],
  ['updating', ['updates']],
  ['using permits', ['permits']],
  ['writing a file', FILE_GUARDS],
  ['renaming a file', FILE_GUARDS],
];

// The next teller to reach the place kills itself, which costs no time in aiming.
async function killAt([place, jobs]) {
  const before = read(Word.dooms);
  Atomics.store(bank, Word.focus, JOBS.indexOf(pick(jobs)));
  Atomics.store(bank, Word.order, Place[place]);
  await until(() => read(Word.dooms) > before, `stalled before ${place}`, 3);
}

async function expectProgress() {
  const before = JOBS.map((job) => read(Word[job]));
  Atomics.store(bank, Word.focus, -1);
  for (const [index, job] of JOBS.entries())
    await until(() => read(Word[job]) > before[index], `${job} stalled after a kill`, 4);
}

const began = performance.now();
for (let desk = 0; desk < DESKS; desk++) hire(desk);
while (kills < wanted) {
  await until(() => working().length >= DESKS - 1, 'a new teller never started');
  // Several kills share one wait for progress.
  const goal = Math.min(wanted, kills + working().length - SURVIVORS);
  while (read(Word.dooms) < goal) await (random() < 0.5 ? killFromOutside() : killAt(pick(AIMS)));
  await until(() => kills === goal, 'a killed teller never ended');
  await expectProgress();
}
const seconds = (performance.now() - began) / 1000;

Atomics.store(bank, Word.closing, 1);
await until(() => tellers.size === 0, 'a teller is still waiting', DESKS);
assert.ok(!read(Word.failed), 'a teller found a fault');
for (const guard of [region.mutex('bank').tryLock(), ledger.tryWrite()])
  assert.equal(guard?.ownerDied, false);
assert.equal(read(Word.left), read(Word.right));
assert.equal(permits.value, PERMITS);
assert.equal(region.semaphore('semaphore', 1).value, 1);
assert.equal(
  bank.subarray(Word.accounts).reduce((sum, balance) => sum + balance),
  ACCOUNTS * BALANCE,
);

const counts = (words) => words.map((word) => `${read(Word[word])} ${word}`).join(', ');
const fileSections = FILE_GUARDS.reduce((sum, kind) => sum + read(Word[kind]), 0);
console.log(`${kills} kills, ${(kills / seconds).toFixed(1)} a second
Killed while: ${PLACES.map((place, index) => `${killsAt[index]} ${place}`).join(', ')}
Recoveries: ${counts(shared.RECOVERIES)}
Work: ${counts(JOBS.slice(0, -FILE_GUARDS.length))}, ${fileSections} file sections
The total is exact, and every permit is back`);

if (!values['locks-only']) {
  const stores = fileURLToPath(new URL('torture-stores.mjs', import.meta.url));
  const args = [stores, '--kills', values.kills, '--seed', values.seed];
  process.exitCode = spawnSync(process.execPath, args, { env, stdio: 'inherit' }).status ?? 1;
}
