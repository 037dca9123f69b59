import type { Port, PortHost } from '../host.js';
import { timers } from './timers.js';

const { MessageChannel } = globalThis;
// Taken before an environment wraps them to count what a routine has opened.
const { addEventListener } = EventTarget.prototype;
const { start } = MessagePort.prototype;

export const ports: PortHost = {
  channel() {
    const { port1, port2 } = new MessageChannel();
    return [port1 as Port, port2 as Port];
  },
  isPort: (value): value is Port => value instanceof MessagePort,
  isClosed: () => false,
  listen(port, onMessage, onUnreadable) {
    addEventListener.call(port, 'message', (event) => onMessage((event as MessageEvent).data));
    addEventListener.call(port, 'messageerror', () =>
      onUnreadable?.(new Error('the browser could not read it in a Worker')),
    );
    start.call(port);
  },
  // No browser can be relied on to report it.
  onClose() {},
  closesPortsInPairs: false,
  // Firefox does.
  losesUnreadBuffers: true,
  // A rejection is reported by a task that is queued only once the present one has ended. So the
  // first immediate may come before it, and the second cannot.
  deferral(next) {
    const second = () => timers.setImmediate(next);
    return () => timers.setImmediate(second);
  },
};
