import assert from 'node:assert/strict';
import { readlinkSync } from 'node:fs';
import { both, native, needs, wasm } from '../support/harness.mjs';
import {
  attributes,
  awaitWord,
  canUseRealTime,
  create,
  join,
  raiseWord,
  read,
  run,
  words,
} from '../support/threads.mjs';

both('the routine runs on the thread that was created', (pt) => {
  const { posix } = pt;
  const thread = create(pt, (_, { posix }) => posix.pthread_self());
  const self = join(pt, thread);
  assert.equal(posix.pthread_equal(thread, self), 1);
  assert.equal(posix.pthread_equal(posix.pthread_self(), self), 0);
});

native('each routine has a kernel thread of its own, also after an await', (pt) => {
  const ids = [1, 2, 3].map(() =>
    run(pt, async () => {
      const fs = await import('node:fs');
      const before = fs.readlinkSync('/proc/thread-self');
      await fs.promises.stat('.');
      return before === fs.readlinkSync('/proc/thread-self') ? before : 'moved';
    }),
  );
  assert.equal(new Set([...ids, 'moved', readlinkSync('/proc/thread-self')]).size, 5);
});

both('a thread keeps the attributes that it was created with', (pt) => {
  const { posix } = pt;
  const attr = attributes(pt, 'attr', { stacksize: 1 << 20 });
  const shared = words();
  const thread = create(pt, (shared) => Atomics.wait(shared, 0, 0), shared, attr);
  posix.pthread_attr_setstacksize(attr, 4 << 20);
  posix.pthread_attr_setdetachstate(attr, posix.PTHREAD_CREATE_DETACHED);
  const actual = posix.pthread_attr_t();
  assert.equal(posix.pthread_getattr_np(thread, actual), 0);
  assert.equal(read(posix.pthread_attr_getstacksize, actual), 1 << 20);
  assert.equal(
    posix.pthread_create({}, actual, () => {}),
    'EINVAL',
  );
  raiseWord(shared);
  join(pt, thread);
});

both('a tiny stack is rounded up, and deep recursion is a RangeError', (pt) => {
  const attr = attributes(pt, 'attr', { stacksize: 'PTHREAD_STACK_MIN' });
  const recurse = function deeper() {
    return 1 + deeper();
  };
  assert.throws(() => run(pt, recurse, null, attr), globalThis.InternalError ?? RangeError);
  assert.equal(read(pt.posix.pthread_attr_getstacksize, attr), pt.posix.PTHREAD_STACK_MIN);
  assert.equal(
    run(pt, async () => (await import('node:path')).sep, null, attr),
    '/',
  );
});

native('the signal mask is inherited, and the CPU clock starts at zero', (pt) => {
  const { posix } = pt;
  const set = posix.sigset_t();
  posix.sigemptyset(set);
  posix.sigaddset(set, posix.SIGUSR2);
  const look = (burn, { posix }) => {
    const [mask, time] = [posix.sigset_t(), {}];
    do posix.clock_gettime(posix.CLOCK_THREAD_CPUTIME_ID, time);
    while (burn && time.tv_nsec < 3e8);
    posix.pthread_sigmask(posix.SIG_BLOCK, null, mask);
    return [posix.sigismember(mask, posix.SIGUSR2), time.tv_nsec >= 3e8];
  };
  assert.deepEqual(run(pt, look, true), [0, true]);
  posix.pthread_sigmask(posix.SIG_BLOCK, set, null);
  assert.deepEqual(run(pt, look, false), [1, false]);
});

both('a stack that cannot be had gives EAGAIN and leaves no thread', (pt) => {
  const shared = words();
  const attr = attributes(pt, 'attr', {
    stacksize: pt.backend === 'wasm' ? 2 ** 30 - 4096 : 2 ** 50,
  });
  const thread = { value: null };
  assert.equal(
    pt.posix.pthread_create(thread, attr, (shared) => Atomics.add(shared, 0, 1), shared),
    'EAGAIN',
  );
  assert.deepEqual([thread.value, run(pt, (shared) => shared[0], shared)], [null, 0]);
});

