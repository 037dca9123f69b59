import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import paths from 'node:path';
import { runInNewContext } from 'node:vm';
import { pathOf } from '../../dist/interprocess/files.js';
import { buildReleased, RELEASE, releasedFile, VERSION } from '../../scripts/released.mjs';
import { native, needs, root, temporaryFolder, wasm } from '../support/harness.mjs';
import { isOnOverlay } from '../support/mounts.mjs';
import {
  afterMounting,
  freshName,
  outcomeOf,
  startHolder,
  startProcess,
} from '../support/processes.mjs';

const BUILDS = { timeout: 600_000 };

function released() {
  const { status } = spawnSync('git', ['cat-file', '-e', RELEASE], { cwd: root });
  needs(status === 0, `this checkout lacks release ${VERSION}`);
  buildReleased(['TypeScript', 'Addon']);
  return { entry: releasedFile('dist/native.js') };
}

const tryMutex = ({ Mutex }, name) => (Mutex.open(name).tryLock() ? 'taken' : 'busy');

native('processes share an RwLock and a Semaphore by name', async ({ RwLock, Semaphore }) => {
  const names = [freshName(), freshName()];
  const [lock, slots] = [RwLock.open(names[0]), Semaphore.open(names[1], 3, { mode: 0o640 })];
  const writer = startProcess(({ RwLock, Semaphore, Thread }, names, say) => {
    const held = [RwLock.open(names[0]).write(), Semaphore.open(names[1], 99)];
    held[1].post();
    say(held[1].value);
    Thread.sleep(Infinity);
  }, names);
  assert.deepEqual([await writer.heard(), slots.value, lock.tryRead()], [4, 4, undefined]);
  await writer.kill();
  assert.equal(lock.write().ownerDied, true);
  assert.deepEqual([RwLock.unlink(names[0]), RwLock.unlink(names[0])], [true, false]);
  assert.equal(Semaphore.unlink(names[1]), true);
  assert.throws(() => Semaphore.open(names[1], -1), RangeError);
  assert.equal(Semaphore.open(names[1], 7).value, 7);
});

native('a name is opened and unlinked only as its own type', (pt) => {
  const types = ['Mutex', 'RwLock', 'Semaphore', 'SharedMemory'];
  for (const made of types) {
    const name = freshName();
    pt[made].open(name, made === 'SharedMemory' ? { size: 0 } : undefined);
    for (const other of types.filter((type) => type !== made)) {
      const refusal = (text) => ({ code: 'EINVAL', message: new RegExp(text) });
      assert.throws(() => pt[other].open(name), refusal(`a ${made}, not a ${other}`));
      assert.throws(() => pt[other].unlink(name), refusal(`a ${other}; use ${made}.unlink`));
    }
  }
});

wasm('wasm has no names', ({ RwLock, Semaphore }) => {
  for (const call of [RwLock.open, RwLock.unlink, Semaphore.open, Semaphore.unlink])
    assert.throws(() => call('name'), { code: 'ENOTSUP' });
});

native('an old process shares a Mutex, and refuses the other types', BUILDS, async (pt) => {
  needs(!isOnOverlay('/dev/shm'), 'on overlayfs, a Mutex of 0.1.0 leaves no sign of being open');
  const old = released();
  const [theirs, ours] = [freshName(), freshName()];
  const holder = await startHolder(theirs, old);
  const mutex = pt.Mutex.open(theirs);
  assert.equal(mutex.tryLock(), undefined);
  await holder.kill();
  assert.equal(mutex.lock().ownerDied, true);
  pt.Mutex.open(ours).lock();
  assert.equal(await outcomeOf(tryMutex, ours, old), 'busy');
  for (const type of ['RwLock', 'Semaphore']) {
    const name = freshName();
    pt[type].open(name);
    assert.match(await outcomeOf(tryMutex, name, old), new RegExp(`is a ${type} .*not a Mutex`));
  }
});

