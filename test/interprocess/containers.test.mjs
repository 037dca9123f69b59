// Names and awaited locks where containers differ: on overlayfs, and with system calls missing.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathOf } from '../../dist/interprocess/files.js';
import { native, needs, temporaryFolder } from '../support/harness.mjs';
import { FILE_SYSTEMS } from '../support/mounts.mjs';
import {
  afterMounting,
  freshName,
  outcomeOf,
  startHolder,
  startProcess,
  untilIdle,
} from '../support/processes.mjs';

const tryMutex = ({ Mutex }, name) => (Mutex.open(name).tryLock() ? 'taken' : 'busy');

function compile(name, ...flags) {
  const file = `${temporaryFolder()}/${name}`;
  execFileSync('cc', [...flags, '-Wall', '-Werror', '-o', file, `test/fixtures/${name}.c`]);
  return file;
}

let filter;

/** Options for a process in which these features of test/fixtures/without.c fail. */
function without(...features) {
  filter ??= compile('without');
  needs(spawnSync(filter, ['links', '--', 'true']).status === 0, 'this kernel has no seccomp');
  return { wrapper: [filter, ...features, '--'] };
}

/** Puts the names of later processes on overlayfs, with `baked` in its lower layer. */
async function onOverlay(baked) {
  const folder = temporaryFolder();
  fs.mkdirSync(`${folder}/lower`);
  await outcomeOf(tryMutex, baked, { env: { POSIX_THREADS_DIR: `${folder}/lower` } });
  const keeper = startProcess(
    ({ Thread }, _, say) => Thread.sleep(say() && Infinity),
    null,
    afterMounting(FILE_SYSTEMS['mixed-overlay'](folder)),
  );
  await keeper.heard();
  process.env.POSIX_THREADS_DIR = `/proc/${keeper.pid}/root${folder}/names`;
  return keeper;
}

native('on overlayfs, a held Mutex is recovered only once its holder has died', async () => {
  const overlay = await onOverlay('copied up');
  for (const name of ['new', 'copied up']) {
    const holder = await startHolder(name);
    assert.equal(await outcomeOf(tryMutex, name), 'busy', name);
    await holder.kill();
    const heir = await startHolder(name);
    assert.equal(heir.ownerDied, true);
    await heir.kill();
  }
  await overlay.kill();
});

native('on overlayfs, another PID namespace is refused', async () => {
  const wrapper = ['unshare', '--pid', '--fork', '--kill-child'];
  needs(spawnSync('unshare', [...wrapper.slice(1), 'true']).status === 0, 'no PID namespaces');
  const overlay = await onOverlay('jobs');
  const holder = await startHolder('jobs');
  assert.match(await outcomeOf(tryMutex, 'jobs', { wrapper }), /^EBUSY: .*PID namespace/);
  await Promise.all([holder.kill(), overlay.kill()]);
});

native('on overlayfs, a holder that closed its descriptor, as 0.2.0 does, is safe', async () => {
  const overlay = await onOverlay('jobs');
  const holder = startProcess(
    ({ Mutex, Thread }, file, say) => {
      const { closeSync, readdirSync, readlinkSync, existsSync } = require('node:fs');
      Mutex.open('jobs').lock();
      const open = readdirSync('/proc/self/fd').filter((descriptor) => {
        const link = `/proc/self/fd/${descriptor}`;
        return existsSync(link) && readlinkSync(link).endsWith(file);
      });
      for (const descriptor of open) closeSync(Number(descriptor));
      say();
      Thread.sleep(Infinity);
    },
    basename(pathOf('jobs')),
  );
  await holder.heard();
  assert.equal(await outcomeOf(tryMutex, 'jobs'), 'busy');
  await Promise.all([holder.kill(), overlay.kill()]);
});

native('without O_TMPFILE, each name has one creator, and no draft stays', async (pt) => {
  for (const missing of [['O_TMPFILE', 'links'], ['O_TMPFILE', 'renameat2'], ['proc-links']]) {
    const folder = temporaryFolder();
    process.env.POSIX_THREADS_DIR = folder;
    const race = ({ SharedMemory }, _, say) => {
      SharedMemory.open('start', { size: 0 }).barrier('start', 3).wait();
      const regions = Array.from({ length: 20 }, (_, name) =>
        SharedMemory.open(`${name}`, { size: 4 }),
      );
      for (const { buffer } of regions) Atomics.add(new Int32Array(buffer), 0, 1);
      say(regions.filter(({ created }) => created).length);
    };
    const racers = [1, 2, 3].map(() => startProcess(race, null, without(...missing)));
    const [first, second, third] = await Promise.all(racers.map(({ heard }) => heard()));
    assert.deepEqual([first + second + third, fs.readdirSync(folder).length], [20, 21]);
    for (let name = 0; name < 20; name++)
      assert.equal(new Int32Array(pt.SharedMemory.open(`${name}`).buffer)[0], 3);
    await Promise.all(racers.map(({ exited }) => exited));
  }
});

