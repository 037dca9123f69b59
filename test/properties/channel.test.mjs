import assert from 'node:assert/strict';
import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { anyChannel } from '../support/channels.mjs';
import { RUNS } from '../support/random.mjs';

/** A channel as one thread sees it. Each outcome is `{ value }` or `{ error }`. */
class Model {
  values = [];
  closed = false;
  waiting = { send: [], receive: [] };

  constructor(capacity) {
    this.capacity = capacity;
  }

  /** Gives undefined if the call has to wait. */
  attempt(side, value) {
    if (side === 'receive' && this.values.length > 0) return { value: this.values.shift() };
    if (this.closed) return { error: 'EPIPE' };
    if (side === 'receive' || this.values.length >= this.capacity) return undefined;
    this.values.push(value);
    return { value: undefined };
  }

  serve() {
    for (const [side, tasks] of Object.entries(this.waiting)) {
      const outcome = tasks.length > 0 && this.attempt(side, tasks[0].value);
      if (!outcome) continue;
      tasks.shift().expected = outcome;
      return this.serve();
    }
  }

  withdraw(task, error) {
    if (task.expected) return;
    task.expected = { error };
    this.waiting[task.side] = this.waiting[task.side].filter((other) => other !== task);
  }
}

const failure = (error) => ({ error: error.code ?? error });

function outcomeOf(call) {
  try {
    return { value: call() };
  } catch (error) {
    return failure(error);
  }
}

const step = fc.record({
  action: fc.constantFrom(...'try try block block await await await expire abort'.split(' ')),
  side: fc.constantFrom('send', 'receive'),
  moves: fc.boolean(),
  pick: fc.nat(),
});

async function compare(channel, steps, closeAt) {
  const model = new Model(channel.capacity);
  const tasks = [];
  const sends = [];

  async function settle() {
    model.serve();
    while (tasks.some((task) => task.expected && !task.actual)) await turn();
    for (const { actual, expected } of tasks) assert.deepEqual(actual, expected);
    assert.deepEqual([channel.size, channel.closed], [model.values.length, model.closed]);
    for (const { buffer, task } of sends) {
      const isSent = task.expected && 'value' in task.expected && task.expected.value !== false;
      assert.equal(buffer.byteLength, isSent ? 0 : 1);
    }
  }

  async function close() {
    channel.close();
    model.closed = true;
    await settle();
  }

  for (const [value, { action, side, moves, pick }] of steps.entries()) {
    if (value === closeAt) await close();
    const task = { side, value, controller: new AbortController() };
    const transfer =
      moves && side === 'send' && action !== 'abort' ? [new ArrayBuffer(1)] : undefined;
    if (transfer) sends.push({ buffer: transfer[0], task });
    const call = (method, options) =>
      side === 'send' ? channel[method](value, { ...options, transfer }) : channel[method](options);
    if (action === 'abort') {
      const chosen = tasks[pick % tasks.length];
      chosen?.controller.abort('aborted');
      if (chosen) model.withdraw(chosen, 'aborted');
    } else if (action === 'block') {
      task.expected = model.attempt(side, value) ?? { error: 'ETIMEDOUT' };
      task.actual = outcomeOf(() => call(side, { timeout: 0 }));
    } else if (action === 'try') {
      const outcome = model.attempt(side, value);
      const isAnswer = side === 'send' && !outcome?.error;
      task.expected = isAnswer ? { value: !!outcome } : (outcome ?? { value: undefined });
      task.actual = outcomeOf(() => call(side === 'send' ? 'trySend' : 'tryReceive'));
    } else {
      const timeout = action === 'expire' ? 0 : undefined;
      call(`${side}Async`, { timeout, signal: task.controller.signal })
        .then((value) => ({ value }), failure)
        .then((actual) => Object.assign(task, { actual }));
      model.waiting[side].push(task);
      model.serve();
      if (action === 'expire') model.withdraw(task, 'ETIMEDOUT');
    }
    if (action !== 'abort') tasks.push(task);
    await settle();
  }
  await close();
  assert.deepEqual([...channel], model.values);
  channel.dispose();
}

anyChannel(
  'a channel behaves as its model does',
  { timeout: 600 * Math.max(100, RUNS.numRuns) },
  (pt) =>
    fc.assert(
      fc.asyncProperty(
        fc.constantFrom(1, 2, 3, Infinity),
        fc.array(step, { maxLength: 40, size: 'max' }),
        fc.nat(60),
        (capacity, steps, closeAt) => compare(new pt.Channel({ capacity }), steps, closeAt),
      ),
      RUNS,
    ),
);

anyChannel('any value comes out of a channel as structuredClone would give it', ({ Channel }) => {
  const channel = new Channel();
  const kinds = ['BigInt', 'BoxedValues', 'Date', 'Map', 'Set', 'SparseArray', 'TypedArray'];
  const options = Object.fromEntries(kinds.map((kind) => [`with${kind}`, true]));
  const property = fc.property(
    fc.array(fc.anything({ ...options, stringUnit: 'binary' })),
    (values) => {
      for (const value of values) channel.send(value);
      for (const value of values)
        assert.equal(fc.stringify(channel.receive()), fc.stringify(structuredClone(value)));
    },
  );
  fc.assert(property, RUNS);
});