/** Gives this test, and the processes that it starts, a folder of names to themselves. */
function ownFolder() {
  process.env.POSIX_THREADS_DIR = temporaryFolder();
  return process.env.POSIX_THREADS_DIR;
}

native('POSIX_THREADS_DIR names the folder, and a bad one is refused', async (pt) => {
  const [folder, name] = [ownFolder(), freshName()];
  pt.Mutex.open(name).lock();
  assert.equal(fs.readdirSync(folder).length, 1);
  assert.equal(await outcomeOf(tryMutex, name), 'busy');
  const cases = [
    [`${folder}/`, /^busy$/],
    [`${folder}/absent`, /^ENOENT: the folder .*absent does not exist; create it/],
    [pathOf(name), /^ENOTDIR: .*not a folder; set POSIX_THREADS_DIR/],
    ['locks', /^EINVAL: .*give an absolute path/],
    ['/x'.repeat(9000), /^ENAMETOOLONG: .*shorter/],
  ];
  for (const [POSIX_THREADS_DIR, outcome] of cases)
    assert.match(await outcomeOf(tryMutex, name, { env: { POSIX_THREADS_DIR } }), outcome);
});

native('a read-only file system is refused', async () => {
  const folder = ownFolder();
  assert.match(
    await outcomeOf(tryMutex, 'jobs', afterMounting(`mount -t tmpfs -o ro none ${folder}`)),
    /^EROFS: .*read-only.*POSIX_THREADS_DIR/,
  );
});

native("root's name, and root's folder, are refused with the remedy", async ({ Mutex }) => {
  needs(process.getuid() === 0, 'needs root, to be two users');
  const folder = ownFolder();
  const asNobody = ({ Mutex }, [call, name]) => {
    Mutex.open('loads what it needs while it can still read it');
    process.setuid(65534);
    Mutex[call](name);
  };
  const name = freshName();
  fs.chmodSync(folder, 0o755);
  assert.match(await outcomeOf(asNobody, ['open', name]), /^EACCES: the folder .*permissions/);
  fs.chmodSync(folder, 0o1777);
  Mutex.open(name);
  for (const call of ['open', 'unlink']) {
    const message = await outcomeOf(asNobody, [call, name]);
    assert.match(message, /^EACCES: .*belongs to root/);
    assert.ok(message.includes(`sudo rm ${pathOf(name)}`), message);
  }
});

