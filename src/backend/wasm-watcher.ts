import type { Backend } from './backend.js';
import type { Exports } from './emscripten.js';

type Watcher = Pick<Backend, 'setWatchHandler' | 'watch' | 'unwatch' | 'keepLoopAlive'>;

/** Gives a switch that holds the event loop open, which Atomics.waitAsync does not. */
export function loopAnchor(): (alive: boolean) => void {
  let channel: InstanceType<typeof MessageChannel> | undefined;
  return (alive) => {
    if (alive) {
      channel ??= new MessageChannel();
      channel.port1.ref();
    } else {
      channel?.port1.unref();
    }
  };
}

export function wasmWatcher(exports: Exports, memory: SharedArrayBuffer): Watcher {
  const words = new Int32Array(memory);
  const watched = new Map<number, number>();
  let handler: (watch: number) => void;
  return {
    setWatchHandler(given) {
      handler = given;
    },
    watch(watch, id, seen, timeout) {
      const word = exports.wasm_event_address(id) / 4;
      const { async, value } = Atomics.waitAsync(words, word, seen, timeout);
      const fire = () => watched.delete(watch) && handler(watch);
      watched.set(watch, word);
      if (async) value.then(fire);
      // Not a microtask: a busy object would then keep the event loop from turning.
      else setImmediate(fire);
      return 0;
    },
    unwatch(watch) {
      const word = watched.get(watch);
      watched.delete(watch);
      // V8 can only drop a waiter by waking it. The others that wake go back to sleep.
      if (word !== undefined) Atomics.notify(words, word);
    },
    keepLoopAlive: loopAnchor(),
  };
}
