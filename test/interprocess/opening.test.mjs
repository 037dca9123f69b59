import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { pathOf } from '../../dist/interprocess/files.js';
import { folderPath } from '../../dist/interprocess/folder.js';
import { runtimeOf } from '../../dist/load.js';
import { native, needs, temporaryFolder } from '../support/harness.mjs';
import { isOnOverlay } from '../support/mounts.mjs';
import { freshName, startHolder, startProcess } from '../support/processes.mjs';
import { awaitWord, fixture, raiseWord } from '../support/threads.mjs';

const NEW_PIDS = ['unshare', '--pid', '--fork', '--kill-child', '--mount-proc'];
const canUnshare = () => spawnSync(NEW_PIDS[0], [...NEW_PIDS.slice(1), 'true']).status === 0;

native(
  'processes that open one name at once share one region, and one object',
  async ({ SharedMemory }) => {
    const [startName, names] = [freshName(), Array.from({ length: 30 }, () => freshName())];
    const ready = new Int32Array(SharedMemory.open(startName, { size: 8 }).buffer);
    const racers = Array.from({ length: 6 }, () =>
      startProcess(
        ({ SharedMemory }, { startName, names }, say) => {
          const ready = new Int32Array(SharedMemory.open(startName).buffer);
          for (Atomics.add(ready, 0, 1); Atomics.load(ready, 1) === 0; )
            Atomics.wait(ready, 1, 0, 1);
          say(
            names.filter((name) => {
              const region = SharedMemory.open(name, { size: 4 });
              region.mutex('m').withLock(() => new Int32Array(region.buffer)[0]++);
              region.semaphore('s', 10).wait();
              return region.created;
            }),
          );
        },
        { startName, names },
      ),
    );
    awaitWord(ready, 0, 6);
    raiseWord(ready, 1);
    assert.deepEqual(
      (await Promise.all(racers.map(({ heard }) => heard()))).flat().sort(),
      names.toSorted(),
    );
    for (const region of names.map((name) => SharedMemory.open(name))) {
      assert.deepEqual([new Int32Array(region.buffer)[0], region.semaphore('s').value], [6, 4]);
    }
  },
);

native(
  'a creator that is killed after any step leaves nothing half made',
  async ({ SharedMemory }) => {
    const folder = temporaryFolder();
    execFileSync('cc', [
      '-shared',
      '-fPIC',
      '-Wall',
      '-Werror',
      '-o',
      `${folder}/kill.so`,
      'test/fixtures/kill-at-step.c',
    ]);
    const use = ({ SharedMemory }, name) => {
      const region = SharedMemory.open(name, { size: 64 });
      return [region.mutex('m'), region.semaphore('s', 3)];
    };
    let step = 0;
    for (let signal = 'SIGKILL'; signal; ) {
      const name = freshName();
      [, signal] = await startProcess(use, name, {
        env: { LD_PRELOAD: `${folder}/kill.so`, KILL_AT_STEP: ++step },
      }).exited;
      const [mutex, semaphore] = use({ SharedMemory }, name);
      assert.deepEqual([mutex.tryLock().ownerDied, semaphore.value], [false, 3], `step ${step}`);
    }
    assert.ok(step > 15, `only ${step} steps`);
  },
);

native('any reasonable name works, and no two collide', ({ Mutex, SharedMemory }) => {
  const suffixes = [
    '/a/b',
    '_a_b',
    '%2Fa%2Fb',
    '/../../etc',
    ' é',
    ' e\u0301',
    ' É',
    '\0',
    '\n',
    '\ud800',
    '\ud801',
    'x'.repeat(4000),
    `${'x'.repeat(3999)}y`,
  ];
  const region = SharedMemory.open(freshName(), { size: 0 });
  const prefix = freshName();
  for (const suffix of suffixes) {
    const mutex = Mutex.open(prefix + suffix);
    Mutex.unlink(prefix + suffix);
    assert.ok(mutex.tryLock() && region.mutex(suffix).tryLock());
  }
  assert.equal(new Set(suffixes.map((suffix) => pathOf(prefix + suffix))).size, suffixes.length);
  assert.equal(SharedMemory.open(freshName('\ud800/é'), { size: 0 }).name.slice(-3), '\ud800/é');
  for (const name of ['', 'x'.repeat(4097)]) assert.throws(() => Mutex.open(name), RangeError);
  for (const size of [-1, NaN, 2 ** 40])
    assert.throws(() => SharedMemory.open(prefix, { size }), RangeError);
});

