// What the library asks of the JavaScript platform. Each platform has a folder beside this file,
// with one module for each interface here. The rest of the library imports them as `#host/basics.js`
// and so on, and the build points that name at one folder.
//
// They are separate modules so that a program which only takes locks loads nothing but the basics.
import type { Leftover, RetirementReason } from './flags.js';

/** Thrown to unwind a routine. It is no Error, so that error handlers tend to pass it on. */
export const THREAD_EXIT: object = Object.freeze({
  reason: 'This thread is exiting. Rethrow this.',
});

/** The engine's own Promise. A program may replace the global, as Bluebird does. */
export const RealPromise = (async () => {})().constructor as PromiseConstructor;

export interface Timer {
  /** Lets the program end although the timer is pending. */
  unref(): Timer;
}

/** The platform's own timers, even where the program has faked the globals. */
export interface Timers {
  setTimeout(callback: () => void, ms?: number): Timer;
  clearTimeout(timer: Timer | undefined): void;
  setInterval(callback: () => void, ms: number): Timer;
  clearInterval(timer: Timer | undefined): void;
  setImmediate(callback: () => void): Timer;
  clearImmediate(timer: Timer | undefined): void;
}

export type Encoding = 'utf8' | 'latin1' | 'utf16le';

/** The part of Node's Buffer that the library uses. */
export interface Bytes extends Uint8Array {
  toString(encoding?: Encoding, start?: number, end?: number): string;
  write(text: string, offset: number, length: number, encoding: 'latin1' | 'utf16le'): number;
  copy(target: Uint8Array, targetStart?: number, start?: number, end?: number): number;
  readDoubleLE(offset: number): number;
  writeDoubleLE(value: number, offset: number): number;
}

/** Why something cannot be done here, as an errno and a reason for the user. */
export type Refusal = [code: 'ENOTSUP' | 'EPERM', reason: string];

/** `#host/basics.js`: what every program needs. */
export interface Host {
  readonly timers: Timers;
  /** Milliseconds on a clock that never goes back. */
  now(): number;
  /** Calls back once the microtasks that are due, and all that they lead to, have run. */
  whenNothingElseIsDue(callback: () => void): void;
  /** Listens even if an earlier listener stops propagation. Gives a function that stops listening. */
  onAbort(signal: AbortSignal, listener: () => void): () => void;
  /** Calls back whenever the event loop has nothing left to do. Gives a function that stops that. */
  onLoopDry(listener: () => void): () => void;

  readonly Bytes: {
    /** The contents are not cleared, and a small one may share its buffer with others. */
    allocUnsafe(size: number): Bytes;
    from(utf8: string): Bytes;
    from(buffer: ArrayBufferLike, offset?: number, length?: number): Bytes;
  };

  warn(message: string, code?: string): void;
  /** An environment variable. */
  setting(name: string): string | undefined;
  /** Only while debugging: the nearest frame of the stack that is the program's. */
  readonly callSite: (() => string) | undefined;
  readonly pid: number;
  isMainThread(): boolean;
  /** False on a web page's own thread. */
  readonly canBlock: boolean;

  /** An object that every copy of the library on this thread sees. */
  readonly sharedByCopies: object;
  /** Lets the collector take the targets of WeakRefs, though the present job has not ended. */
  forgetWeakTargets(): void;
  heapBytes(): number;

  /** The URL of a module that has named itself to `defineRoutine`. */
  moduleUrl(module: string): string;
  /** A value that changes whenever that module is evaluated anew. */
  evaluationOf(url: string): unknown;

  /** Whether it can tell that an environment is clean. If not, every thread is isolated. */
  readonly canPool: boolean;
  /** Why no thread can start, if none can. */
  threadRefusal(): Refusal | undefined;
  /** Call only where threads can start. */
  workerAbilities(): WorkerAbilities;
}

export interface WorkerAbilities {
  /** A Worker can be stopped while it runs JavaScript. */
  terminates: boolean;
  /** A Worker's `Limits` are applied. */
  hasLimits: boolean;
}