native('with no atomic way to name a file, names are refused', async () => {
  const env = { POSIX_THREADS_DIR: temporaryFolder() };
  const outcome = await outcomeOf(tryMutex, 'jobs', { ...without('links', 'renameat2'), env });
  assert.match(outcome, /^ENOTSUP: .*atomically.*POSIX_THREADS_DIR/);
  assert.deepEqual(fs.readdirSync(env.POSIX_THREADS_DIR), []);
});

native("a killed creator's draft is removed by the next creator", async () => {
  const LD_PRELOAD = compile('kill-at-step', '-shared', '-fPIC');
  const options = without('O_TMPFILE', 'renameat2');
  let drafts = 0;
  for (let step = 1, isNamed = false; !isNamed; step++) {
    const folder = temporaryFolder();
    process.env.POSIX_THREADS_DIR = folder;
    const countDrafts = () => fs.readdirSync(folder).filter((file) => /draft/.test(file)).length;
    const env = { LD_PRELOAD, KILL_AT_STEP: step };
    assert.equal((await startProcess(tryMutex, 'jobs', { ...options, env }).exited)[1], 'SIGKILL');
    isNamed = fs.existsSync(pathOf('jobs'));
    if (countDrafts() === 0) continue;
    drafts++;
    const reopen = ({ Mutex }) =>
      ['jobs', 'other'].map((name) => Mutex.open(name).lock().ownerDied);
    assert.deepEqual([await outcomeOf(reopen, null, options), countDrafts()], [[false, false], 0]);
  }
  assert.ok(drafts >= 3, `only ${drafts} drafts`);
});

/** Holds `count` locks, and starts a process without futex_waitv that says when it gets each. */
async function awaitedElsewhere({ SharedMemory }, count) {
  const name = freshName();
  const region = SharedMemory.open(name, { size: 0, maxObjects: count });
  const guards = Array.from({ length: count }, (_, index) => region.mutex(`${index}`).lock());
  const waiter = startProcess(
    ({ SharedMemory }, { name, count }, say) => {
      const region = SharedMemory.open(name);
      for (let index = 0; index < count; index++)
        region.mutex(`${index}`).withLockAsync(() => say(index));
      setImmediate(say);
    },
    { name, count },
    without('futex_waitv'),
  );
  await waiter.heard();
  return { guards, waiter };
}

function sleepsOf(pid) {
  const count = (thread) => {
    const status = fs.readFileSync(`/proc/${pid}/task/${thread}/status`, 'utf8');
    return Number(/^voluntary_ctxt_switches:\s*(\d+)/m.exec(status)[1]);
  };
  return fs.readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + count(thread), 0);
}

native('without futex_waitv, awaited locks are not polled, and each wakes its task', async (pt) => {
  const { guards, waiter } = await awaitedElsewhere(pt, 20);
  await untilIdle(waiter.pid);
  const [before, began] = [sleepsOf(waiter.pid), performance.now()];
  await sleep(1000);
  const perSecond = ((sleepsOf(waiter.pid) - before) * 1000) / (performance.now() - began);
  assert.ok(perSecond < 40, `it woke ${perSecond} times a second`);
  while (guards.length > 0) {
    guards.pop().unlock();
    assert.equal(await waiter.heard(), guards.length);
  }
  assert.deepEqual(await waiter.exited, [0, null]);
});

native(
  'without futex_waitv, thousands of awaited locks take a bounded number of threads',
  async (pt) => {
    const { guards, waiter } = await awaitedElsewhere(pt, 2000);
    guards.pop().unlock();
    assert.equal(await waiter.heard(), 1999);
    assert.ok(fs.readdirSync(`/proc/${waiter.pid}/task`).length < 600);
    for (const guard of guards) guard.unlock();
    const heard = new Set();
    while (heard.size < guards.length) heard.add(await waiter.heard());
    assert.deepEqual(await waiter.exited, [0, null]);
  },
);
