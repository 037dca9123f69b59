import type { Bytes, NativeHooks } from '../host/host.js';
import type { Callback, Results, Shim } from './shim.generated.js';

/** Where the pthread functions come from: the host's C library, or Emscripten's. */
export type BackendName = 'native' | 'wasm';

/** Handles a call from the shim into JavaScript. */
export type CallbackHandler = (callback: Callback, argument: number) => number;

/** What a backend has whose messages can carry a buffer's memory. */
export interface BufferAttachments {
  /** Adds it to the outgoing message, and detaches it unless it is shared. Gives a status. */
  attach(buffer: ArrayBufferLike): number;
  /** A buffer over the memory that is this attachment of the incoming message. */
  attached(index: number): ArrayBufferLike;
}

/** What a new Worker needs in order to join a backend. */
export interface Reservation {
  /** Cloned to the Worker, and given to the backend's loader there. */
  readonly inheritance: unknown;
  /** Call once the Worker has ended, however it did. */
  reclaim(): void;
  /** Calls back once the Worker can be terminated without harm to the other threads. */
  whenStoppable(stop: () => void): void;
  /** Whether it has since entered a wait that it will never leave. */
  isParked(): boolean;
}

/** The compiled shim as one JavaScript environment sees it. */
export interface Backend {
  readonly name: BackendName;
  readonly shim: Shim;
  /**
   * Identifies the object table. Copies of the library that see the same objects have equal values.
   */
  readonly table: unknown;
  /** The scratch area, valid until the next call. */
  readonly results: Results;
  readonly bytes: Bytes;
  /**
   * The size of a Worker's stack. Set only where JavaScript runs on that and not on the pthread's.
   */
  readonly workerStackMb?: number;
  /** Whether Workers that the library did not start see the same objects. */
  readonly spansWorkers: boolean;
  /** Whether one environment can run thread after thread. If not, every thread is isolated. */
  readonly canPool: boolean;
  /** Present where pooled threads borrow a Worker's isolate. */
  readonly lending?: NativeHooks;
  readonly buffers?: BufferAttachments;

  /** Whether another copy of the library with the same table has been loaded on this thread. */
  hasCopies(): boolean;

  /** Calls the host's pthread_once, and gives its status. `routine` gives 0 if it completed. */
  runOnce(id: number, routine: () => number): number;
  setWatchHandler(handler: (watch: number) => void): void;
  /**
   * Fires once, when the object's event counter is no longer `seen` or time is up. With `onLock`,
   * it also fires when another process releases the lock or dies. Gives an errno.
   */
  watch(watch: number, id: number, seen: number, timeout: number, onLock: number): number;
  unwatch(watch: number): void;
  keepLoopAlive(alive: boolean): void;

  /** Locks the mutex on a thread that then exits, to probe for robustness. Gives 0 on success. */
  abandonMutex(id: number): number;

  /** The user's bytes of a region, where the backend has regions. */
  regionBuffer?(id: number): SharedArrayBuffer;
  /** Whether that really is a SharedArrayBuffer. If not, it is an ArrayBuffer over the same bytes. */
  canShareRegions?(): boolean;

  /** Why threads may not work on this Node, if there is a reason. */
  threadWarning(): string | undefined;
  /** Gives undefined when out of memory. */
  reserveEnvironment(): Reservation | undefined;
  /** Joins a pool, and runs its threads from now on. */
  serve(pool: number, onCallback: CallbackHandler): void;
  /** Runs one isolated thread, and then retires. */
  serveIsolated(thread: number, onCallback: CallbackHandler): void;
  routineDone(): void;
  /** Call after `environment_end_drain`, to go on to the next thread or to retire. */
  drained(): void;
}

export type Watcher = Pick<Backend, 'setWatchHandler' | 'watch' | 'unwatch' | 'keepLoopAlive'>;
