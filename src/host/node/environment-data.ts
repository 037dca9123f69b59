// A Worker inherits what `setEnvironmentData` has set when it starts, but environments start early
// and serve many threads. So what has been set since the pool started travels with each argument.
import workerThreads, {
  getEnvironmentData,
  MessagePort,
  setEnvironmentData,
} from 'node:worker_threads';
import { sharedValue } from '../copies.js';
import { host } from './basics.js';

type Key = Parameters<typeof getEnvironmentData>[0];
type Value = Parameters<typeof setEnvironmentData>[1];

const CHANGES = 'posix-threads environment data';

/** The keys that have been set, each with what it held before. */
const changed = sharedValue(
  host,
  'environment-data',
  () => true,
  () => new Map<Key, Value>(),
);

function noteChange(key: Key): void {
  if (!changed.has(key)) changed.set(key, getEnvironmentData(key));
}

function noteCalls(owner: object, name: string): void {
  const apply = (set: typeof setEnvironmentData, self: unknown, args: [Key, Value]) => {
    noteChange(args[0]);
    return Reflect.apply(set, self, args);
  };
  const value = new Proxy(Reflect.get(owner, name), { apply });
  Reflect.defineProperty(owner, name, { value, writable: true, configurable: true });
}

/** Call in an environment, before any routine can have taken the function. */
export const watchOwnData = (): void => noteCalls(workerThreads, 'setEnvironmentData');

/**
 * In a pool's owner the function may be in use already, so its Map is watched instead. Node shows
 * that Map only in the first message to a new Worker, which `start` must make.
 */
export function watchOwnersData<T>(start: () => T): T {
  const { prototype } = MessagePort;
  const { postMessage } = prototype;
  let data: object | undefined;
  Reflect.set(
    prototype,
    'postMessage',
    function (this: MessagePort, ...args: Parameters<typeof postMessage>) {
      data ??= args[0]?.environmentData;
      return Reflect.apply(postMessage, this, args);
    },
  );
  try {
    return start();
  } finally {
    Reflect.set(prototype, 'postMessage', postMessage);
    if (data) for (const name of ['set', 'delete']) noteCalls(data, name);
  }
}

export function withEnvironmentData(argument: unknown): unknown {
  if (changed.size === 0) return argument;
  return {
    arg: argument,
    [CHANGES]: [...changed.keys()].map((key) => [key, getEnvironmentData(key)]),
  };
}

/** Undoes the last thread's changes, makes this one's, and gives its argument. */
export function takeEnvironmentData(sent: unknown): unknown {
  if (changed.size > 0) {
    for (const [key, value] of changed) setEnvironmentData(key, value);
    changed.clear();
  }
  if (typeof sent !== 'object' || sent === null || !Object.hasOwn(sent, CHANGES)) return sent;
  const { arg, [CHANGES]: changes } = sent as { arg: unknown; [CHANGES]: [Key, Value][] };
  for (const [key, value] of changes) {
    noteChange(key);
    setEnvironmentData(key, value);
  }
  return arg;
}
