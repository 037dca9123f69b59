// Tracks whether anything in this environment, referenced or not, can still call JavaScript. That
// answers two questions: has a thread left work behind, and can a routine's promise ever settle?
//
// Work has three sources. libuv counts its own requests and handles, and those counts are compared
// with a baseline taken before the first thread. Node keeps timers in its own lists, so they are
// listed as they start and end. V8 settles a few kinds of promise without libuv, so the
// functions that make those are wrapped.
//
// Reading libuv's counts can be slow, so it is usually skipped for a thread that made no async
// resource other than timers.

import { AsyncResource } from 'node:async_hooks';
import vm from 'node:vm';
import workerThreads from 'node:worker_threads';
import type { Leftover } from '../../flags.js';
import type { LoopCounts, NativeHooks } from '../../host.js';
import { RealPromise } from '../../host.js';
import { afterCall, unfrozenGlobal } from '../intercept.js';
import { now, realTimers } from '../intrinsics.js';
import { LiveTimers } from './live-timers.js';
import {
  assumedLoop,
  CAN_REPORT,
  canHideWork,
  hasOpaqueBinding,
  reportLoop,
} from './loop-report.js';

const WASM_COMPILERS = ['compile', 'instantiate', 'compileStreaming', 'instantiateStreaming'];
const MOST_DRAINING_MS = 250;

const { _getActiveHandles: referencedHandles, _getActiveRequests: listedRequests } =
  process as unknown as Record<string, () => object[]>;

/** Async ids are consecutive, so the ids of two resources show how many were made in between. */
export const newResource = (): AsyncResource =>
  new AsyncResource('Thread', { requireManualDestroy: true });

/** Such a child is waited for like a request, since nothing else would reap it. */
export const isKilledChild = (handle: object): boolean => Reflect.get(handle, 'killed') === true;

export class PendingWork {
  readonly #native: NativeHooks | undefined;
  readonly timers = new LiveTimers();
  #promises = 0;
  #baseline: LoopCounts | undefined;
  #ownResources = 0;
  #ownHandles: object[] = [];
  /** The next async id, less the timers started so far, if nothing but timers has been made. */
  #expectedId = 0;
  hasOpenedPort = false;
  /** The exports of the other addons that have been loaded. */
  readonly addons: object[] = [];

  constructor(native: NativeHooks | undefined) {
    this.#native = native;
    this.#countPromises();
    // Node calls unref() on each port that it makes, so this sees every new port.
    const ports = new WeakSet<object>();
    afterCall(workerThreads.MessagePort.prototype, 'unref', (_result, _args, port) => {
      this.hasOpenedPort ||= !ports.has(port as object);
      ports.add(port as object);
    });
  }

  #countPromises(): void {
    const counted = (promise: Promise<unknown>) => {
      this.#promises++;
      return promise.finally(() => this.#promises--);
    };
    type Wait = { async: boolean; value: Promise<unknown> };
    afterCall<Wait>(unfrozenGlobal('Atomics'), 'waitAsync', (wait) => {
      if (wait.async) counted(wait.value);
      return wait;
    });
    const wasm = unfrozenGlobal('WebAssembly');
    for (const name of WASM_COMPILERS) afterCall(wasm, name, counted);
    afterCall(vm, 'measureMemory', counted);
    const { locks } = workerThreads as { locks?: object };
    for (const name of ['request', 'query'])
      afterCall(locks && Object.getPrototypeOf(locks), name, counted);
  }

  get hasAddon(): boolean {
    return this.addons.length > 0;
  }

  #readLoop(): LoopCounts {
    return (
      this.#native?.readLoop() ?? (CAN_REPORT ? reportLoop() : assumedLoop(this.hasOpenedPort))
    );
  }

  threadBegins(): void {
    if (this.#baseline) return;
    this.#baseline = this.#readLoop();
    this.#ownResources = process.getActiveResourcesInfo().length;
    this.#ownHandles = referencedHandles();
    this.hasOpenedPort = false;
    this.madeResources();
  }

  /**
   * Lets the file requests of `load` finish, and counts the handles that it opened as the
   * environment's own. One that is referenced is still a leak.
   */
  async keepingHandlesOf<T>(load: () => Promise<T>): Promise<T> {
    const before = this.#readLoop().handles;
    const loaded = await load();
    const deadline = now() + MOST_DRAINING_MS;
    const usesFiles = () => process.getActiveResourcesInfo().some((name) => name.includes('Req'));
    do await new RealPromise((resolve) => realTimers.setTimeout(resolve, 1));
    while (usesFiles() && now() < deadline);
    // The loop counts as alive until Node has finished with that timer.
    await new RealPromise((resolve) => realTimers.setImmediate(resolve));
    const baseline = this.#baseline as LoopCounts;
    const opened = Math.max(0, this.#readLoop().handles - before);
    this.#baseline = { ...baseline, handles: baseline.handles + opened };
    return loaded;
  }

  /** Whether any async resource other than a timer has been made since the last call. */
  madeResources(): boolean {
    const id = newResource().asyncId() - this.timers.starts;
    const made = id !== this.#expectedId;
    this.#expectedId = id + 1;
    return made;
  }

  /** Of several kinds, it names a timer first, and then a request. */
  findLeftover(madeResources: boolean): Leftover | undefined {
    if (this.timers.count > 0) return 'timer';
    // A zlib stream from an earlier thread can start a request without making a resource.
    const mayUseLoop = madeResources || (this.#native && hasOpaqueBinding());
    const inLoop = mayUseLoop ? this.#findInLoop() : undefined;
    return inLoop ?? (this.#promises > 0 ? 'promise' : undefined);
  }

  #findInLoop(): Leftover | undefined {
    if (!this.#native) {
      if (listedRequests().length > 0) return 'request';
      const hasHandle = process.getActiveResourcesInfo().length > this.#ownResources;
      if (!this.hasOpenedPort && !this.hasAddon && !canHideWork())
        return hasHandle ? 'handle' : undefined;
    }
    const { requests, referenced, handles } = this.#readLoop();
    const baseline = this.#baseline as LoopCounts;
    if (requests > 0) return 'request';
    if (referenced <= baseline.referenced && handles <= baseline.handles) return undefined;
    return this.threadHandles.some(isKilledChild) ? 'request' : 'handle';
  }

  /** Without libuv's own count, a referenced timer or handle may pass for a request. */
  get hasRequests(): boolean {
    return this.#findInLoop() === 'request';
  }

  /** The sockets, servers, ports and the like that keep the loop alive, less the environment's own. */
  get threadHandles(): object[] {
    return referencedHandles().filter((handle) => !this.#ownHandles.includes(handle));
  }

  /** Makes a resource of the library's own, which `madeResources` does not count. */
  ownResource = (): AsyncResource => {
    this.#expectedId++;
    return newResource();
  };

  /**
   * Whether anything can still call JavaScript. Call it from the callback of a referenced timer,
   * which is left out of the count.
   */
  canWake(ownTimers: number): boolean {
    if (
      this.timers.count + this.#promises > ownTimers ||
      process.getActiveResourcesInfo().length > 1
    )
      return true;
    // This event needs no handle of its own: Node delivers it through a port that every Worker has.
    if (process.listenerCount('workerMessage') > 0) return true;
    const { requests, referenced, handles, io } = this.#readLoop();
    return requests + referenced + io > 0 || handles > (this.#baseline as LoopCounts).handles;
  }
}
