// Sets up a Web Worker to run threads.
import { type Environment, type EnvironmentSetup, THREAD_EXIT } from '../host.js';
import { watchLeftovers } from './leftovers.js';
import { ports } from './ports.js';
import { hasFailedLoad } from './routines.js';
import { surroundings } from './surroundings.js';
import { openImmediates } from './timers.js';

const WATCHED_GLOBALS = [
  'onerror',
  'onunhandledrejection',
  'onmessage',
  'setTimeout',
  'fetch',
  'Date',
];
const WATCHED_CONSOLE = ['log', 'info', 'debug', 'warn', 'error'] as const;

const nothing = (): undefined => undefined;

/**
 * Sends the errors that nothing handles to the running thread's joiner. A routine handles one as a
 * Worker does, with a listener that calls preventDefault(). Gives a test of whether it has left one.
 */
function catchUncaught({ running }: EnvironmentSetup): () => boolean {
  const { addEventListener, removeEventListener } = EventTarget.prototype;
  const listeners = new Set<unknown>();
  function onUncaught(event: Event): void {
    const thread = running();
    if (!thread || (event.defaultPrevented && !thread.isExiting)) return;
    event.preventDefault();
    const { error, message, reason } = event as ErrorEvent & PromiseRejectionEvent;
    thread.crash(event.type === 'error' ? (error ?? new Error(message)) : reason);
  }
  // Listeners are called in the order in which they were added, and this one must be the last.
  function listenLast(): void {
    for (const type of ['error', 'unhandledrejection']) {
      removeEventListener.call(globalThis, type, onUncaught);
      addEventListener.call(globalThis, type, onUncaught);
    }
  }
  Object.assign(globalThis, {
    addEventListener(...args: Parameters<typeof addEventListener>) {
      addEventListener.apply(globalThis, args);
      listeners.add(args[1]);
      listenLast();
    },
    removeEventListener(...args: Parameters<typeof removeEventListener>) {
      removeEventListener.apply(globalThis, args);
      listeners.delete(args[1]);
    },
  });
  listenLast();
  return () => listeners.size > 0;
}

/** Gives a test of whether any of these properties has been replaced. */
function watchProperties(owner: object, names: readonly string[]): () => boolean {
  const before = names.map((name) => Reflect.get(owner, name));
  return () => names.some((name, index) => Reflect.get(owner, name) !== before[index]);
}

// Browsers do not track who began what. An error is surely a job's own only if nothing of an earlier
// job's was left when it started, not even a rejection that was yet to be reported.
function blaming(isClean: () => boolean): Pick<Environment, 'runAs' | 'blame'> {
  let suspect: object | undefined;
  let isUnsettled = false;
  const settleSoon = ports.deferral(() => (isUnsettled = false));
  return {
    runAs(owner, start) {
      suspect = !isUnsettled && isClean() ? owner : undefined;
      if (!isUnsettled) settleSoon();
      isUnsettled = true;
      return start();
    },
    blame: () => suspect,
  };
}

export function openEnvironment(setup: EnvironmentSetup): Environment {
  const { close } = globalThis;
  openImmediates();
  Object.defineProperty(globalThis, 'location', {
    value: new URL(surroundings.base),
    configurable: true,
  });
  const findLeftover = watchLeftovers();
  const changes = [
    catchUncaught(setup),
    watchProperties(globalThis, WATCHED_GLOBALS),
    watchProperties(console, WATCHED_CONSOLE),
  ];
  let keepsOldExit = false;
  return {
    id: surroundings.id,
    work: undefined,
    beginThread: (start) => start(),
    takeInherited: (sent) => sent,
    flush: nothing,
    noteInterruption(error) {
      keepsOldExit ||= error === THREAD_EXIT;
    },
    hasFailedLoad: () => keepsOldExit || hasFailedLoad(),
    ...blaming(() => !findLeftover()),
    isInRequestCallback: () => false,
    runTicks: nothing,
    announceExit: nothing,
    endThread: nothing,
    findLeak: () => (changes.some((hasChanged) => hasChanged()) ? 'process' : findLeftover()),
    mayBeProfiled: () => false,
    growth: () => 0,
    exit: () => close(),
  };
}