/** What all environments of one wasm backend have in common. */
export interface Program {
  module: object;
  memory: { buffer: SharedArrayBuffer };
}

/** The module's memory has at most this many pages of 64 KiB, as CMakeLists.txt says. */
export const MOST_WASM_PAGES = 16384;

/** Emscripten's output, and the clocks that it should read. */
export interface WasmFiles {
  /** Runs Emscripten's loader, which fills in the object that it is given. */
  load(settings: object): void;
  /** The compiled module, and a new shared memory. Only the first environment asks for them. */
  program(): Program;
  readonly clocks: object;
}

/** Tests of what an object is, whatever its prototype and properties claim. */
export interface Brands {
  isArrayBuffer(value: unknown): value is ArrayBuffer;
  isSharedArrayBuffer(value: unknown): value is SharedArrayBuffer;
  isAnyArrayBuffer(value: unknown): value is ArrayBufferLike;
  isMap(value: unknown): value is Map<unknown, unknown>;
  isSet(value: unknown): value is Set<unknown>;
  isDate(value: unknown): value is Date;
  isRegExp(value: unknown): value is RegExp;
  isBoxedPrimitive(value: unknown): boolean;
  isNativeError(value: unknown): value is Error;
  isProxy(value: unknown): boolean;
  isPromise(value: unknown): boolean;
  isWeakMap(value: unknown): boolean;
  isWeakSet(value: unknown): boolean;
}

/** `#host/values.js`: what the platform knows of the values that go between threads. */
export interface ValueHost {
  readonly brands: Brands;
  /** Whether it is an iterator or another rare kind of object that cloning refuses. */
  isExotic(value: object): boolean;
  /** Whether it is an object of the platform's that only cloning can copy, such as a CryptoKey. */
  isOpaque(value: object): boolean;
  /** Whether the platform clones the instances of this prototype in a way of its own. */
  clonesInstancesOf(prototype: object): boolean;
  /** Whether a long array surely has no named fields. Listing its keys would be slow. */
  hasOnlyElements(array: unknown[]): boolean;
  /** Whether a Uint8Array is a Node Buffer. */
  isBuffer(view: ArrayBufferView): boolean;
  /** The classes themselves, even where a test runner has replaced the globals. */
  readonly URL: typeof URL;
  readonly URLSearchParams: typeof URLSearchParams;
  /** Any value as text for the user. */
  inspect(value: unknown): string;
  syntaxErrorIn(code: string): Error | undefined;
}

export interface Port {
  postMessage(message: unknown, transfer?: readonly object[]): void;
  close(): void;
}

/** `#host/ports.js`. */
export interface PortHost {
  channel(): [Port, Port];
  isPort(value: unknown): value is Port;
  /** Whether the port was closed along with its other end, so that it cannot be transferred. */
  isClosed(port: Port): boolean;
  listen<Message>(
    port: Port,
    onMessage: (message: Message) => void,
    onUnreadable?: (error: Error) => void,
  ): void;
  onClose(port: Port, listener: () => void): void;
  /** Takes a message without the event loop. Browsers cannot. */
  readonly read?: <Message>(port: Port) => { message: Message } | undefined;
  /** Whether a port must wait inside an unread message, since it would close with its other end. */
  readonly closesPortsInPairs: boolean;
  /** A message's shared buffers may be lost if its sender ends before it has been read. */
  readonly losesUnreadBuffers: boolean;
  /** Only where a thread can reach a Worker by name, without the event loop. */
  readonly byName?: {
    /** `accept` gets one end of a new channel for each caller. */
    serve(name: string, accept: (port: Port) => void): void;
    /** `until` calls its function until that gives something, and sleeps on `wakeWord` in between. */
    connect(name: string, wakeWord: Int32Array, until: <T>(poll: () => T | undefined) => T): Port;
  };
  /**
   * Gives a function that calls `next` from the event loop, after unhandled rejections have been
   * reported. It leaves nothing alive that a check for leftovers would see.
   */
  deferral(next: () => void): () => void;
}

/** The limits of a Worker's JavaScript engine, by the names of Node's `resourceLimits`. */
export type Limits = Record<string, number | undefined>;

