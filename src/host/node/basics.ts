import { EventEmitter } from 'node:events';
import path from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Context, Script } from 'node:vm';
import { type Host, RealPromise } from '../host.js';
import { HAS_NODE_INTERNALS, threadRefusal, workerAbilities, workerThreads } from './engine.js';
import { packageRoot } from './files.js';
import { nextTick, now, realTimers } from './intrinsics.js';

const settled = RealPromise.resolve();
// Jest's legacy fake runs only when a test says so, and does not keep the real one.
const isTickFake = '_isMockFunction' in nextTick;

const isDebugging =
  !!process.env.NODE_DEBUG &&
  (require('node:util') as typeof import('node:util')).debuglog('posix-threads').enabled;

function callSite(): string {
  const frames = String(new Error().stack).split('\n    at ').slice(1);
  const isOurs = (frame: string) =>
    frame.includes(`${packageRoot}/dist/`) || /node:|<anonymous>\)$/.test(frame);
  return frames.find((frame) => !isOurs(frame)) ?? '';
}

let emptyJob: { script: Script; context: Context } | undefined;

export const host: Host = {
  timers: realTimers as Host['timers'],
  now,
  whenNothingElseIsDue(callback) {
    settled.then(isTickFake ? callback : () => nextTick(callback));
  },
  onAbort(signal, listener) {
    // addAbortListener was added in Node 20.5.
    if (!EventEmitter.addAbortListener) {
      signal.addEventListener('abort', listener);
      return () => signal.removeEventListener('abort', listener);
    }
    const added = EventEmitter.addAbortListener(signal, listener);
    return () => added[Symbol.dispose]();
  },
  onLoopDry(listener) {
    process.on('beforeExit', listener);
    return () => process.off('beforeExit', listener);
  },
  Bytes: Buffer,
  warn: (message, code) => process.emitWarning(message, { code }),
  setting: (name) => process.env[name],
  callSite: isDebugging ? callSite : undefined,
  pid: process.pid,
  isMainThread: () => workerThreads().isMainThread,
  canBlock: true,
  // Test runners give each file globals of its own, but not Node's modules.
  sharedByCopies: path,
  // V8 keeps the target of a WeakRef until the present job ends, and a thread that only blocks is in
  // one job for life. A job in another context releases them, and runs no microtask of this one.
  forgetWeakTargets() {
    if (!emptyJob) {
      const vm = require('node:vm') as typeof import('node:vm');
      const context = vm.createContext({}, { microtaskMode: 'afterEvaluate' });
      emptyJob = { script: new vm.Script(''), context };
    }
    emptyJob.script.runInContext(emptyJob.context);
  },
  heapBytes: () =>
    (require('node:v8') as typeof import('node:v8')).getHeapStatistics().used_heap_size,
  // A single letter is a Windows drive, not a scheme.
  moduleUrl: (module) => (/^\w{2,}:/.test(module) ? new URL(module) : pathToFileURL(module)).href,
  evaluationOf: (url) =>
    url.startsWith('file:') ? require.cache?.[fileURLToPath(url)] : undefined,
  canPool: HAS_NODE_INTERNALS,
  threadRefusal,
  workerAbilities,
};
