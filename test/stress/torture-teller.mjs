// One process of the torture test. It moves money until it is killed.
import { createRequire } from 'node:module';
import { seeded } from '../support/random.mjs';
import { ACCOUNTS, BALANCE, Word } from './torture-bank.mjs';

// Required, since most of the test's time goes into starting processes and importing is slower.
const require = createRequire(import.meta.url);
const { SharedMemory, Thread } = require('../../dist/native.js');
const { writeSync } = require('node:fs');

const [name, seed] = process.argv.slice(2);
const random = seeded(Number(seed));
const pick = (count) => Math.floor(random() * count);
const region = SharedMemory.open(name);
const [mutex, changed] = [region.mutex('bank'), region.cond('changed')];
const bank = new Int32Array(region.buffer);
const read = (word) => Atomics.load(bank, word);
const write = (word, value) => Atomics.store(bank, word, value);
const dawdle = () => random() < 0.2 && Thread.sleep(random() / 5);

function fail(problem) {
  console.error(problem);
  process.exit(1);
}

function repair(guard) {
  if (read(Word.journalled)) {
    write(read(Word.from), read(Word.fromBefore));
    dawdle();
    write(read(Word.to), read(Word.toBefore));
    write(Word.journalled, 0);
    Atomics.add(bank, Word.rollbacks, 1);
  }
  Atomics.add(bank, Word.repairs, 1);
  guard.markConsistent();
}

function enter(guard) {
  const other = Atomics.exchange(bank, Word.inside, process.pid);
  if (other && !guard.ownerDied) fail(`process ${other} is inside too, or died unreported`);
  if (guard.ownerDied) repair(guard);
  const total = bank.subarray(Word.accounts).reduce((sum, balance) => sum + balance);
  if (total !== ACCOUNTS * BALANCE) fail(`the total is ${total}`);
}

function leave() {
  const inside = Atomics.exchange(bank, Word.inside, 0);
  if (inside !== process.pid) fail(`process ${inside} came in meanwhile`);
}

function transfer() {
  const first = pick(ACCOUNTS);
  const [from, to] = [first, (first + 1 + pick(ACCOUNTS - 1)) % ACCOUNTS].map(
    (account) => Word.accounts + account,
  );
  const amount = pick(read(from) + 1);
  write(Word.from, from);
  write(Word.to, to);
  write(Word.fromBefore, read(from));
  write(Word.toBefore, read(to));
  write(Word.journalled, 1);
  Atomics.sub(bank, from, amount);
  dawdle();
  Atomics.add(bank, to, amount);
  write(Word.journalled, 0);
  Atomics.add(bank, Word.transfers, 1);
}

const parent = process.ppid;
for (let round = 0; process.ppid === parent; round++) {
  const suffix = random() < 0.5 ? '' : 'Async';
  const guard = await mutex[`lock${suffix}`]();
  enter(guard);
  if (random() < 0.05) {
    leave();
    try {
      await changed[`wait${suffix}`](guard, { timeout: 5 });
    } catch (error) {
      if (error.code !== 'ETIMEDOUT') throw error;
    }
    enter(guard);
  }
  transfer();
  changed.signal();
  leave();
  guard.unlock();
  if (round === 0) writeSync(1, 'working');
  // Leaves the cores to processes that are starting.
  Thread.sleep(random());
}
