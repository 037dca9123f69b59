import { host } from '#host/basics.js';
import type { Program, Timer } from '../host/host.js';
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

export function wasmWatcher(exports: Exports, memory: Program['memory']): Watcher {
  let words = new Int32Array(memory.buffer);
  const watched = new Map<number, number>();
  let handler: (watch: number) => void;
  return {
    setWatchHandler(given) {
      handler = given;
    },
    watch(watch, id, seen, timeout) {
      const word = exports.wasm_event_address(id) / 4;
      if (word >= words.length) words = new Int32Array(memory.buffer);
      const { async, value } = waitAsync(words, word, seen, timeout);
      const fire = () => watched.delete(watch) && handler(watch);
      watched.set(watch, word);
      if (async) value.then(fire);
      // With a microtask here, a busy object would keep the event loop from turning.
      else host.timers.setImmediate(fire);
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
