// Tracks what a thread has started that could still call JavaScript after it has ended. A browser
// lists none of that, so the functions that start such things are wrapped.
import type { Leftover } from '../flags.js';
import { RealPromise } from '../host.js';
import { surroundings } from './surroundings.js';

type Call = (...args: unknown[]) => unknown;
type Wrapper = (call: Call, self: object, args: unknown[]) => unknown;

/** Classes whose instances send events until they are closed. */
const CONNECTIONS = ['WebSocket', 'EventSource', 'Worker', 'WebTransport', 'BroadcastChannel'];
const PROMISING_GLOBALS = ['fetch', 'createImageBitmap'];
/** Namespaces and classes whose methods give promises that the browser settles. */
const PROMISING =
  `WebAssembly Blob Cache CacheStorage FileSystemDirectoryHandle FileSystemFileHandle
  FontFace GPU GPUAdapter GPUBuffer GPUQueue LockManager OffscreenCanvas ReadableStream
  ReadableStreamDefaultReader Request Response Scheduler StorageManager SubtleCrypto
  WritableStreamDefaultWriter`.split(/\s+/);

const globalNamed = (name: string) => Reflect.get(globalThis, name);

/** A method that this browser lacks is left alone. */
function wrap(owner: object | undefined, name: string, apply: Wrapper): void {
  const method = owner && Reflect.get(owner, name);
  if (owner && method) Reflect.set(owner, name, new Proxy(method, { apply }));
}

// The Worker's own URL is a blob's or the library's, and means nothing to a routine.
function withAbsoluteUrl(args: unknown[], at = 0): unknown[] {
  const url = args[at];
  if (typeof url !== 'string' || !URL.canParse(url, surroundings.base)) return args;
  return args.with(at, new URL(url, surroundings.base).href);
}

function watchTimers(): Set<unknown> {
  const live = new Set<unknown>();
  function follow(set: string, clear: string, repeats: boolean, keyOf = (id: unknown) => id): void {
    wrap(globalThis, set, (call, _, [callback, ...rest]) => {
      function fire(this: unknown, ...args: unknown[]): void {
        if (!repeats) live.delete(keyOf(id));
        Reflect.apply(callback as Call, this, args);
      }
      const id = call(typeof callback === 'function' ? fire : callback, ...rest);
      live.add(keyOf(id));
      return id;
    });
    wrap(globalThis, clear, (call, _, [id]) => {
      live.delete(keyOf(id));
      return call(id);
    });
  }
  follow('setTimeout', 'clearTimeout', false);
  follow('setInterval', 'clearInterval', true);
  follow('requestAnimationFrame', 'cancelAnimationFrame', false, (id) => `frame ${id}`);
  wrap(AbortSignal, 'timeout', (call, self, args) => {
    const signal = Reflect.apply(call, self, args) as AbortSignal;
    live.add(signal);
    signal.addEventListener('abort', () => live.delete(signal));
    return signal;
  });
  return live;
}

function watchPromises(): Set<unknown> {
  const pending = new Set<unknown>();
  const follow = (promise: Promise<unknown>) => {
    pending.add(promise);
    return promise.finally(() => pending.delete(promise));
  };
  const following: Wrapper = (call, self, args) => {
    const result = Reflect.apply(call, self, args);
    return result instanceof RealPromise ? follow(result) : result;
  };
  for (const name of PROMISING_GLOBALS)
    wrap(globalThis, name, (call, _, args) => following(call, globalThis, withAbsoluteUrl(args)));
  for (const owner of PROMISING.map(
    (name) => globalNamed(name)?.prototype ?? globalNamed(name) ?? {},
  )) {
    for (const [name, { value }] of Object.entries(Object.getOwnPropertyDescriptors(owner)))
      if (typeof value === 'function' && !value.prototype) wrap(owner, name, following);
  }
  wrap(Atomics, 'waitAsync', (call, self, args) => {
    const wait = Reflect.apply(call, self, args) as { async: boolean; value: Promise<unknown> };
    if (wait.async) follow(wait.value);
    return wait;
  });
  return pending;
}

function watchHandles(): Set<unknown> {
  const open = new Set<unknown>();
  const after =
    (note: (self: object) => unknown): Wrapper =>
    (call, self, args) => {
      const result = Reflect.apply(call, self, args);
      note(self);
      return result;
    };
  const [opening, closing] = [after((self) => open.add(self)), after((self) => open.delete(self))];
  for (const name of [...CONNECTIONS, 'Request'].filter(globalNamed)) {
    const construct: ProxyHandler<Call>['construct'] = (type, args, target) => {
      const made = Reflect.construct(
        type,
        name === 'BroadcastChannel' ? args : withAbsoluteUrl(args),
        target,
      );
      if (name !== 'Request') open.add(made);
      return made;
    };
    for (const method of ['close', 'terminate']) wrap(globalNamed(name).prototype, method, closing);
    Reflect.set(globalThis, name, new Proxy(globalNamed(name), { construct }));
  }
  // A port delivers once it is started, which setting `onmessage` does too.
  const port = MessagePort.prototype;
  const { set } = Object.getOwnPropertyDescriptor(port, 'onmessage') as { set: Call };
  Object.defineProperty(port, 'onmessage', { set: new Proxy(set, { apply: opening }) });
  wrap(port, 'start', opening);
  wrap(port, 'close', closing);
  wrap(PerformanceObserver.prototype, 'observe', opening);
  wrap(PerformanceObserver.prototype, 'disconnect', closing);
  // A database tells nobody when its requests are done, so a thread that opens one spends the Worker.
  wrap(globalNamed('IDBFactory')?.prototype, 'open', opening);
  const untilLoadEnd = after((self) => {
    open.add(self);
    (self as EventTarget).addEventListener('loadend', () => open.delete(self));
  });
  wrap(XMLHttpRequest.prototype, 'open', (call, self, args) =>
    untilLoadEnd(call, self, withAbsoluteUrl(args, 1)),
  );
  for (const kind of ['ArrayBuffer', 'DataURL', 'Text'])
    wrap(FileReader.prototype, `readAs${kind}`, untilLoadEnd);
  return open;
}

/** Gives a function that names a kind of work which is still there, if any is. */
export function watchLeftovers(): () => Leftover | undefined {
  const [timers, promises, handles] = [watchTimers(), watchPromises(), watchHandles()];
  return () => {
    if (timers.size > 0) return 'timer';
    if (promises.size > 0) return 'request';
    return handles.size > 0 ? 'handle' : undefined;
  };
}
