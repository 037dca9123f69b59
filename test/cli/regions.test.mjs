import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { execute, native, temporaryFolder } from '../support/harness.mjs';
import { freshName, startProcess } from '../support/processes.mjs';

const cli = (...args) => execute(process.execPath, ['dist/cli/main.js', ...args]);

native('list and inspect show the type of a named object', async ({ RwLock, Semaphore }) => {
  const [lock, slots] = [freshName(), freshName()];
  RwLock.open(lock);
  Semaphore.open(slots, 4);
  const { stdout } = await cli('list');
  assert.match(stdout, new RegExp(`^RwLock .* ${lock}$`, 'm'));
  assert.match(stdout, new RegExp(`^Semaphore .* ${slots}$`, 'm'));
  assert.match((await cli('inspect', slots)).stdout, /: Semaphore, .*value 4/s);
});

native('inspect shows a limit that has been changed', async ({ Semaphore }) => {
  const name = freshName();
  const slots = Semaphore.open(name, 1);
  slots.setLimit(5);
  for (const _ of [1, 2]) slots.acquire();
  assert.match((await cli('inspect', name)).stdout, /value 3; limit 5; 2 held/);
  slots.setLimit(0);
  const [{ value, limit }] = JSON.parse((await cli('inspect', name, '--json')).stdout).objects;
  assert.deepEqual([value, limit], [0, 0]);
});

native('the commands look in POSIX_THREADS_DIR', async ({ Mutex }) => {
  const folder = temporaryFolder();
  process.env.POSIX_THREADS_DIR = folder;
  Mutex.open('jobs');
  const listed = JSON.parse((await cli('list', '--json')).stdout);
  assert.deepEqual(
    listed.map(({ name, path }) => [name, path.startsWith(folder)]),
    [['jobs', true]],
  );
  assert.equal((await cli('unlink', 'jobs')).code, 0);
  process.env.POSIX_THREADS_DIR = `${folder}/absent`;
  for (const call of [['list'], ['inspect', 'jobs'], ['unlink', 'jobs']]) {
    const { code, stderr } = await cli(...call);
    assert.equal(code, 1);
    assert.match(stderr, /^posix-threads: ENOENT: the folder .*absent does not exist; create it/);
  }
});

native('list, inspect and unlink show a region and leave it as it is', async ({ SharedMemory }) => {
  const name = freshName('\x1b[31m');
  const region = SharedMemory.open(name, { size: 64 });
  region.semaphore('slots', 4);
  const holder = startProcess(({ SharedMemory, Thread }, name, say) => {
    say(SharedMemory.open(name).mutex('index').lock().ownerDied);
    Thread.sleep(Infinity);
  }, name);
  await holder.heard();
  const index = async () => JSON.parse((await cli('inspect', name, '--json')).stdout).objects[1];
  const state = {
    name: 'index',
    type: 'Mutex',
    initialised: true,
    unrecoverable: false,
    waiters: [],
  };
  const { holders, ...held } = await index();
  assert.deepEqual(
    holders.map(({ pid }) => pid),
    [holder.pid],
  );
  assert.deepEqual(held, {
    ...state,
    holder: { pid: holder.pid, tid: holder.pid },
    ownerDied: false,
  });
  assert.match(
    (await cli('inspect', name)).stdout,
    new RegExp(`slots +value 4\\n.*index +held by process ${holder.pid}`),
  );

  await holder.kill();
  const before = readFileSync(region.path);
  assert.deepEqual(await index(), { ...state, holder: null, holders: [], ownerDied: true });
  assert.ok(readFileSync(region.path).equals(before));
  assert.equal(
    region.mutex('index').withLock((guard) => guard.ownerDied),
    true,
  );
  assert.equal((await index()).ownerDied, true);

  const { stdout } = await cli('list');
  assert.ok(stdout.includes(name.replace('\x1b', '\\u001b')) && !stdout.includes('\x1b'));
  const calls = [
    ['unlink', name],
    ['unlink', name],
    ['inspect', name],
    ['inspect'],
    ['list', name],
  ];
  for (const [index, code] of [0, 1, 1, 2, 2].entries())
    assert.equal((await cli(...calls[index])).code, code);
});
