// Kills the workers of examples/cluster-server.mjs under load, and checks that nothing is lost.
// Usage: node test/stress/cluster.mjs [KILLS]
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { tmpdir } from 'node:os';
import { json } from 'node:stream/consumers';
import { setTimeout as pause } from 'node:timers/promises';
import { root } from '../../scripts/steps.mjs';

const KILLS = Number(process.argv[2] ?? 100);
const [WORKERS, LIMIT, CLIENTS, REQUESTS_OF_A_CLIENT] = [4, 20, 2, 4];
const PATIENCE_MS = 30_000;

const folder = mkdtempSync(`${tmpdir()}/pt-cluster-`);
const socketPath = `${folder}/socket`;
process.env.POSIX_THREADS_DIR = folder;
// By default the primary hands connections to workers, and leaves one hanging if its worker dies.
process.env.NODE_CLUSTER_SCHED_POLICY = 'none';
// Every process appends to these files, so their lines are in the order of events.
const server = spawn(
  process.execPath,
  [
    `${root}/examples/cluster-server.mjs`,
    ...[`--socket=${socketPath}`, `--workers=${WORKERS}`, `--limit=${LIMIT}`],
  ],
  { stdio: ['ignore', openSync(`${folder}/out`, 'a'), openSync(`${folder}/errors`, 'a')] },
);
const errors = () => readFileSync(`${folder}/errors`, 'utf8');
const pidsAfter = (word) =>
  [...readFileSync(`${folder}/out`, 'utf8').matchAll(new RegExp(`^${word} (\\d+)\\D`, 'gm'))].map(
    ([, pid]) => Number(pid),
  );
// The workers end when their primary does.
process.on('exit', () => {
  server.kill('SIGKILL');
  rmSync(folder, { recursive: true });
});

async function until(what, isSo) {
  for (const end = performance.now() + PATIENCE_MS; !isSo(); await pause(10))
    assert.ok(performance.now() < end && server.exitCode === null, `not ${what}\n${errors()}`);
}

const agent = new Agent({ keepAlive: true });

/** Gives undefined if no whole answer came, as when the worker was killed. */
function ask(path, body) {
  const options = { socketPath, path, agent, method: body ? 'POST' : 'GET' };
  return new Promise((resolve, reject) =>
    request({ ...options, signal: AbortSignal.timeout(PATIENCE_MS) }, resolve)
      .on('error', reject)
      .end(body),
  )
    .then(async (response) => ({ status: response.statusCode, body: await json(response) }))
    .catch((error) => assert.notEqual(error.name, 'AbortError', `${path} was left hanging`));
}

const accepted = new Map();
const tally = { clients: 0, unanswered: 0 };
let isKilling = true;

/** A new client submits jobs, several at once, until it is refused. */
async function exhaustLimit() {
  const client = `client${tally.clients++}`;
  const counts = [];
  let unanswered = 0;
  const submitAll = async () => {
    for (let n = 0; ; n++) {
      const page = await ask(`/pages/${n}`);
      if (page) assert.deepEqual([page.status, page.body.name], [200, `${n}`]);
      const input = `job ${Math.random()} of ${client}`;
      const answer = await ask(`/jobs/${client}`, input);
      if (answer?.status === 429) return;
      if (answer?.status === 202) {
        accepted.set(answer.body.id, input);
        counts.push(answer.body.count);
      } else {
        if (answer) assert.deepEqual(answer, { status: 503, body: 'ETIMEDOUT' });
        unanswered++;
      }
      assert.ok(counts.length <= LIMIT, `${client} exceeded the limit`);
    }
  };
  await Promise.all(Array.from({ length: REQUESTS_OF_A_CLIENT }, submitAll));
  assert.equal(new Set(counts).size, counts.length, `${client} had one count twice`);
  // A request that died with its worker may or may not have been counted.
  assert.ok(counts.length + unanswered >= LIMIT, `${client} was refused after ${counts.length}`);
  tally.unanswered += unanswered;
}

async function load() {
  do await exhaustLimit();
  while (isKilling);
}

const killed = new Set();
const living = () => pidsAfter('worker').filter((pid) => !killed.has(pid));
const leaders = () => pidsAfter('leader').filter((pid, index, all) => pid !== all[index - 1]);

function checkLeaders() {
  const all = leaders();
  assert.equal(new Set(all).size, all.length, `two leaders took turns: ${all}`);
  for (const pid of all.slice(0, -1)) assert.ok(killed.has(pid), `${pid} lost the lead alive`);
}

const hasLeader = () => living().includes(leaders().at(-1));

async function killAll() {
  for (let kill = 0; kill < KILLS; kill++) {
    await until('led, with workers to spare', () => living().length >= WORKERS - 1 && hasLeader());
    await pause(100 * Math.random());
    checkLeaders();
    const workers = living();
    const victim =
      kill % 3 === 0 ? leaders().at(-1) : workers[Math.floor(Math.random() * workers.length)];
    killed.add(victim);
    process.kill(victim, 'SIGKILL');
  }
  isKilling = false;
}

await until('listening', () => living().length === WORKERS);
await Promise.all([killAll(), ...Array.from({ length: CLIENTS }, load)]);

const { Channel, SharedMap } = await import('../../dist/native.mjs');
const [jobs, results] = [Channel.open('example/jobs'), SharedMap.open('example/results')];
await until('drained', () => jobs.size + jobs.claimed === 0);
await until('whole again', () => living().length === WORKERS && hasLeader());
// A wait is warned of after ten seconds, and the kills have cut the standbys' waits short.
if (KILLS >= 10) await pause(11_000);

let repeated = 0;
for (const [id, input] of accepted) {
  const { output, attempts } = results.get(id) ?? {};
  assert.equal(output, input.toUpperCase(), `job ${id} was accepted, and has no result`);
  if (attempts > 1) repeated++;
}
if (KILLS >= 10) assert.ok(repeated > 0, 'no kill met a claim, so the run shows nothing');
checkLeaders();
assert.equal(errors(), '');
console.log(
  `${KILLS} kills, ${leaders().length} leaders in turn, ${tally.clients} clients held to their limit, ${tally.unanswered} requests unanswered.
All ${accepted.size} accepted jobs were done, ${repeated} of them after their claimer was killed.`,
);
process.exit();
