import assert from 'node:assert/strict';
import { both } from '../support/harness.mjs';
import { create, join, run, words } from '../support/threads.mjs';

both('the routine runs once, and has finished when any caller returns', (pt) => {
  const argument = { control: pt.posix.PTHREAD_ONCE_INIT(), shared: words() };
  const threads = Array.from({ length: 4 }, () =>
    create(
      pt,
      ({ control, shared }, { posix }) => {
        Atomics.add(shared, 0, 1);
        posix.pthread_once(control, () => {
          while (Atomics.load(shared, 0) < 4) posix.sched_yield();
          Atomics.add(shared, 1, 1);
        });
        return Atomics.load(shared, 1);
      },
      argument,
    ),
  );
  assert.deepEqual(
    threads.map((thread) => join(pt, thread)),
    [1, 1, 1, 1],
  );
});

both('a routine that is cancelled, throws or is async counts as never called', (pt) => {
  const { posix } = pt;
  const control = posix.PTHREAD_ONCE_INIT();
  const cancelled = run(
    pt,
    (control, { posix }) => {
      posix.pthread_cancel(posix.pthread_self());
      posix.pthread_once(control, posix.pthread_testcancel);
    },
    control,
  );
  assert.equal(cancelled, posix.PTHREAD_CANCELED);
  assert.throws(() => posix.pthread_once(control, () => assert.fail('broken')), /broken/);
  assert.throws(() => posix.pthread_once(control, async () => {}), /must be synchronous/);
  let calls = 0;
  assert.deepEqual(
    [1, 2].map(() => posix.pthread_once(control, () => calls++)),
    [0, 0],
  );
  assert.equal(calls, 1);
});

both('controls nest, and misuse is an error', ({ posix }) => {
  const [outer, inner] = [posix.PTHREAD_ONCE_INIT(), posix.PTHREAD_ONCE_INIT()];
  const seen = [];
  posix.pthread_once(outer, () => {
    assert.throws(() => posix.pthread_once(inner, () => assert.fail('inner')), /inner/);
    seen.push(posix.pthread_once(outer, assert.fail));
  });
  seen.push(
    posix.pthread_once(outer, assert.fail),
    posix.pthread_once(posix.pthread_once_t(), assert.fail),
  );
  assert.deepEqual(seen, ['EDEADLK', 0, 'EINVAL']);
});
