// Hosts other than this one, as far as they can be stood in for.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { requireCommands } from '../../scripts/apt.mjs';
import { addonFile, host, PORTABLE_FOLDERS } from '../../scripts/build.mjs';
import { filesIn } from '../../scripts/steps.mjs';
import { buildAddon, buildDriver } from '../stress/builds.mjs';
import { execute, root, temporaryFolder } from '../support/harness.mjs';
import { builtCopyOfCheckout } from './support.mjs';

const template = readFileSync(`${root}native/api/config.h.in`, 'utf8');
const PROBES = [...template.matchAll(/#cmakedefine01 HAVE_(\w+)/g)].map(([, name]) => name);
const probes = readFileSync(`${root}native/probes.cmake`, 'utf8');

// pthread_kill is on every host; the probe says whether it may send anything.
const functionsOf = (probe) =>
  probe === 'THREAD_SIGNALS'
    ? []
    : (new RegExp(`probe\\(${probe}\\s([^)]*)\\)`).exec(probes)?.[1].split(/\s+/) ?? []);

test('the shim compiles with each probe off, and then needs none of its functions', () => {
  const folder = temporaryFolder();
  const sources = PORTABLE_FOLDERS.flatMap(filesIn)
    .filter((file) => file.endsWith('.c'))
    .map((file) => `${root}${file}`);
  for (const probe of PROBES) {
    writeFileSync(
      `${folder}/config.h`,
      template.replace(
        /#cmakedefine01 HAVE_(\w+)/g,
        (_, name) => `#define HAVE_${name} ${Number(name !== probe)}`,
      ),
    );
    const mentions = new RegExp(
      [`HAVE_${probe}`, 'PT_HAS_REGIONS', ...functionsOf(probe)].join('|'),
    );
    const affected = sources.filter((file) => mentions.test(readFileSync(file, 'utf8')));
    execFileSync('cc', [
      '-D_GNU_SOURCE',
      '-Wall',
      '-Wextra',
      '-Werror',
      '-I',
      folder,
      '-iquote',
      `${root}native`,
      '-r',
      '-o',
      `${folder}/shim.o`,
      ...affected,
    ]);
    const needed = execFileSync('nm', ['-uj', `${folder}/shim.o`], { encoding: 'utf8' }).split(
      '\n',
    );
    assert.ok(needed.length > 1, `${probe} is used nowhere`);
    assert.deepEqual(
      functionsOf(probe).filter((name) => needed.includes(name)),
      [],
      probe,
    );
  }
});

test("with every probe off the addon reports 'none', and threads and locks still work", async () => {
  const env = {
    POSIX_THREADS_ADDON: buildAddon(
      'bare-host',
      PROBES.map((probe) => `HAVE_${probe}=0`),
    ),
    PT_BACKENDS: 'native',
  };
  const program = `const { capabilities, posix, Mutex } = require('posix-threads/native');
    const codeOf = (call) => { try { call(); } catch (error) { return error.code; } };
    const { robust, processShared, priorityCeiling, affinity, threadNames } = capabilities;
    console.log(robust, processShared, priorityCeiling, affinity, threadNames, posix.pthread_barrier_init(posix.pthread_barrier_t(), null, 1),
      posix.pthread_mutex_timedlock(posix.PTHREAD_MUTEX_INITIALIZER(), { tv_sec: 0, tv_nsec: 0 }), codeOf(() => new Mutex({ robust: true })), codeOf(() => Mutex.open('x')));`;
  const { stdout, stderr } = await execute(process.execPath, ['-e', program], { env });
  assert.equal(stdout, 'none none none none none ENOSYS ENOSYS ENOTSUP ENOTSUP\n', stderr);
  const portable =
    '--test-name-pattern=count exactly|timeouts pass|every item once|Barrier:|both kinds of wait|process.exit|cold pool';
  const files = [
    'test/classes/mutex.test.mjs',
    'test/classes/sync.test.mjs',
    'test/routine/guest.test.mjs',
  ];
  const suite = await execute(
    process.execPath,
    ['--test', '--test-reporter=tap', portable, ...files],
    { env, timeout: 300_000 },
  );
  assert.match(suite.stdout, /# pass 7\n# fail 0/);
});

test('the shim compiles against musl, and runs from C', async (context) => {
  try {
    requireCommands({ 'musl-gcc': 'musl-tools' });
  } catch (error) {
    return context.skip(error.message);
  }
  const { code, stdout, stderr } = await execute(
    buildDriver('musl', ['-DCMAKE_C_COMPILER=musl-gcc']),
    ['1', '20000'],
  );
  assert.equal(code, 0, stderr);
  assert.match(stdout, /^[1-9]\d* locks/);
});

test("the host's folder agrees with Node's report, even where no file may be read", async () => {
  const { glibcVersionRuntime } = process.report.getReport().header;
  const expected = `linux-${process.arch}${glibcVersionRuntime ? '' : '-musl'}\n`;
  const flag = ['--permission', '--experimental-permission'].find((name) =>
    process.allowedNodeEnvironmentFlags.has(name),
  );
  const program = `require(${JSON.stringify(`${root}dist/host/node/platform.js`)}).HOST`;
  for (const flags of [[], [flag, `--allow-fs-read=${root}`]]) {
    const { stdout, stderr } = await execute(process.execPath, [...flags, '-p', program]);
    assert.equal(stdout, expected, stderr);
  }
});

test("npm pack leaves out another host's addon, which may be of older sources", async () => {
  const copy = await builtCopyOfCheckout();
  cpSync(`${root}${addonFile(host())}`, `${copy.folder}/${addonFile('linux-riscv64')}`);
  const [{ files }] = JSON.parse(await copy.run('npm', ['pack', '--dry-run', '--json']));
  assert.deepEqual(
    files.map(({ path }) => path).filter((path) => path.endsWith('.node')),
    [addonFile(host())],
  );
});
