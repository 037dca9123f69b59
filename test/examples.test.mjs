import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { text } from 'node:stream/consumers';
import { gunzipSync } from 'node:zlib';
import { both, execute, native, needs, root, temporaryFolder } from './support/harness.mjs';
import { canUseRealTime } from './support/threads.mjs';

async function outputOf(example, argument) {
  const { code, stdout, stderr } = await execute(process.execPath, [
    `examples/${example}.mjs`,
    argument,
  ]);
  assert.equal(code, 0, stderr);
  return stdout;
}

const EXPECTED = {
  'bounded-queue': 'sum: 500500\n',
  'parallel-sieve': 'primes below a million: 78498\n',
  'lazy-initialisation': 'filling the table\n49 64 81\n',
};

for (const [example, expected] of Object.entries(EXPECTED)) {
  both(`example: ${example}`, async ({ backend }) =>
    assert.equal(await outputOf(example, backend), expected),
  );
}

both('example: priority-inversion', async (pt) => {
  const output = await outputOf('priority-inversion', pt.backend);
  if (!canUseRealTime(pt)) assert.match(output, /^cannot run here: (EPERM|ENOTSUP)/);
  needs(canUseRealTime(pt), 'real-time policies are not available');
  // Each figure counts the steps that the middle thread took before the high one had the mutex.
  // With a protocol it need not be 0: a thread that waits on V8 lets a lower one run for a moment.
  const [none, inherit, protect] = [...output.matchAll(/computed for (\d+) ms/g)].map(([, ms]) =>
    Number(ms),
  );
  assert.ok(none > inherit && none > protect, output);
});

native('example: share-with-c', async () => {
  const program = `${temporaryFolder()}/share-with-c`;
  execFileSync('cc', [
    '-pthread',
    '-Wall',
    '-Wextra',
    '-Werror',
    '-o',
    program,
    'examples/share-with-c.c',
  ]);
  assert.equal(
    await outputOf('share-with-c', program),
    'the C program died holding the mutex\ncounter: 200000\n',
  );
});

native('example: cluster-server loses no job when its leader is killed', async () => {
  const { code, stdout, stderr } = await execute(process.execPath, [
    'test/stress/cluster.mjs',
    '1',
  ]);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /2 leaders in turn.*\nAll [1-9]\d* accepted jobs were done/);
});

// A block that starts with an import is a whole program, and a comment gives each line that it prints.
for (const page of ['shared-data', 'channels', 'between-processes']) {
  native(`the programs of ${page}.md print what it says`, async () => {
    const folder = temporaryFolder();
    process.env.POSIX_THREADS_DIR = folder;
    mkdirSync(`${folder}/node_modules`);
    symlinkSync(root, `${folder}/node_modules/posix-threads`);
    const markdown = readFileSync(`${root}docs/${page}.md`, 'utf8');
    const programs = markdown.match(/(?<=```js\n)import .*?(?=```)/gs);
    assert.ok(programs.length > 1);
    for (const program of programs) {
      writeFileSync(`${folder}/program.mjs`, program);
      const { code, stdout, stderr } = await execute(process.execPath, [`${folder}/program.mjs`]);
      const said = program.match(/(?<=console\.log.*; \/\/ ).*\n/g).join('');
      assert.deepEqual({ code, stdout, stderr }, { code: 0, stdout: said, stderr: '' });
    }
  });
}

/** More files than both channels hold, so that the first stage has to wait. */
function compressionJob(backend) {
  const [from, to] = [temporaryFolder(), temporaryFolder()];
  const names = Array.from({ length: 60 }, (_, index) => `${index + 10}`);
  for (const name of names) writeFileSync(`${from}/${name}`, name.repeat(1000));
  const example = `${root}examples/compress-folder.mjs`;
  return { from, to, names, args: [example, from, to, '--threads=2', `--backend=${backend}`] };
}

both('example: compress-folder compresses each file once', async ({ backend }) => {
  const { from, to, names, args } = compressionJob(backend);
  mkdirSync(`${from}/a/b`, { recursive: true });
  writeFileSync(`${from}/a/b/empty`, '');
  const { code, stdout, stderr } = await execute(process.execPath, args);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: '' });
  assert.match(stdout, /\n\[61\] .* bytes\n61 compressed, 0 skipped\n$/);
  assert.deepEqual(readdirSync(to), [...names.map((name) => `${name}.gz`), 'a']);
  for (const name of [...names, 'a/b/empty'])
    assert.deepEqual(gunzipSync(readFileSync(`${to}/${name}.gz`)), readFileSync(`${from}/${name}`));
});

both('example: compress-folder skips a file that it cannot read', async ({ backend }) => {
  const { from, args } = compressionJob(backend);
  symlinkSync('nowhere', `${from}/0`);
  const { code, stdout, stderr } = await execute(process.execPath, args);
  assert.equal(code, 1);
  assert.match(stderr, /^skipped 0: ENOENT.*\n$/);
  assert.match(stdout, /\n60 compressed, 1 skipped\n$/);
});

both(
  'example: compress-folder ends with the error of a thread that throws',
  async ({ backend }) => {
    const { from, to, args } = compressionJob(backend);
    mkdirSync(`${to}/10.gz`);
    const writing = await execute(process.execPath, args);
    assert.equal(writing.code, 1);
    assert.match(writing.stderr, /^failed: EISDIR.*\n$/);
    assert.ok(!readdirSync(to).some((name) => name.endsWith('.part')));

    const listing = await execute(process.execPath, args.with(1, `${from}/missing`));
    assert.equal(listing.code, 1);
    assert.match(listing.stderr, /^failed: ENOENT.*\n$/);
  },
);

/** Interrupts the example while both of its threads are held in mid-write, each by a full pipe. */
async function interruptedJob(backend) {
  const { from, to, args } = compressionJob(backend);
  const [held, content] = [['10', '11'], randomBytes(2 ** 21)];
  for (const name of held) {
    writeFileSync(`${from}/${name}`, content);
    execFileSync('mkfifo', [`${to}/${name}.gz.part`]);
  }
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'close');
  const pipes = await Promise.all(held.map((name) => open(`${to}/${name}.gz.part`)));
  child.kill('SIGINT');
  await once(child.stderr, 'readable');
  return { to, content, child, pipes, ended, stderr: text(child.stderr) };
}

both('example: compress-folder finishes only the files in hand after Ctrl-C', async (pt) => {
  const { to, content, pipes, ended, stderr } = await interruptedJob(pt.backend);
  for (const pipe of pipes) assert.deepEqual(gunzipSync(await pipe.readFile()), content);
  assert.deepEqual(await ended, [130, null]);
  assert.match(await stderr, /^finishing .*\ninterrupted\n$/);
  assert.deepEqual(readdirSync(to), ['10.gz', '11.gz']);
  for (const pipe of pipes) await pipe.close();
});

both('example: compress-folder quits at a second Ctrl-C', async ({ backend }) => {
  const { child, pipes, ended } = await interruptedJob(backend);
  child.kill('SIGINT');
  assert.deepEqual(await ended, [null, 'SIGINT']);
  for (const pipe of pipes) await pipe.close();
});