native("a path that Node's permission model denies is refused, and not created", async () => {
  const [folder, name] = [ownFolder(), freshName()];
  const known = process.allowedNodeEnvironmentFlags;
  needs(known.has('--allow-addons'), 'this Node cannot load addons under its permission model');
  const base = [
    known.has('--permission') ? '--permission' : '--experimental-permission',
    '--no-warnings',
    '--allow-addons',
    '--allow-worker',
    `--allow-fs-read=${root}*`,
  ];
  const under = (...flags) => outcomeOf(tryMutex, name, { flags: [...base, ...flags] });
  const [read, write] = ['read', 'write'].map((scope) => `--allow-fs-${scope}=${folder}/*`);
  const advice = (message) => /^EACCES: .*with (.*) \(/.exec(message)?.[1].replaceAll("'", '');
  assert.equal(advice(await under()), `${read} ${write}`);
  assert.equal(advice(await under(read)), write);
  assert.deepEqual(fs.readdirSync(folder), []);
  assert.equal(await under(read, write), 'taken');
});

/** Leaves a region as a power cut would: locked, by a process whose end no kernel saw. */
async function cutPower(name) {
  const user = startProcess(({ SharedMemory, Thread, posix }, name, say) => {
    const region = SharedMemory.open(name, { size: 0 });
    const [raw, attr] = [region.place('pthread_mutex_t', 'raw'), posix.pthread_mutexattr_t()];
    posix.pthread_mutexattr_init(attr);
    posix.pthread_mutexattr_setpshared(attr, posix.PTHREAD_PROCESS_SHARED);
    posix.pthread_mutexattr_setrobust(attr, posix.PTHREAD_MUTEX_ROBUST);
    posix.pthread_mutex_init(raw, attr);
    posix.pthread_mutex_lock(raw);
    region.mutex('free');
    const held = [region.mutex('held').lock(), region.rwlock('read').read()];
    say(held.push(region.rwlock('written').write()));
    Thread.sleep(Infinity);
  }, name);
  await user.heard();
  const bytes = fs.readFileSync(pathOf(name));
  await user.kill();
  fs.writeFileSync(pathOf(name), bytes);
}

function deathsIn({ SharedMemory, posix }, name) {
  const region = SharedMemory.open(name);
  const guards = [
    region.mutex('free').tryLock(),
    region.mutex('held').tryLock(),
    region.rwlock('read').tryWrite(),
    region.rwlock('written').tryRead(),
  ];
  const raw = posix.pthread_mutex_trylock(region.place('pthread_mutex_t', 'raw'));
  return [...guards.map((guard) => guard?.ownerDied), raw];
}

native('locks that nobody is attached to report their dead owner', async () => {
  const name = freshName();
  await cutPower(name);
  assert.deepEqual(await outcomeOf(deathsIn, name), [false, true, false, true, 'EBUSY']);
});

native('after a restart of the host, every lock reports a death, once', async () => {
  const [folder, name] = [ownFolder(), freshName()];
  fs.writeFileSync(`${folder}/boot`, '01234567-89ab-cdef-0123-456789abcdef\n');
  const restarted = afterMounting(`mount --bind ${folder}/boot /proc/sys/kernel/random/boot_id`);
  await cutPower(name);
  assert.deepEqual(await outcomeOf(deathsIn, name, restarted), [
    true,
    true,
    true,
    true,
    'EOWNERDEAD',
  ]);
  const repair = ({ SharedMemory }, name) =>
    SharedMemory.open(name)
      .mutex('free')
      .withLock((guard) => {
        const { ownerDied } = guard;
        if (ownerDied) guard.markConsistent();
        return ownerDied;
      });
  assert.equal(await outcomeOf(repair, name, restarted), true);
  assert.equal(await outcomeOf(repair, name, restarted), false);
});

const STALE = { code: 'ESTALE', message: /removed while in use.*restart them, or unlink/ };

native(
  'a name whose file a cleaner removed is rejoined here, and refused elsewhere',
  async (pt) => {
    const [folder, name] = [ownFolder(), freshName()];
    const mutex = pt.Mutex.open(name);
    fs.unlinkSync(pathOf(name));
    assert.match(await outcomeOf(tryMutex, name), /^ESTALE: /);
    const again = pt.Mutex.open(name);
    mutex.withLock(() => assert.equal(again.tryLock(), undefined));
    assert.throws(() => pt.RwLock.open(name), { code: 'EINVAL', message: /a Mutex, not a RwLock/ });
    assert.deepEqual(fs.readdirSync(folder), []);
    mutex.dispose();
    again.dispose();
    assert.equal(await outcomeOf(tryMutex, name), 'taken');
  },
);

native('the refusal ends with the last user, or with an unlink', async ({ Mutex }) => {
  const [folder, name] = [ownFolder(), freshName()];
  for (const end of [(holder) => holder.kill(), () => assert.equal(Mutex.unlink(name), true)]) {
    const holder = await startHolder(name);
    fs.unlinkSync(pathOf(name));
    assert.throws(() => Mutex.open(name), STALE);
    await end(holder);
    assert.equal(await outcomeOf(tryMutex, name), 'taken');
    await holder.kill();
  }
  assert.equal(await outcomeOf(({ Mutex }, name) => Mutex.unlink(name), name), true);
  assert.deepEqual(fs.readdirSync(folder), []);
});

native('an unlink excuses its own file, and no later one', async ({ Mutex }) => {
  const [folder, name] = [ownFolder(), freshName()];
  Mutex.open(name).lock();
  Mutex.unlink(name);
  assert.deepEqual(fs.readdirSync(folder), []);

  const first = await startHolder(name);
  Mutex.open(name);
  assert.equal(await outcomeOf(({ Mutex }, name) => Mutex.unlink(name), name), true);
  assert.ok(Mutex.open(name).tryLock());
  fs.unlinkSync(pathOf(name));
  assert.match(await outcomeOf(tryMutex, name), /^ESTALE: /);
  assert.equal(Mutex.open(name).tryLock(), undefined);
  await first.kill();
});

native('a tombstone does not excuse a later file with the same inode', async ({ Mutex }) => {
  const [folder, name] = [ownFolder(), freshName()];
  const first = await startHolder(name);
  fs.linkSync(pathOf(name), `${folder}/kept`);
  Mutex.unlink(name);
  await first.kill();
  fs.renameSync(`${folder}/kept`, pathOf(name));
  const second = await startHolder(name);
  fs.unlinkSync(pathOf(name));
  assert.throws(() => Mutex.open(name), STALE);
  await second.kill();
});

native(
  'a file that an old process put in place of a removed one is refused',
  BUILDS,
  async (pt) => {
    const [old, name] = [released(), freshName()];
    const holder = await startHolder(name);
    fs.unlinkSync(pathOf(name));
    await outcomeOf(tryMutex, name, old);
    assert.throws(() => pt.Mutex.open(name), STALE);
    await holder.kill();
    assert.ok(pt.Mutex.open(name).tryLock());
  },
);

native('openers that race a cleaner never hold two locks', async ({ SharedMemory }) => {
  ownFolder();
  const [name, tally] = [freshName(), freshName()];
  const words = new Int32Array(SharedMemory.open(tally, { size: 8 }).buffer);
  const race = ({ Mutex, SharedMemory, Thread }, { name, tally, path }) => {
    const words = new Int32Array(SharedMemory.open(tally).buffer);
    for (let round = 0; round < 100; round++) {
      let mutex;
      try {
        mutex = Mutex.open(name);
      } catch (error) {
        if (error.code === 'ESTALE') continue;
        throw error;
      }
      mutex.withLock(() => {
        if (Atomics.add(words, 0, 1) !== 0) Atomics.add(words, 1, 1);
        require('node:fs').rmSync(path, { force: true });
        Thread.sleep(1); // widens the window
        Atomics.sub(words, 0, 1);
      });
      mutex.dispose();
    }
    return 'done';
  };
  const racers = [0, 1, 2].map(() => outcomeOf(race, { name, tally, path: pathOf(name) }));
  assert.deepEqual([await Promise.all(racers), words[1]], [['done', 'done', 'done'], 0]);
});

native('the C example refuses another ABI, and the Mutex class', ({ SharedMemory }) => {
  const folder = temporaryFolder();
  execFileSync('cc', ['-pthread', '-o', `${folder}/share`, `${root}examples/share-with-c.c`]);
  const region = SharedMemory.open(freshName(), { size: 4 });
  region.mutex('class');
  const complaint = (path) => String(spawnSync(`${folder}/share`, [path, 'class']).stderr);
  assert.match(complaint(region.path), /no such pthread_mutex_t/);
  fs.writeFileSync(`${folder}/other`, fs.readFileSync(region.path).fill('other', 16, 21));
  assert.match(complaint(`${folder}/other`), /not made with/);
});

native('the recipe for lock files gives a file one name, before it exists and after', () => {
  const folder = fs.realpathSync(ownFolder());
  const page = fs.readFileSync(`${root}docs/from-lock-files.md`, 'utf8');
  const [source] = /^function nameOf.*?^}/ms.exec(page);
  const nameOf = runInNewContext(`(${source})`, { fs, ...paths });
  fs.symlinkSync(folder, `${folder}/here`);
  fs.symlinkSync('data', `${folder}/link`);
  const names = () => ['data', 'here/data', 'link'].map((file) => nameOf(`${folder}/${file}`));
  const before = names();
  fs.writeFileSync(`${folder}/data`, '');
  assert.deepEqual([...before, ...names()], Array(6).fill(`${folder}/data`));
});
