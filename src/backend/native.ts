import { sharedValue } from '../host/copies.js';
import type { LoopCounts } from '../host/host.js';
import { host } from '../host/node/basics.js';
import { HAS_NODE_INTERNALS } from '../host/node/engine.js';
import { areIdentical, packageFile } from '../host/node/files.js';
import { realTimers } from '../host/node/intrinsics.js';
import { denial, isDenoDenial } from '../host/node/permissions.js';
import { ADDON_REMEDY } from '../host/node/platform.js';
import type { Backend, CallbackHandler, Watcher } from './backend.js';
import { quickToRead, writeString } from './constants.js';
import { Callback, resultsIn, type Shim } from './shim.generated.js';

interface Addon extends Shim, Pick<Backend, 'runOnce' | 'abandonMutex' | 'regionBuffer'> {
  readonly results: ArrayBuffer;
  readonly registers: ArrayBuffer;
  mutexLock(): void;
  mutexUnlock(): void;
  lockTry(): void;
  lockRelease(): void;
  readonly bytes: ArrayBuffer;
  setCallbackHandler(handler: CallbackHandler): void;
  openWatchPort(handler: (watch: number) => void): number;
  watch(port: number, ...watch: Parameters<Backend['watch']>): number;
  unwatch(port: number, watch: number): void;
  keepLoopAlive(port: number, alive: number): void;
  park(pool: number): void;
  wakeLoop(): void;
  attachBuffer(buffer: ArrayBufferLike): number;
  attachedBuffer(index: number): ArrayBufferLike;
  noteAddon(): number;
  readLoop(): void;
  hasV8(): number;
  canShareRegions(): number;
  earlierCopies(): number;
  timesLoaded(): number;
}

const TESTED_NODE_MAJORS = [20, 22, 24, 26];

function threadWarning(): string | undefined {
  if (TESTED_NODE_MAJORS.includes(Number.parseInt(process.versions.node, 10))) return undefined;
  return `Native threads rest on V8's locking API, and were tested on Node ${TESTED_NODE_MAJORS.join(', ')}, not on ${process.version}. Locks do not depend on it.`;
}

/**
 * The calls of an uncontended lock pass their arguments through a shared array, which is faster
 * than Node-API's conversions (see bind.h).
 */
function quickCalls(addon: Addon): Partial<Shim> {
  const { mutexLock, mutexUnlock, lockTry, lockRelease } = addon;
  const registers = new Int32Array(addon.registers);
  // Each is written out, because closures of one function would share V8's type feedback.
  return {
    mutex_lock(id) {
      registers[0] = id;
      mutexLock();
      return registers[0];
    },
    mutex_unlock(id) {
      registers[0] = id;
      mutexUnlock();
      return registers[0];
    },
    lock_try(id, mode) {
      registers[0] = id;
      registers[1] = mode;
      lockTry();
      return registers[0];
    },
    lock_release(id) {
      registers[0] = id;
      lockRelease();
      return registers[0];
    },
  };
}

// V8 aborts if it collects WebAssembly code while an isolate is lent to another thread. A changed
// flag makes V8 reject Node's code cache, which doubles the next Worker's start-up, so this is left
// until an environment is ready to be lent.
function keepDeadWasmCode(): void {
  (require('node:v8') as typeof import('node:v8')).setFlagsFromString('--no-wasm-code-gc');
}

function whyNotLoaded(error: NodeJS.ErrnoException): string {
  if (isDenoDenial(error)) return error.message;
  if (error.code !== 'ERR_DLOPEN_DISABLED') return `${error.message}. ${ADDON_REMEDY}`;
  return process.permission
    ? denial('native addons', '--allow-addons')
    : 'native addons are disabled; run without --no-addons';
}

function loadFile(path: string): Addon {
  const module = { exports: Object.create(null) as Addon };
  try {
    process.dlopen(module, path);
  } catch (cause) {
    throw new Error(whyNotLoaded(cause as Error), { cause });
  }
  return module.exports;
}

// Identical installations in one process use the addon that was loaded first, so that they share
// their objects.
function loadAddon(): [addon: Addon, path: string] {
  const path = process.env.POSIX_THREADS_ADDON || packageFile('addon', ADDON_REMEDY);
  const addon = loadFile(path);
  const size = addon.earlierCopies();
  const earlier = size > 0 ? Buffer.from(addon.bytes, 0, size).toString().split('\0') : [];
  const first = earlier.find((other) => areIdentical(other, path));
  return first ? [loadFile(first), first] : [addon, path];
}