wasm('running out of memory gives EAGAIN, and joining frees it', (pt) => {
  const attr = attributes(pt, 'attr', { stacksize: 100 << 20 });
  const threads = [];
  for (let out = {}; pt.posix.pthread_create(out, attr, () => 1) !== 'EAGAIN'; out = {})
    threads.push(out.value);
  assert.equal(threads.length, 10);
  for (const thread of threads) join(pt, thread);
  for (let i = 0; i < 300; i++)
    assert.equal(
      run(pt, () => 1, null, attr),
      1,
    );
});

both('past the thread limit the answer is EAGAIN', { env: { POSIX_THREADS_LIMIT: '3' } }, (pt) => {
  const shared = words();
  const threads = [1, 2, 3].map(() => create(pt, (shared) => Atomics.wait(shared, 0, 0), shared));
  assert.equal(
    pt.posix.pthread_create({}, null, () => {}),
    'EAGAIN',
  );
  raiseWord(shared);
  for (const thread of threads) join(pt, thread);
  assert.equal(
    run(pt, () => 7),
    7,
  );
});

native('a real-time policy is applied, or refused with EPERM', (pt) => {
  const { posix } = pt;
  needs(canUseRealTime(pt) && process.getuid() === 0, 'needs root and real-time policies');
  const attr = attributes(pt, 'attr', {
    inheritsched: 'PTHREAD_EXPLICIT_SCHED',
    schedpolicy: 'SCHED_FIFO',
    schedparam: { sched_priority: 10 },
  });
  const look = (_, { posix }) => {
    const [policy, param] = [{}, {}];
    posix.pthread_getschedparam(posix.pthread_self(), policy, param);
    return [policy.value, param.sched_priority];
  };
  assert.deepEqual(run(pt, look, null, attr), [posix.SCHED_FIFO, 10]);
  process.setuid(65534);
  assert.equal(posix.pthread_create({}, attr, look), 'EPERM');
});

both('scope accepts system, refuses process, and rejects nonsense', (pt) => {
  const { posix } = pt;
  const attr = attributes(pt, 'attr');
  const answers = [posix.PTHREAD_SCOPE_SYSTEM, posix.PTHREAD_SCOPE_PROCESS, 99].map((scope) =>
    posix.pthread_attr_setscope(attr, scope),
  );
  assert.deepEqual(answers, [0, 'ENOTSUP', 'EINVAL']);
  assert.equal(read(posix.pthread_attr_getscope, attr), posix.PTHREAD_SCOPE_SYSTEM);
  posix.pthread_attr_destroy(attr);
  assert.equal(posix.pthread_attr_getscope(attr, {}), 'EINVAL');
  assert.equal(
    posix.pthread_create({}, attr, () => {}),
    'EINVAL',
  );
});

both('joining twice, joining oneself and joining a detached thread are errors', (pt) => {
  const { posix } = pt;
  const shared = words();
  const joined = create(pt, (_, { posix }) => posix.pthread_join(posix.pthread_self(), null));
  assert.equal(join(pt, joined), 'EDEADLK');
  for (const call of ['join', 'detach', 'cancel'])
    assert.equal(posix[`pthread_${call}`](joined), 'ESRCH');
  const detached = create(pt, (shared) => Atomics.add(shared, 0, 1), shared);
  assert.equal(posix.pthread_detach(detached), 0);
  assert.equal(posix.pthread_join(detached, null), 'EINVAL');
  awaitWord(shared);
});

both('wrong types are named, and a result is not lost to a frozen out-parameter', (pt) => {
  const { posix } = pt;
  assert.throws(() => posix.pthread_create({}, null, 5), /routine must be a function/);
  assert.throws(() => posix.pthread_create({}, null, Math.max), /bound or built in/);
  assert.throws(
    () =>
      posix.pthread_create(
        {},
        null,
        () => {},
        () => {},
      ),
    /could not be cloned/,
  );
  assert.throws(
    () => posix.pthread_mutex_lock(posix.pthread_attr_t()),
    /mutex must be a pthread_mutex_t.*not a pthread_attr_t/,
  );
  assert.throws(() => posix.pthread_attr_setscope(posix.pthread_attr_t(), NaN), /contentionscope/);
  const thread = create(pt, () => 'kept');
  assert.throws(() => posix.pthread_join(thread, Object.freeze({ value: 0 })), /must be writable/);
  assert.equal(join(pt, thread), 'kept');
});
