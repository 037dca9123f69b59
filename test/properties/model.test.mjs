// Random call sequences against a model. PT_RUNS and PT_SEED make them longer or different.
import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { both } from '../support/harness.mjs';
import { RUNS } from '../support/random.mjs';
import { attributes, run } from '../support/threads.mjs';

const PAST = { tv_sec: 0, tv_nsec: 0 };
const sequences = (calls) => fc.array(fc.constantFrom(...calls), { maxLength: 40, size: 'max' });

/** For each call: what it gives a live object, changing `state` as it goes. */
function posixModels(pt) {
  const { posix } = pt;
  const mutex = (type, relocked) => ({
    prefix: 'pthread_mutex',
    init: [attributes(pt, 'mutexattr', { type })],
    calls: {
      trylock: (state) => (state.held && relocked ? 'EBUSY' : state.hold()),
      timedlock: (state) => (state.held && relocked) || state.hold(),
      unlock: (state) => state.letGo(),
    },
  });
  const write = (state, refusal) => (state.held ? refusal : state.hold({ writing: true }));
  return [
    mutex('PTHREAD_MUTEX_NORMAL', 'ETIMEDOUT'),
    mutex('PTHREAD_MUTEX_ERRORCHECK', 'EDEADLK'),
    mutex('PTHREAD_MUTEX_RECURSIVE'),
    {
      prefix: 'pthread_rwlock',
      init: [null],
      calls: {
        tryrdlock: (state) =>
          state.held && state.writing ? 'EBUSY' : state.hold({ writing: false }),
        trywrlock: (state) => write(state, 'EBUSY'),
        unlock: (state) => state.letGo(),
      },
    },
    {
      prefix: 'pthread_spin',
      type: 'pthread_spinlock_t',
      init: [posix.PTHREAD_PROCESS_PRIVATE],
      calls: {
        trylock: (state) => write(state, 'EBUSY'),
        lock: (state) => write(state, 'EDEADLK'),
        unlock: (state) => state.letGo(),
      },
    },
    {
      prefix: 'sem',
      init: [0, 0],
      calls: {
        post: (state) => state.count(1),
        trywait: (state) => (state.value ? state.count(-1) : 'EAGAIN'),
        timedwait: (state) => (state.value ? state.count(-1) : 'ETIMEDOUT'),
      },
    },
  ];
}

class PosixState {
  phase = 'blank';
  held = 0;
  value = 0;

  hold(facts) {
    Object.assign(this, facts).held++;
    return 0;
  }

  letGo() {
    if (!this.held) return 'EPERM';
    this.held--;
    return 0;
  }

  count(change) {
    this.value += change;
    return 0;
  }

  #become(phase) {
    if (this.held) return 'EBUSY';
    Object.assign(this, { phase, value: 0 });
    return 0;
  }

  expect(call, { calls }) {
    if (call === 'dispose') return this.#become('disposed');
    if (call === 'init')
      return { blank: () => this.#become('live'), live: () => 'EBUSY', disposed: () => 'EINVAL' }[
        this.phase
      ]();
    if (this.phase !== 'live') return 'EINVAL';
    return call === 'destroy' ? this.#become('blank') : calls[call](this);
  }
}

function codeOf(action) {
  try {
    return action() ?? 0;
  } catch (error) {
    return error.code ?? error;
  }
}

both('posix objects follow their model, through stale handles too', (pt) => {
  const { posix } = pt;
  for (const model of posixModels(pt)) {
    const names = Object.keys(model.calls);
    const property = fc.property(
      sequences(['init', 'init', 'destroy', ...names, ...names, ...names, 'dispose']),
      fc.nat(),
      (calls, mask) => {
        const first = posix[model.type ?? `${model.prefix}_t`]();
        // A second handle to the object, which goes stale when the first is disposed.
        const handles = [first, mask % 8 ? first : run(pt, (given) => given, first)];
        const state = new PosixState();
        for (const [index, call] of calls.entries()) {
          const handle = handles[(mask >> index) & 1];
          const actual = codeOf(() =>
            call === 'dispose'
              ? handle.dispose()
              : posix[`${model.prefix}_${call}`](
                  handle,
                  ...(call === 'init' ? model.init : [PAST]),
                ),
          );
          assert.equal(actual, state.expect(call, model), `${model.prefix}_${call} at ${index}`);
        }
      },
    );
    fc.assert(property, RUNS);
  }
});

class MutexModel {
  /** Numbers of the guards that hold it, and of the tasks that wait. */
  holders = [];
  queue = [];
  awaited = false;
  died = false;
  disposed = false;

  constructor(recursive) {
    this.recursive = recursive;
  }

  take(number, refusal) {
    if (this.disposed) return 'EINVAL';
    if (this.holders.length > 0 && (this.awaited || !this.recursive)) return refusal;
    this.holders.push(number);
    this.awaited = false;
    return `held, died: ${this.died}`;
  }

  serve() {
    if (this.holders.length > 0 || this.queue.length === 0) return [];
    this.holders = [this.queue.shift()];
    this.awaited = true;
    return [`${this.holders[0]} held, died: ${this.died}`];
  }
}

