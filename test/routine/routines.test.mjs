import assert from 'node:assert/strict';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { load, PthreadError } from '../../dist/index.js';
import {
  BACKENDS,
  both,
  execute,
  IS_NODE,
  needs,
  root,
  temporaryFolder,
} from '../support/harness.mjs';
import { fixture, run, words } from '../support/threads.mjs';

both('modules of both kinds are routines, and keep their state in the pool', (pt) => {
  const [esm, cjs] = [fixture('routines.mjs'), fileURLToPath(fixture('routines.cjs'))];
  assert.equal(run(pt, { module: esm }, 1), 2);
  assert.equal(run(pt, { module: './test/fixtures/routines.cjs' }, 4), 8);
  assert.equal(run(pt, { module: cjs, export: 'hidden' }, 4), 12);
  assert.equal(run(pt, { module: esm, export: 'sameBackend' }), true);
  assert.ok(Math.max(...[1, 2, 3, 4].map(() => run(pt, { module: esm, export: 'count' }))) > 1);
  assert.throws(
    () => run(pt, { module: esm, export: 'absent' }),
    /no function exported as 'absent'/,
  );
  assert.throws(() => run(pt, { module: './absent.mjs' }), { code: 'ERR_MODULE_NOT_FOUND' });
});

both('a function imports relative to its own file, and may be a method', (pt) => {
  assert.equal(
    run(pt, async (n) => (await import('../fixtures/routines.mjs')).default(n), 1),
    2,
  );
  const object = {
    async triple(n) {
      return 3 * n;
    },
  };
  assert.equal(run(pt, object.triple, 2), 6);
});

both('an outer variable fails with the reason and the remedy', (pt) => {
  let outer = 1;
  assert.throws(() => run(pt, () => outer), /outer is not defined.*surrounding scope.*module form/);
  assert.throws(() => run(pt, () => outer++), ReferenceError);
  assert.throws(() => run(pt, () => import.meta.url), /module form/);
});

both('function routines work under tsx and esbuild', { timeout: 120_000 }, async ({ backend }) => {
  const source = fileURLToPath(fixture('transpiled.ts'));
  const folder = temporaryFolder();
  const bundle = `${folder}/bundle.cjs`;
  const plugin = {
    name: 'external',
    setup: (build) =>
      build.onResolve({ filter: /dist/ }, () => ({ path: `${root}dist/index.js`, external: true })),
  };
  await (await import('esbuild')).build({
    entryPoints: [source],
    bundle: true,
    keepNames: true,
    platform: 'node',
    target: 'node20',
    outfile: bundle,
    plugins: [plugin],
  });
  for (const args of [['--import', 'tsx', source], [bundle]]) {
    const { stdout, stderr } = await execute(process.execPath, [...args, backend]);
    assert.equal(stdout, '42 double,disposed\n', stderr);
  }
});

both('threads start from a program given with --eval', async ({ backend }) => {
  const program = `const { posix } = await (await import('./dist/index.js')).load('${backend}');
    const out = {}; posix.pthread_create(out, null, () => 5); posix.pthread_join(out.value, out); console.log(out.value);`;
  const { stdout, stderr } = await execute(process.execPath, [
    '--input-type=module',
    '-e',
    program,
  ]);
  assert.equal(stdout, '5\n', stderr);
});

both('values are structured-cloned both ways', async (pt) => {
  const cycle = { list: [1, undefined, -0] };
  cycle.self = cycle;
  const values = [
    undefined,
    null,
    true,
    -0,
    NaN,
    2n ** 70n,
    '',
    '\ud800é'.repeat(20_000),
    cycle,
    { a: [{ b: 1 }] },
    new Date(5),
    /x/g,
    new Map([[1, new Set([2])]]),
    Uint8Array.of(1, 2),
  ];
  for (const value of values)
    assert.deepEqual(
      run(pt, (given) => given, value),
      value,
    );
  assert.equal(
    run(pt, ({ blob }) => blob.size, { blob: new Blob(['abc']) }),
    3,
  );
  assert.throws(() => run(pt, () => () => {}), /could not be cloned/);
  const shared = words();
  run(pt, (given) => given, [shared])[0][1] = 9;
  assert.equal(shared[1], 9);
});

both('handles arrive live at any depth, but not on the other backend', async (pt) => {
  const { posix } = pt;
  const mutex = posix.PTHREAD_MUTEX_INITIALIZER();
  posix.pthread_mutex_lock(mutex);
  const nested = {
    map: new Map([[mutex, new Set([[mutex]])]]),
    error: new Error('', { cause: mutex }),
  };
  const answers = run(
    pt,
    ({ map, error }, { posix }) => {
      const [[key, [[member]]]] = map;
      return [key, member, error.cause].map(posix.pthread_mutex_trylock).concat(key === member);
    },
    nested,
  );
  assert.deepEqual(answers, ['EBUSY', 'EBUSY', 'EBUSY', true]);
  const { made } = run(pt, (_, { posix }) => ({ made: posix.PTHREAD_MUTEX_INITIALIZER() }));
  assert.equal(posix.pthread_mutex_trylock(made), 0);

  needs(BACKENDS.length > 1, 'the rest needs a second backend');
  const other = await load(pt.backend === 'native' ? 'wasm' : 'native');
  assert.throws(() => run(other, () => {}, [mutex]), /backend cannot go to or from/);
  assert.throws(
    () => other.posix.pthread_mutex_lock(mutex),
    new RegExp(`of the ${pt.backend} backend$`),
  );
  assert.equal(await load(pt.backend), pt);
  await assert.rejects(load('other'), TypeError);
});