export interface Launch {
  /** The Worker's entry point gets a clone of this. */
  data: object;
  transfer: object[];
  limits: Limits;
  /** The words that `Status` names. */
  status: Int32Array;
  /** For a supervisor: the owner's end of the port that leads to it. */
  supervisorPort?: Port;
  /** Calls back once the Worker can be stopped without harm to other threads. */
  whenStoppable(stop: () => void): void;
  /** Whether, since then, it has entered a wait that it will never leave. */
  isParked(): boolean;
  /** The Worker has stopped for good. `error` is why, if it failed. */
  onExit(error?: unknown): void;
}

export interface HostWorker {
  /** The same as `Environment.id` inside it. */
  readonly id: number;
  terminate(): void;
  /** For a supervisor: blocks until it runs, where the caller could not hear of a failure later. */
  awaitStart(): void;
}

/** `#host/workers.js`: the side that starts threads. */
export interface WorkerHost {
  start(launch: Launch): HostWorker;
  /** How many Workers can usefully start at once. */
  parallelism(): number;
  /** Whether every Worker is being profiled, which works only for isolated threads. */
  readonly isProfiling: boolean;
  /** Whether a pool that another copy of the library started, from this file, can serve this copy. */
  readonly build: { file(): string; isSame(file: string): boolean };

  /** Call in a new pool's owner. `isDraining` says whether an ended thread has requests in flight. */
  beginOwning(flags: Int32Array, isDraining: () => boolean): void;
  /** Call in a new supervisor. */
  beginSupervising(flags: Int32Array): void;
  /**
   * Gives a function that tells the threads how the owner's output is set up now. `flush` should
   * pass what they have left for the owner to `writeOutput`.
   */
  routeOutput(flags: Int32Array, flush: () => void): () => void;
  writeOutput(bytes: Uint8Array): void;
  /** Gives the warnings that threads have asked the owner for. */
  warnInOwner(flags: Int32Array): void;
  /** Adds what a new Worker would inherit and a pooled environment would not. */
  withInherited(argument: unknown): unknown;

  /** Reports an error that no code may catch. The process ends unless something handles it. */
  raise(error: unknown): void;
  exit(): never;
}

export interface Caller {
  file: string;
  /** Absent when no file called, as under `node --eval`. */
  line?: number;
}

/** A function routine, as text. */
export interface FunctionSource extends Caller {
  expression: string;
  strict: boolean;
}

/** `#host/routines.js`: finding and loading the code of routines. */
export interface RoutineHost {
  /** The place from which the program called the library. */
  caller(): Caller;
  /** Turns a path into a URL, and leaves a URL or the name of a package as it is. */
  resolve(module: string): string;
  /** Undoes what a compiler has done to a function that would not work in another thread. */
  restore(expression: string): string;
  compile(source: FunctionSource): Compiled | Promise<Compiled>;
  /** `from` is the file that a package's name is relative to. */
  importModule(module: string, from: string | undefined): Promise<unknown>;
  /** Whether a module that a bundler has made for a Worker may have lost its exports. */
  readonly losesExports: boolean;
  /** How a routine gets the platform's module of this name, if there is one. */
  howToImport(name: string): string | undefined;
  /** The call of `defineRoutine` that works here, as a phrase for an error. */
  readonly howToDefine: string;
  /** How to start threads only from the main thread, as a phrase for an error. */
  readonly mainThreadTest: string;
}

export type Compiled = (argument: unknown, api: unknown) => unknown;

/** The running thread, as its environment sees it. */
export interface RunningThread {
  /** It has exited, been cancelled or failed, so its error listeners are no longer called. */
  readonly isExiting: boolean;
  /** Ends it with an error that nothing caught. */
  crash(error: unknown): void;
  /** Ends it by throwing through its routine. */
  exit(error: Error): never;
  /** Ends it at once, since the Worker is ending. */
  dieWithWorker(error: unknown, options: { runsHandlers: boolean }): void;
  /** Ends it after `terminate()`, and runs none of its handlers. */
  stop(): void;
}

