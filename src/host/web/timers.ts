// The browser's timers in the shape of Node's. Nothing keeps a page alive, so `unref` does nothing.
import type { Timer, Timers } from '../host.js';

const { setTimeout, clearTimeout, setInterval, MessageChannel } = globalThis;

class WebTimer implements Timer {
  id = 0;

  constructor(public callback?: () => void) {}

  unref(): Timer {
    return this;
  }
}

// A message to oneself is the only task that browsers neither delay nor throttle in a hidden tab.
const immediates: WebTimer[] = [];
let sender: MessagePort | undefined;

/** Call before anything watches for new ports, which would take this one for a routine's. */
export function openImmediates(): MessagePort {
  if (sender) return sender;
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => immediates.shift()?.callback?.();
  sender = port2;
  return sender;
}

const clear = (timer: Timer | undefined) => clearTimeout((timer as WebTimer | undefined)?.id);

export const timers: Timers = {
  setTimeout: (callback, ms) => Object.assign(new WebTimer(), { id: setTimeout(callback, ms) }),
  setInterval: (callback, ms) => Object.assign(new WebTimer(), { id: setInterval(callback, ms) }),
  clearTimeout: clear,
  clearInterval: clear,
  setImmediate(callback) {
    openImmediates().postMessage(0);
    return immediates[immediates.push(new WebTimer(callback)) - 1];
  },
  clearImmediate(timer) {
    if (timer) (timer as WebTimer).callback = undefined;
  },
};
