import assert from 'node:assert/strict';
import { both, native } from '../support/harness.mjs';
import { freshName, startProcess, untilAsleep } from '../support/processes.mjs';
import { RUNS, seeded } from '../support/random.mjs';
import { awaitWord, raiseWord, words } from '../support/threads.mjs';

const MOST = 2 ** 31 - 1;

function takeAll(slots) {
  const permits = [];
  for (let permit = slots.tryAcquire(); permit; permit = slots.tryAcquire()) permits.push(permit);
  return permits;
}

for (const [kind, test, make] of [
  ['an unnamed', both, (pt, value) => new pt.Semaphore(value)],
  ['a named', native, (pt, value) => pt.Semaphore.open(freshName(), value)],
]) {
  test(`${kind} semaphore counts as a plain number would, whatever its limit does`, (pt) => {
    const fraction = seeded(RUNS.seed);
    const random = (below) => Math.floor(fraction() * below);
    const [slots, held] = [make(pt, 2), []];
    let [limit, balance] = [2, 2];
    for (let step = 0; step < 3000; step++) {
      const choice = random(10);
      if (choice === 0) {
        const next = random(7);
        slots.setLimit(next);
        [limit, balance] = [next, balance + next - limit];
      } else if (choice === 1 && balance < 4) {
        slots.post();
        balance++;
      } else if (choice === 2) {
        assert.equal(slots.tryWait(), balance > 0);
        if (balance > 0) balance--;
      } else if (choice < 7) {
        const permit = slots.tryAcquire();
        assert.equal(Boolean(permit), balance > 0);
        if (permit) balance -= Math.sign(held.push(permit));
      } else if (held.length > 0) {
        held.pop().release();
        balance++;
      }
      assert.deepEqual([slots.value, slots.limit], [Math.max(0, balance), limit], `step ${step}`);
    }
  });

  test(`raising the limit of ${kind} semaphore serves blocked threads and tasks`, async (pt) => {
    const [slots, shared] = [make(pt, 0), words()];
    const keep = ({ slots, shared }) => {
      Atomics.add(shared, 0, 1);
      slots.acquire();
      Atomics.add(shared, 1, 1);
      Atomics.wait(shared, 2, 0);
    };
    const threads = [0, 1].map(() => pt.Thread.spawn(keep, { slots, shared }));
    const tasks = [slots.acquireAsync(), slots.acquireAsync()];
    awaitWord(shared, 0, 2);
    await pt.Thread.spawn((slots) => slots.setLimit(4), slots).joinAsync();
    await Promise.all(tasks);
    awaitWord(shared, 1, 2);
    assert.equal(slots.tryAcquire(), undefined);
    raiseWord(shared, 2);
    for (const thread of threads) thread.join();
    assert.equal(slots.value, 2);
  });

  test(`${kind} semaphore keeps to a limit that changes under contention`, (pt) => {
    const [INSIDE, STOP, HOLDS] = [0, 1, 2];
    const [slots, shared] = [make(pt, 1), words()];
    const compete = ({ slots, shared }) => {
      const [INSIDE, STOP, HOLDS] = [0, 1, 2];
      let most = 0;
      while (!Atomics.load(shared, STOP))
        slots.withPermit(() => {
          most = Math.max(most, Atomics.add(shared, INSIDE, 1) + 1);
          Atomics.wait(shared, STOP, 0, 0.05);
          Atomics.add(shared, HOLDS, 1);
          Atomics.sub(shared, INSIDE, 1);
        });
      return most;
    };
    const threads = [0, 1, 2].map(() => pt.Thread.spawn(compete, { slots, shared }));
    for (let round = 0; Atomics.load(shared, HOLDS) < 500; round++) slots.setLimit(round % 3);
    slots.setLimit(2);
    raiseWord(shared, STOP);
    for (const thread of threads) assert.ok(thread.join() <= 2);
    assert.deepEqual([shared[INSIDE], slots.value], [0, 2]);
  });

  test(`the limit of ${kind} semaphore takes any count, and nothing else`, (pt) => {
    const slots = make(pt, 0);
    slots.setLimit(MOST);
    assert.deepEqual([slots.value, slots.limit], [MOST, MOST]);
    assert.throws(() => slots.post(), { code: 'EOVERFLOW' });
    for (const bad of [undefined, null, '1', -1, 1.5, NaN, MOST + 1])
      assert.throws(() => slots.setLimit(bad), /limit must/);
    slots.dispose();
    assert.throws(() => slots.setLimit(1), { code: 'EINVAL' });
    assert.throws(() => slots.limit, { code: 'EINVAL' });
  });
}

native("a dead process's permits count towards a lowered limit", async ({ Semaphore }) => {
  const name = freshName();
  const slots = Semaphore.open(name, 2);
  const holder = startProcess(({ Semaphore, Thread }, name, say) => {
    const slots = Semaphore.open(name);
    say();
    for (let count = 0; count < 5; count++) slots.acquire();
    say();
    Thread.sleep(Infinity);
  }, name);
  await holder.heard();
  await untilAsleep(holder.pid);
  slots.setLimit(6);
  await holder.heard();
  const own = slots.acquire();
  slots.setLimit(3);
  assert.equal(slots.tryAcquire(), undefined);
  await holder.kill();
  assert.equal(takeAll(slots).length, 2);
  own.release();
  assert.equal(slots.value, 1);
});

native('kills of processes that change the limit leave the count right', async ({ Semaphore }) => {
  const name = freshName();
  const slots = Semaphore.open(name, 2);
  const churn = ({ Semaphore }, name, say) => {
    const [slots, held] = [Semaphore.open(name), []];
    for (let round = 0; ; round++) {
      slots.setLimit(round % 7);
      held.push(slots.tryAcquire());
      if (held.length > 3) held.shift()?.release();
      if (round === 200) say();
    }
  };
  for (let round = 0; round < 4; round++) {
    const victims = [startProcess(churn, name), startProcess(churn, name)];
    for (const victim of victims) await victim.heard();
    for (const victim of victims) await victim.kill();
    assert.equal(slots.value, slots.limit);
    slots.setLimit(6);
    const permits = takeAll(slots);
    assert.equal(permits.length, 6);
    for (const permit of permits) permit.release();
  }
});
