// ThreadPool in long runs. `npm run stress -- pool` installs fastify and runs this on two Nodes.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { text } from 'node:stream/consumers';
import { both, root, temporaryFolder } from '../support/harness.mjs';

const LONG = { timeout: 600_000 };

async function startExample(backend) {
  const cwd = temporaryFolder();
  cpSync(`${root}examples/fastify`, cwd, { recursive: true });
  mkdirSync(`${cwd}/node_modules`);
  symlinkSync(root, `${cwd}/node_modules/posix-threads`);
  symlinkSync(`${root}node_modules/tsx`, `${cwd}/node_modules/tsx`);
  symlinkSync(`${root}build/fastify/node_modules/fastify`, `${cwd}/node_modules/fastify`);
  const loader = process.features.typescript ? [] : ['--import', 'tsx'];
  const server = spawn(process.execPath, [...loader, 'server.mts', '0', backend], { cwd });
  const [ended, stderr] = [once(server, 'close'), text(server.stderr)];
  const [origin] = await Promise.race([
    once(server.stdout, 'data'),
    stderr.then((output) => assert.fail(output)),
  ]);
  async function ask(n) {
    const response = await fetch(`${String(origin).trim()}/fibonacci/${n}`);
    return `${response.status} ${await response.text()}`;
  }
  return { server, ended, stderr, ask };
}

both('the fastify example keeps serving through runaway jobs', LONG, async ({ backend }) => {
  const { server, ended, stderr, ask } = await startExample(backend);
  const [GOOD, LATE] = ['200 6765', '503 That took too long'];
  const many = (count, n) => Promise.all(Array.from({ length: count }, () => ask(n)));
  const threads = availableParallelism();
  // Each round loses every thread, and then asks while none is left.
  for (let round = 0; round < 8; round++) {
    assert.deepEqual(await many(threads, 90), Array(threads).fill(LATE));
    assert.deepEqual(await many(10, 20), Array(10).fill(GOOD), `round ${round}`);
  }
  // Here the good requests queue behind a runaway, and beside a thread that is starting.
  for (let round = 0; round < 8; round++) {
    const [late, good] = await Promise.all([ask(90), many(10, 20)]);
    assert.equal(late, LATE);
    if (threads > 1) assert.deepEqual(good, Array(10).fill(GOOD), `mixed round ${round}`);
  }
  server.kill('SIGTERM');
  assert.deepEqual([await ended, await stderr], [[0, null], '']);
});

both('map over ten million inputs stays flat in memory', LONG, async ({ ThreadPool }) => {
  const [COUNT, STEP] = [10_000_000, 1_000_000];
  function* inputs() {
    for (let n = 0; n < COUNT; n++) yield n;
  }
  const [pool, mebibytes] = [new ThreadPool({ size: 2 }), []];
  let taken = 0;
  for await (const result of pool.map((n) => n + 1, inputs())) {
    if (result !== ++taken) assert.fail(`Result ${taken} is ${result}`);
    if (taken % STEP === 0) mebibytes.push(Math.round(process.memoryUsage.rss() / 2 ** 20));
  }
  await pool.close();
  assert.equal(taken, COUNT);
  // The young generations have grown by the fifth million. Four bytes a job would add 19 MiB after it.
  assert.ok(Math.max(...mebibytes) - mebibytes[4] < 16, `MiB at each million: ${mebibytes}`);
});
