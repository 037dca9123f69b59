// Node's globals, for a test's body and its threads. Using what a browser lacks skips the test.
import { assert } from './assert.mjs';
import { inspect } from './inspect.mjs';

const reportUrl = `${location.origin}/${location.pathname.split('/')[1]}/report`;
const { XMLHttpRequest } = globalThis;

/** Tells the runner of a `line` of output, of the file's `tests`, or that one `skipped` or `failed`. */
function report(news) {
  // It is synchronous, because the caller may never return to its event loop.
  const request = new XMLHttpRequest();
  request.open('POST', reportUrl, false);
  request.send(JSON.stringify(news));
}

function skip(reason) {
  report({ skipped: reason });
  throw new Error(`skipped: ${reason}`);
}

/** Has the members given. Calling it, or any other member, or using one as text, skips the test. */
function nodeOnly(name, members = {}) {
  const touch = () => skip(`it uses ${name}`);
  // As a function, it does not make Emscripten's loader believe that this is Node.
  return new Proxy(class {}, {
    apply: (_, __, args) => (typeof members === 'function' ? members(...args) : touch()),
    construct: touch,
    get(_, key) {
      if (key in members) return members[key];
      if (key === 'then') return undefined;
      return typeof key === 'symbol' ? touch : nodeOnly(`${name}.${key}`);
    },
    set: (_, key, value) => (key in members ? Reflect.set(members, key, value) : touch()),
  });
}

const immediates = [];
const { port1, port2 } = new MessageChannel();
port1.onmessage = () => immediates.shift()();

function afterTasks(count, callback) {
  immediates.push(count > 1 ? () => afterTasks(count - 1, callback) : callback);
  port2.postMessage(0);
}

// On Node, the library serves all of a lock's waiting tasks before the next immediate. In a browser
// each of them takes a task of its own, so this leaves time for a few.
function setImmediate(callback, ...args) {
  const immediate = { callback };
  afterTasks(12, () => immediate.callback?.(...args));
  return immediate;
}

const pause = (ms, value, { signal } = {}) =>
  new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, ms, value);
    signal?.addEventListener('abort', () => {
      clearTimeout(timer);
      reject(Object.assign(new Error('aborted', { cause: signal.reason }), { name: 'AbortError' }));
    });
  });

// In a browser, the library's warnings go to the console.
let warningListeners = [];
console.warn = (text) => {
  const [, code, message] = /^(?:\[(\w+)\] )?(.*)/s.exec(text);
  for (const listener of warningListeners) queueMicrotask(() => listener({ code, message }));
};

const forWarnings = (change) => (event, listener) => {
  if (event !== 'warning') skip(`it uses the ${event} event of process`);
  warningListeners = change(listener);
  return globalThis.process;
};

const MODULES = {
  'node:assert': assert,
  'node:assert/strict': assert,
  // A test that is declared with it has no backend, and belongs to Node.
  'node:test': { test() {} },
  'node:timers/promises': {
    setImmediate: (value) => new Promise((resolve) => setImmediate(resolve, value)),
    setTimeout: pause,
  },
  'node:util': { inspect },
  'node:worker_threads': { MessageChannel, isMainThread: false, threadId: 0 },
};

// Tests tell environments apart by this. As on Node, the first comes after the supervisor's 1.
function noteThreadId({ data }) {
  MODULES['node:worker_threads'].threadId = data.surroundings.id + 1;
}
addEventListener('message', noteThreadId, { once: true });

const moduleNamed = (name) => nodeOnly(name, MODULES[name]);

Object.assign(globalThis, {
  testRun: { report, skip, nodeOnly, moduleNamed },
  setImmediate,
  clearImmediate: (immediate) => delete immediate?.callback,
  require: (name) => (name in MODULES ? moduleNamed(name) : skip(`it uses ${name}`)),
  Buffer: nodeOnly('Buffer', { isBuffer: () => false }),
  process: nodeOnly('process', {
    env: {},
    nextTick: nodeOnly('process.nextTick'),
    // What the library reports as the process's id.
    pid: 1,
    on: forWarnings((listener) => [...warningListeners, listener]),
    removeAllListeners: forWarnings(() => []),
  }),
});
for (const name of ['on', 'once', 'ref', 'unref'])
  MessagePort.prototype[name] = nodeOnly(`Node's port.${name}`);
// Nothing keeps a page alive. A browser's timer is a number.
for (const { prototype } of [Number, BroadcastChannel]) prototype.unref = prototype.valueOf;
// Firefox has no call that collects a Worker's garbage.
globalThis.gc ??= nodeOnly('gc');