/**
 * The addon keeps a port's handler for good. So the copies of the library on a thread share a port,
 * which holds on to a copy only while that has a watch.
 */
interface WatchPort {
  readonly table: string;
  readonly index: number;
  readonly pending: Map<number, () => void>;
  lastNumber: number;
  keepingAlive: number;
}

function openWatchPort(addon: Addon, table: string): WatchPort {
  const pending: WatchPort['pending'] = new Map();
  const index = addon.openWatchPort((number) => pending.get(number)?.());
  return { table, index, pending, lastNumber: 0, keepingAlive: 0 };
}

function nativeWatcher(addon: Addon, table: string): Watcher {
  /** The port's number for each of this copy's watches. */
  const numbers = new Map<number, number>();
  let port: WatchPort;
  let handler: (watch: number) => void;

  function forget(watch: number): number {
    const number = numbers.get(watch) ?? 0;
    numbers.delete(watch);
    port.pending.delete(number);
    return number;
  }

  return {
    setWatchHandler(given) {
      handler = given;
      port = sharedValue(
        host,
        'watch-ports',
        (it) => it.table === table,
        () => openWatchPort(addon, table),
      );
    },
    watch(watch, id, seen, timeout, onLock) {
      const number = (port.lastNumber % 2 ** 30) + 1;
      port.lastNumber = number;
      const status = addon.watch(port.index, number, id, seen, timeout, onLock);
      if (status !== 0) return status;
      numbers.set(watch, number);
      port.pending.set(number, () => {
        forget(watch);
        handler(watch);
      });
      return 0;
    },
    unwatch: (watch) => addon.unwatch(port.index, forget(watch)),
    keepLoopAlive(alive) {
      port.keepingAlive += alive ? 1 : -1;
      addon.keepLoopAlive(port.index, Number(port.keepingAlive > 0));
    },
  };
}

export function openNative(): Backend {
  const [addon, table] = loadAddon();
  const results = resultsIn(new Float64Array(addon.results));

  // Lending, attached buffers and reading the loop call V8 and libuv directly.
  const isNode = HAS_NODE_INTERNALS && addon.hasV8() === 1;

  function readLoop(): LoopCounts {
    addon.readLoop();
    return { ...results.loop };
  }

  const serveIsolated: Backend['serveIsolated'] = (thread, onCallback) => {
    const end = () => {
      onCallback(Callback.Cleanup, 0);
      onCallback(Callback.Finish, 0);
      const isDraining = addon.environment_is_draining();
      if (isDraining || !isNode || readLoop().requests > 0) addon.isolated_finish_early();
      if (!isDraining) backend.drained();
    };
    backend.drained = () => void onCallback(Callback.Retire, 0);
    // The thread ends after ticks and microtasks, so that an unhandled rejection still belongs to
    // it.
    backend.routineDone = () => void realTimers.setImmediate(end);
    onCallback(addon.isolated_take_up(thread) ? Callback.Run : Callback.Retire, 0);
  };

  const backend: Backend = {
    name: 'native',
    shim: quickToRead(Object.assign(addon, quickCalls(addon))),
    results,
    bytes: Buffer.from(addon.bytes),
    table,
    hasCopies: () => addon.timesLoaded() > 1,
    spansWorkers: true,
    canPool: isNode,
    lending: isNode
      ? { readLoop, noteAddon: (path) => writeString(backend, path) && addon.noteAddon() === 1 }
      : undefined,
    buffers: isNode ? { attach: addon.attachBuffer, attached: addon.attachedBuffer } : undefined,
    runOnce: addon.runOnce,
    ...nativeWatcher(addon, table),
    abandonMutex: addon.abandonMutex,
    regionBuffer: addon.regionBuffer,
    canShareRegions: () => addon.canShareRegions() === 1,
    threadWarning: isNode ? threadWarning : () => undefined,
    reserveEnvironment: () => ({
      inheritance: undefined,
      reclaim() {},
      whenStoppable: (stop) => stop(),
      isParked: () => false,
    }),
    serve(pool, onCallback) {
      keepDeadWasmCode();
      addon.setCallbackHandler(onCallback);
      addon.park(pool);
    },
    serveIsolated,
    routineDone: addon.wakeLoop,
    // A parked Worker looks after each turn of its loop.
    drained() {},
  };
  return backend;
}
