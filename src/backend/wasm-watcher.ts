import { host } from '#host/basics.js';
import { type Program, RealPromise, type Timer } from '../host/host.js';
import type { Watcher } from './backend.js';
import type { Exports } from './emscripten.js';

// This is saved at load, because an environment later wraps it to count a routine's calls.
const { waitAsync } = Atomics;

/** Gives a switch that holds the event loop open, which Atomics.waitAsync does not. */
function loopAnchor(): (alive: boolean) => void {
  let anchor: Timer | undefined;
  return (alive) => {
    host.timers.clearInterval(anchor);
    if (alive) anchor = host.timers.setInterval(() => {}, 2 ** 30);
  };
}

/** Firefox settles a wait as soon as the same thread notifies it. V8 leaves that to a later task. */
function probeWakesAtOnce(): Promise<unknown> {
  const word = new Int32Array(new SharedArrayBuffer(4));
  const { value } = waitAsync(word, 0, 0);
  Atomics.notify(word, 0);
  return RealPromise.race([value, false]);
}

export function wasmWatcher(exports: Exports, memory: Program['memory']): Watcher {
  let words = new Int32Array(memory.buffer);
  const watched = new Map<number, number>();
  let handler: (watch: number) => void;
  let wakesAtOnce = true;
  return {
    setWatchHandler(given) {
      handler = given;
      probeWakesAtOnce().then((answer) => (wakesAtOnce = answer !== false));
    },
    watch(watch, id, seen, timeout) {
      const word = exports.wasm_event_address(id) / 4;
      if (word >= words.length) words = new Int32Array(memory.buffer);
      const { async, value } = waitAsync(words, word, seen, timeout);
      const fire = () => watched.delete(watch) && handler(watch);
      watched.set(watch, word);
      // From a microtask, a busy object would keep the event loop from turning, and a task could
      // take a lock while the code that released it runs on.
      const fireLater = () => host.timers.setImmediate(fire);
      if (async) value.then(() => (wakesAtOnce ? fireLater() : fire()));
      else fireLater();
      return 0;
    },
    unwatch(watch) {
      const word = watched.get(watch);
      watched.delete(watch);
      // V8 can drop a waiter only by waking it. Other watches of this word fire early, which is
      // harmless.
      if (word !== undefined) Atomics.notify(words, word);
    },
    keepLoopAlive: loopAnchor(),
  };
}