native(
  'unlinking leaves present users working, and later ones get another region',
  ({ SharedMemory }) => {
    const name = freshName();
    const old = SharedMemory.open(name, { size: 1 });
    new Uint8Array(old.buffer)[0] = 1;
    assert.deepEqual([SharedMemory.unlink(name), SharedMemory.unlink(name)], [true, false]);
    assert.throws(() => SharedMemory.open(name), { code: 'ENOENT' });
    const later = SharedMemory.open(name, { size: 1 });
    assert.deepEqual(
      [later.created, new Uint8Array(later.buffer)[0], new Uint8Array(old.buffer)[0]],
      [true, 0, 1],
    );
    assert.ok(old.mutex('m').tryLock() && later.mutex('m').tryLock());
  },
);

native(
  'what does not fit is refused with the cause, and left untouched',
  ({ SharedMemory, Mutex }) => {
    const name = freshName();
    const region = SharedMemory.open(name, { size: 100, maxObjects: 3 });
    for (const make of [
      () => region.mutex('m'),
      () => region.barrier('b', 2),
      () => region.cond('c'),
    ])
      make().dispose();
    const good = fs.readFileSync(region.path);
    const refused = (open, message, bytes = good, code = 'EINVAL') => {
      assert.throws(open, { code, message });
      assert.ok(fs.readFileSync(pathOf(name)).equals(bytes));
    };
    refused(() => SharedMemory.open(name, { size: 101 }), /size is 100, not 101/);
    refused(() => Mutex.open(name), /created as a SharedMemory/);
    refused(() => Mutex.unlink(name), /not created as a Mutex/);
    refused(() => region.semaphore('m'), /"m" is a Mutex/);
    refused(() => region.rwlock('m'), /"m" is a Mutex/);
    refused(() => region.barrier('b', 3), /count of 2/);
    refused(() => region.mutex('fourth'), /maxObjects/, good, 'ENOSPC');
    region.dispose();
    assert.throws(() => region.mutex('m'), /disposed/);

    const edited = (at, bytes, resign = false) => {
      const copy = Buffer.from(good).fill(bytes, at, at + bytes.length);
      const { backend } = runtimeOf('native');
      const signed = Buffer.concat([copy.subarray(0, 92), Buffer.from(name, 'utf16le')]);
      backend.bytes.set(signed);
      if (resign) copy.writeInt32LE(backend.shim.region_checksum(0, signed.length), 92);
      return copy;
    };
    const cases = [
      [Buffer.from('hello'), /not made by posix-threads/],
      [good.subarray(0, 50), /truncated/],
      [good.subarray(0, -1), /truncated/],
      [edited(8, '\x03'), /version 3.*upgrade/],
      [edited(64, '\x07'), /header is damaged/],
      [edited(16, 'other', true), /made with "other/],
      [edited(256 + 20, 'damage'), /directory is damaged/],
      [edited(256, '\0'.repeat(768)), /directory is damaged/],
    ];
    for (const [bytes, message] of cases) {
      fs.writeFileSync(pathOf(name), bytes);
      let opened;
      const open = () => {
        opened = SharedMemory.open(name, { size: 100 });
        opened.mutex('m');
      };
      refused(open, message, bytes);
      opened?.dispose();
    }
    assert.equal(SharedMemory.unlink(name), true);
    fs.symlinkSync('/dev/null', pathOf(name));
    assert.throws(() => SharedMemory.open(name, { size: 1 }), /symbolic link/);
  },
);

/** Makes a name from stored bytes. They record no boot, since another boot empties a store. */
function restore(name, file) {
  needs(
    process.arch === 'x64' && process.report.getReport().header.glibcVersionRuntime,
    'the fixture is from glibc on x64',
  );
  fs.writeFileSync(pathOf(name), fs.readFileSync(fixture(file)), { mode: 0o600 });
  return name;
}

native('a map of format version 2 opens whole', ({ SharedMap }) => {
  const name = restore('posix-threads fixture, a map', 'map-v2.bin');
  const map = SharedMap.open(name);
  SharedMap.unlink(name);
  const stored = new Map([
    ['text', 'Zoë 🧵'],
    ['long', 'x'.repeat(300)],
    ['count', 41],
    [
      'ключ',
      {
        at: new Date(0),
        big: 2n ** 70n,
        seen: new Set([1, -0.5]),
        by: new Map([['a', [null, true]]]),
        bytes: Uint8Array.of(1, 2, 3),
      },
    ],
  ]);
  assert.deepEqual(new Map(map), stored);
  for (const [key, value] of stored) assert.deepEqual(map.get(key), value);
  assert.equal(map.increment('count'), 42);
});

native('a channel of format version 2 opens whole, with a dead claim', ({ Channel }) => {
  const name = restore('posix-threads fixture, a channel', 'channel-v2.bin');
  const channel = Channel.open(name);
  Channel.unlink(name);
  const claims = Array.from({ length: 3 }, () => channel.claim());
  assert.equal(channel.capacity, 3);
  assert.deepEqual(
    claims.map(({ value, attempts }) => [value, attempts]),
    [
      [{ job: 1 }, 2],
      ['second', 1],
      [[3], 1],
    ],
  );
});

native('a region of format version 1 opens whole', ({ SharedMemory, posix }) => {
  const name = restore('posix-threads fixture, version 1', 'region-v1.bin');
  const region = SharedMemory.open(name, { size: 16 });
  SharedMemory.unlink(name);
  assert.equal(Buffer.from(region.buffer).toString(), 'stored by v1 ...');
  assert.deepEqual(
    [
      region.mutex('clean').lock().ownerDied,
      region.mutex('killed').lock().ownerDied,
      region.rwlock('table').write().ownerDied,
    ],
    [false, true, false],
  );
  assert.deepEqual([region.semaphore('slots').value, region.barrier('solo', 1).wait()], [3, true]);
  assert.throws(() => region.mutex('lost').lock(), { code: 'ENOTRECOVERABLE' });
  assert.throws(() => region.cond('filled').wait(region.mutex('new').lock(), { timeout: 1 }), {
    code: 'ETIMEDOUT',
  });
  assert.equal(posix.pthread_mutex_lock(region.place('pthread_mutex_t', 'raw')), 0);
});

native(
  'another PID namespace is refused while attached, and let in afterwards',
  async ({ Mutex }) => {
    needs(canUnshare(), 'this user cannot make a PID namespace');
    const name = freshName();
    const container = await startHolder(name, { wrapper: NEW_PIDS });
    assert.throws(() => Mutex.open(name), { code: 'EBUSY', message: /PID namespace/ });
    await container.kill();
    const attempt = () => {
      try {
        return Mutex.open(name);
      } catch (error) {
        return error.code === 'EBUSY' ? undefined : assert.fail(error);
      }
    };
    let mutex;
    // The wrapper has ended, and the process inside it is about to.
    while (!mutex) mutex = attempt();
    assert.equal(
      mutex.withLock((guard) => guard.ownerDied),
      true,
    );
    mutex.dispose();
    const restarted = await startHolder(name, { wrapper: NEW_PIDS });
    assert.equal(restarted.ownerDied, true);
    await restarted.kill();
  },
);

native(
  "a region is private, and another user's is refused unless trusted",
  async ({ SharedMemory }) => {
    const [mine, theirs] = [freshName(), freshName()];
    assert.equal(fs.statSync(SharedMemory.open(mine, { size: 1 }).path).mode & 0o777, 0o600);
    needs(process.getuid() === 0, 'needs root, to be two users');
    const other = startProcess(
      ({ SharedMemory }, { mine, theirs }, say) => {
        SharedMemory.unlink(theirs); // loads what it needs while it can still read it
        process.setuid(65534);
        SharedMemory.open(theirs, { size: 1, mode: 0o666 });
        try {
          SharedMemory.open(mine, { trustOtherUsers: true });
        } catch (error) {
          say(error.code);
        }
      },
      { mine, theirs },
    );
    assert.equal(await other.heard(), 'EACCES');
    assert.throws(() => SharedMemory.open(theirs, { size: 1 }), {
      code: 'EACCES',
      message: /user 65534.*trustOtherUsers/,
    });
    assert.equal(
      fs.statSync(SharedMemory.open(theirs, { trustOtherUsers: true }).path).mode & 0o777,
      0o666,
    );
  },
);

native('a full file system gives ENOSPC at open', async () => {
  needs(canUnshare(), 'this user cannot make a mount namespace');
  const wrapper = [
    'unshare',
    '--mount',
    'sh',
    '-c',
    'mount -t tmpfs -o size=1m none /dev/shm && exec "$@"',
    'sh',
  ];
  const small = startProcess(
    ({ SharedMemory }, _, say) => {
      const first = SharedMemory.open('first', { size: 600_000 });
      try {
        SharedMemory.open('second', { size: 600_000 });
      } catch (error) {
        say([
          error.code,
          new Uint8Array(first.buffer).fill(1).length,
          require('node:fs').readdirSync('/dev/shm').length,
        ]);
      }
    },
    null,
    { wrapper },
  );
  assert.deepEqual(await small.heard(), ['ENOSPC', 600_000, 1]);
});

native(
  'a named mutex keeps no descriptor, and opening it again gives the same lock',
  ({ Mutex }) => {
    needs(!isOnOverlay(folderPath()), 'on overlayfs it must keep one');
    const descriptors = () => fs.readdirSync('/proc/self/fd').length;
    Mutex.open(freshName()).dispose(); // the first name opens the folder
    const [names, before] = [Array.from({ length: 50 }, () => freshName()), descriptors()];
    const guards = names.map((name) => Mutex.open(name).lock());
    assert.equal(descriptors(), before);
    for (const name of names) assert.equal(Mutex.open(name).tryLock(), undefined);
    for (const guard of guards) guard.unlock();
    for (const name of names) assert.ok(Mutex.open(name).tryLock());
    assert.equal(descriptors(), before);
  },
);

native('opening a name again notices what has happened to it meanwhile', async (pt) => {
  const name = freshName();
  const first = pt.Mutex.open(name);
  const guard = first.lock();
  const again = pt.Mutex.open(name);
  assert.deepEqual([first.created, again.created, again.tryLock()], [true, false, undefined]);
  again.dispose();
  assert.throws(() => pt.RwLock.open(name), /created as a Mutex/);

  const replace = ({ Mutex }, name, say) => say(Mutex.unlink(name) && Mutex.open(name).created);
  assert.equal(await startProcess(replace, name).heard(), true);
  const second = pt.Mutex.open(name);
  second.lock({ timeout: 0 }).unlock();
  guard.unlock();

  const { size } = fs.statSync(pathOf(name));
  fs.truncateSync(pathOf(name), size + 1);
  assert.throws(() => pt.Mutex.open(name), /has been extended/);
  fs.truncateSync(pathOf(name), size);

  const folder = folderPath();
  process.env.POSIX_THREADS_DIR = temporaryFolder();
  assert.equal(pt.Mutex.open(name).created, true);
  process.env.POSIX_THREADS_DIR = folder;
  second.dispose();
});