both(
  'a Mutex follows its model through locks, tasks, aborts, deaths and disposal',
  async ({ Mutex, Thread }) => {
    const CALLS = [
      'lock',
      'tryLock',
      'lockAsync',
      'lockAsync',
      'unlock',
      'unlock',
      'unlock',
      'abort',
      'mark',
      'die',
      'dispose',
    ];
    const steps = fc.array(fc.tuple(fc.constantFrom(...CALLS), fc.nat()), {
      maxLength: 30,
      size: 'max',
    });
    const property = fc.asyncProperty(
      fc.constantFrom('errorcheck', 'recursive', 'normal'),
      steps,
      async (type, calls) => {
        const [mutex, model] = [new Mutex({ type }), new MutexModel(type === 'recursive')];
        const [guards, controllers, events, expected] = [new Map(), new Map(), [], []];
        const keep = (number, guard) =>
          guards.set(number, guard) && `held, died: ${guard.ownerDied}`;
        const actions = {
          lock: (number) =>
            assert.equal(
              codeOf(() => keep(number, mutex.lock())),
              model.take(number, 'EDEADLK'),
            ),
          tryLock(number) {
            const actual = codeOf(
              () => [mutex.tryLock()].map((guard) => (guard ? keep(number, guard) : 'busy'))[0],
            );
            assert.equal(actual, model.take(number, 'busy'));
          },
          lockAsync(number) {
            const { signal } = controllers.set(number, new AbortController()).get(number);
            mutex
              .lockAsync({ signal })
              .then(
                (guard) => keep(number, guard),
                (error) => error.code ?? error,
              )
              .then((what) => events.push(`${number} ${what}`));
            if (model.disposed) expected.push(`${number} EINVAL`);
            else model.queue.push(number);
          },
          unlock(_, pick) {
            const number = pick % 2 ? model.holders[0] : [...guards.keys()][pick % guards.size];
            guards.get(number)?.unlock();
            model.holders = model.holders.filter((holder) => holder !== number);
          },
          abort(_, pick) {
            const number = [...controllers.keys()][pick % controllers.size];
            controllers.get(number)?.abort('aborted');
            if (model.queue.includes(number))
              expected.push(`${model.queue.splice(model.queue.indexOf(number), 1)} aborted`);
          },
          mark(_, pick) {
            const number = [...guards.keys()][pick % guards.size];
            if (number === undefined) return;
            assert.equal(
              codeOf(() => guards.get(number).markConsistent()),
              model.holders.includes(number) ? 0 : 'EPERM',
            );
            if (model.holders.includes(number)) model.died = false;
          },
          die() {
            const free = model.holders.length === 0;
            assert.equal(
              codeOf(() => Thread.spawn((given) => given.tryLock() !== undefined, mutex).join()),
              model.disposed ? 'EINVAL' : free,
            );
            model.died ||= free;
          },
          dispose() {
            assert.equal(
              codeOf(() => mutex.dispose()),
              model.holders.length > 0 ? 'EBUSY' : 0,
            );
            model.disposed = model.holders.length === 0;
          },
        };
        for (const [number, [call, pick]] of calls.entries()) {
          actions[call](number, pick);
          expected.push(...model.serve());
          await turn();
          assert.deepEqual(events, expected);
        }
        for (const controller of controllers.values()) controller.abort('over');
      },
    );
    await fc.assert(property, RUNS);
  },
);

both('an RwLock and a Semaphore follow their models', ({ RwLock, Semaphore }) => {
  const locking = fc.property(
    sequences(['tryRead', 'tryWrite', 'read', 'write', 'unlock', 'unlock', 'dispose']),
    (calls) => {
      const [lock, held] = [new RwLock(), []];
      let disposed = false;
      for (const call of calls) {
        if (call === 'unlock') {
          held.shift()?.guard.unlock();
        } else if (call === 'dispose') {
          assert.equal(
            codeOf(() => lock.dispose()),
            held.length > 0 ? 'EBUSY' : 0,
          );
          disposed = held.length === 0;
        } else {
          const writes = /write/i.test(call);
          const refused = held.some((other) => other.writes || writes);
          const guard = codeOf(() => lock[call]());
          const expected = disposed
            ? 'EINVAL'
            : refused
              ? call.startsWith('try')
                ? 0
                : 'EDEADLK'
              : 'object';
          assert.equal(typeof guard === 'object' ? 'object' : guard, expected);
          if (expected === 'object') held.push({ guard, writes });
        }
      }
    },
  );
  fc.assert(locking, RUNS);
  const counting = fc.property(
    sequences(['post', 'post', 'tryWait', 'wait']),
    fc.nat(3),
    (calls, start) => {
      const semaphore = new Semaphore(start);
      let value = start;
      for (const call of calls) {
        const expected = { post: 0, tryWait: value > 0, wait: value > 0 ? 0 : 'ETIMEDOUT' }[call];
        value = Math.max(0, value + (call === 'post' ? 1 : -1));
        assert.deepEqual(
          [codeOf(() => semaphore[call]({ timeout: 0 })), semaphore.value],
          [expected, value],
        );
      }
      semaphore.dispose();
    },
  );
  fc.assert(counting, RUNS);
});