/** What an event loop holds, apart from timers that do not keep it alive. */
export interface LoopCounts {
  /** Requests in progress, in libuv's thread pool or on a socket. */
  requests: number;
  /** Handles that keep the loop alive. */
  referenced: number;
  /** Open handles, referenced or not. */
  handles: number;
  /** Open handles other than async ones, such as message ports. */
  io: number;
}

/** What only the native backend can do for an environment. */
export interface NativeHooks {
  /** Asks libuv about the calling environment's event loop. */
  readLoop(): LoopCounts;
  /** Call after a routine has loaded an addon. Says whether it has thread-local storage. */
  noteAddon(path: string): boolean;
}

export interface EnvironmentSetup {
  readonly isPooled: boolean;
  readonly flags: Int32Array;
  readonly status: Int32Array;
  /** Present where pooled threads borrow the Worker's isolate. */
  readonly native: NativeHooks | undefined;
  running(): RunningThread | undefined;
  /** The bytes reach `WorkerHost.writeOutput` in the pool's owner. */
  leaveOutput(bytes: Uint8Array): void;
  /** Adds or removes one reason to keep the event loop alive. */
  holdLoop(more: boolean): void;
}

/** What an environment's event loop holds. */
export interface Work {
  /** Whether a request, such as a read of a file, is in flight. */
  readonly hasRequests: boolean;
  /** Whether a routine has loaded an addon, which may abort if its requests are dropped. */
  readonly hasAddon: boolean;
  /** Whether anything but the library's own timers can still call JavaScript. */
  canWake(ownTimers: number): boolean;
  /** Tells the routine's listeners that the loop has run dry. */
  announceDry(): void;
  /** Keeps every timer and continuation from running. */
  suspend(): void;
  /** Drops timers and handles, and lets requests finish. `onEnd` gets what was dropped or is left. */
  drain(patience: number, onEnd: (leftover: Leftover | undefined) => void): void;
}

/** `#host/environment.js` exports `openEnvironment`, which gives this: a Worker that runs threads. */
export interface Environment {
  readonly id: number;
  /** Absent where the event loop cannot be read. */
  readonly work: Work | undefined;
  /** Calls `start` in surroundings that owe nothing to the thread before. */
  beginThread(start: () => void, sharesWasmMemory: boolean): void;
  /** The reverse of `WorkerHost.withInherited`. Gives the argument. */
  takeInherited(sent: unknown): unknown;
  /** Gives a promise while output that the thread has begun is still being written. */
  flush(): Promise<void> | undefined;
  /** Call with whatever cuts a routine short, since it may have broken a module that was loading. */
  noteInterruption(error?: unknown): void;
  /** Whether a module has failed to load, which the platform would remember for later threads. */
  hasFailedLoad(): boolean;
  /** Calls `start` so that `blame` gives `owner` for the uncaught errors of whatever it begins. */
  runAs<T>(owner: object, start: () => T): T;
  /** Call while an uncaught error is being handled. Gives nothing if it cannot tell. */
  blame(): object | undefined;
  /** Whether the running code is the callback of a request. */
  isInRequestCallback(): boolean;
  /** Runs the ticks and microtasks that are due, from a place where the platform would not. */
  runTicks(): void;
  /** Tells the thread's listeners that the environment is ending. May throw what they throw. */
  announceExit(): void;
  endThread(): void;
  /** What the next thread could notice. A drain has just read the loop, so that can be left out. */
  findLeak(isAfterDrain: boolean): RetirementReason | undefined;
  /** Whether a CPU profile that is running in the process could be this environment's. */
  mayBeProfiled(): boolean;
  /** The bytes by which its memory has grown since it started. */
  growth(): number;
  /** Ends the Worker. */
  exit(): void;
}

export function unsettledError(timer: 'timer' | 'referenced timer'): Error {
  const message = `The routine can never finish: it awaits a promise, and no ${timer}, request or open handle is left that could settle it`;
  return Object.assign(new Error(message), { code: 'ERR_THREAD_UNSETTLED' });
}
