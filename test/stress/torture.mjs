// Processes move money between accounts under a journal, and are killed at random.
// Usage: npm run torture -- [--kills N] [--seed N]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { SharedMemory } from '../../dist/native.js';
import { freshName } from '../support/processes.mjs';
import { seeded } from '../support/random.mjs';
import { ACCOUNTS, BALANCE, Word } from './torture-bank.mjs';

const WORKING = 3;
const STARTING = 2;
const STALL_MS = 30_000;

const { values } = parseArgs({
  options: { kills: { type: 'string', default: '200' }, seed: { type: 'string', default: '1' } },
});
const random = seeded(Number(values.seed));
const name = freshName();
const region = SharedMemory.open(name, { size: 4 * (Word.accounts + ACCOUNTS) });
const bank = new Int32Array(region.buffer).fill(BALANCE, Word.accounts);
const tellers = new Set();
const working = new Map();

function hire() {
  const args = [
    fileURLToPath(new URL('torture-teller.mjs', import.meta.url)),
    name,
    Math.floor(random() * 2 ** 32),
  ];
  const teller = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
  teller.stdout.once('data', () => working.set(teller.pid, teller));
  teller.on('exit', (code, signal) =>
    assert.ok(teller.killed, `a teller failed with ${signal ?? code}`),
  );
  tellers.add(teller);
}

async function fire(teller) {
  tellers.delete(teller);
  working.delete(teller.pid);
  teller.kill('SIGKILL');
  await once(teller, 'exit');
}

async function until(condition, problem) {
  for (const started = Date.now(); !condition(); await pause(1))
    assert.ok(Date.now() - started < STALL_MS, problem);
}

// Half of the time, the one that is inside.
function chooseVictim() {
  const anyone = [...working.values()][Math.floor(random() * working.size)];
  const giveUp = performance.now() + (random() < 0.5 ? 5 : 0);
  while (performance.now() < giveUp && !working.has(Atomics.load(bank, Word.inside)));
  return working.get(Atomics.load(bank, Word.inside)) ?? anyone;
}

process.on('exit', () => {
  for (const teller of tellers) teller.kill('SIGKILL');
});
for (let count = 0; count < WORKING + STARTING; count++) hire();
for (let kills = 0; kills < Number(values.kills); kills++) {
  await until(() => working.size >= WORKING, 'a new teller never got the lock');
  await fire(chooseVictim());
  const transfers = Atomics.load(bank, Word.transfers);
  await until(() => Atomics.load(bank, Word.transfers) > transfers, 'stalled after a kill');
  hire();
}

const guard = await region.mutex('bank').lockAsync({ timeout: STALL_MS });
await Promise.all([...tellers].map(fire));
assert.equal(guard.ownerDied, false);
assert.equal(
  bank.subarray(Word.accounts).reduce((sum, balance) => sum + balance),
  ACCOUNTS * BALANCE,
);
console.log(
  `${values.kills} kills, ${bank[Word.repairs]} repairs, ${bank[Word.rollbacks]} rollbacks, ${bank[Word.transfers]} transfers; the total is exact`,
);