both('errors reach join with their stack, class and properties', (pt) => {
  const thrower = function namedRoutine() {
    throw Object.assign(new TypeError('broken', { cause: new Error('deeper') }), {
      code: 'E_MINE',
      method() {},
    });
  };
  assert.throws(
    () => run(pt, thrower),
    (error) =>
      error instanceof TypeError &&
      error.code === 'E_MINE' &&
      error.cause.message === 'deeper' &&
      /namedRoutine/.test(error.stack),
  );
  assert.throws(
    () =>
      run(pt, (_, { posix }) => {
        const mutex = posix.PTHREAD_MUTEX_INITIALIZER();
        posix.pthread_mutex_lock(mutex);
        mutex.dispose();
      }),
    (error) =>
      error instanceof PthreadError &&
      error.code === 'EBUSY' &&
      error.backend === pt.backend &&
      error.errno > 0,
  );
  assert.throws(
    () => run(pt, () => new Promise(() => setTimeout(() => JSON.parse('{')))),
    SyntaxError,
  );
  assert.throws(() => run(pt, () => void Promise.reject(new Error('unhandled'))), /unhandled/);
  assert.throws(
    () => run(pt, () => Promise.reject(17)),
    (thrown) => thrown === 17,
  );
  assert.throws(() => run(pt, () => process.exit(3)), { code: 'ERR_THREAD_EXIT', exitCode: 3 });
  const unreadable = () => {
    const error = Object.defineProperty(new Error('the rest arrives'), 'trap', {
      get: () => require('node:assert').fail(error),
    });
    throw error;
  };
  assert.throws(() => run(pt, unreadable), { message: 'the rest arrives' });
  assert.equal(
    run(pt, () => 'still working'),
    'still working',
  );
});

both('an environment that is left with timers or handles is not used again', (pt) => {
  const environment = () => require('node:worker_threads').threadId;
  const untidy = [
    () => void setInterval(() => {}, 1000),
    () => void setInterval(() => {}, 1000).unref(),
    () =>
      new Promise((done) =>
        require('node:net').createServer().listen(0, '127.0.0.1', done).unref(),
      ),
  ];
  for (const leave of untidy) {
    const left = run(
      pt,
      async (source) => {
        await new Function('require', `return (${source})()`)(require);
        return require('node:worker_threads').threadId;
      },
      String(leave),
    );
    for (let i = 0; i < 3; i++) assert.notEqual(run(pt, environment), left);
  }
  const tidy = async () => {
    await require('node:timers/promises').setTimeout(1);
    await require('node:fs/promises').stat('.');
    return require('node:worker_threads').threadId;
  };
  assert.ok(new Set(Array.from({ length: 12 }, () => run(pt, tidy))).size <= 4);
});

both("a newcomer's mistakes are answered with the remedy", ({ Thread, Mutex, Cond }) => {
  needs(IS_NODE, "the remedies name Node's modules");
  const mutex = new Mutex();
  for (const [mistake, message] of [
    [() => Thread.spawn(() => Thread.sleep(1)).join(), /second parameter: \(arg, \{ Thread \}\)/],
    [() => Thread.spawn(() => assert.ok(1)).join(), /require\('node:assert'\) inside the routine/],
    [() => Thread.spawn(fixture('routines.mjs')), /\{ module, export \}, not an instance of URL/],
    [() => Thread.spawn(() => {}, 0, { sched: 'fifo' }), /\{ policy, priority \}/],
    [() => new Mutex('jobs'), /Mutex\.open/],
    [() => mutex.lock(500), /\{ timeout \}, not 500/],
    [() => new Cond().wait(mutex), /guard of a Mutex, not an instance of Mutex/],
  ])
    assert.throws(mistake, { message });
  assert.throws(() => Thread.spawn((given) => given.absent, null).join(), {
    stack: /routine from routines\.test\.mjs line \d+/,
  });
  const guard = mutex.lock();
  assert.match(inspect([mutex, guard]), /Mutex <\w+ #\d+>, Guard <held>/);
  guard.unlock();
  mutex.dispose();
  assert.equal(inspect([mutex, guard]), '[ Mutex <disposed>, Guard <not held> ]');
});

both(
  'routines run under --frozen-intrinsics',
  { flags: ['--frozen-intrinsics', '--no-warnings'] },
  ({ Thread }) => {
    assert.equal(Thread.spawn((n) => n + 1, 1).join(), 2);
    assert.equal(Thread.spawn(() => require('node:path').sep).join(), '/');
  },
);
