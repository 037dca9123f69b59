import {
  BroadcastChannel,
  MessageChannel,
  MessagePort,
  receiveMessageOnPort,
  threadId,
} from 'node:worker_threads';
import type { Port, PortHost } from '../host.js';
import { HAS_NODE_INTERNALS } from './engine.js';
import { realClocks, realTimers } from './intrinsics.js';

function channel(): [Port, Port] {
  const { port1, port2 } = new MessageChannel();
  return [port1 as Port, port2 as Port];
}

// A BroadcastChannel takes no transfer list. The port inside it does, while it has just one peer.
function portInside(broadcast: BroadcastChannel): Port {
  const key = Object.getOwnPropertySymbols(broadcast).find((it) => it.description === 'kHandle');
  return key ? Reflect.get(broadcast, key) : (broadcast as unknown as Port);
}

// A caller broadcasts on the served name, and is answered on a name that is never used again.
const byName: PortHost['byName'] = {
  serve(name, accept) {
    new BroadcastChannel(name).onmessage = ({ data: { caller, wakeWord } }) => {
      const [ours, theirs] = channel();
      const answers = new BroadcastChannel(`${name}:${caller}`);
      accept(ours);
      portInside(answers).postMessage(theirs, [theirs]);
      answers.close();
      Atomics.add(wakeWord, 0, 1);
      Atomics.notify(wakeWord, 0);
    };
  },
  connect(name, wakeWord, until) {
    const requests = new BroadcastChannel(name);
    const caller = `${threadId}:${realClocks.hrtime.bigint()}`;
    const answers = new BroadcastChannel(`${name}:${caller}`);
    try {
      requests.postMessage({ caller, wakeWord });
      return until(() => receiveMessageOnPort(answers as unknown as MessagePort)?.message);
    } finally {
      requests.close();
      answers.close();
    }
  },
};

export const ports: PortHost = {
  channel,
  isPort: (value): value is Port => value instanceof MessagePort,
  // A list that names a port twice is always refused, and the reason shows the port's state.
  isClosed(port) {
    try {
      structuredClone(0, { transfer: [port, port] as never });
    } catch (error) {
      return /detached/.test((error as Error).message);
    }
    return false;
  },
  listen(port, onMessage, onUnreadable) {
    if (onUnreadable) (port as MessagePort).on('messageerror', onUnreadable);
    (port as MessagePort).on('message', onMessage);
  },
  onClose: (port, listener) => (port as MessagePort).once('close', listener),
  read: (port) => receiveMessageOnPort(port as MessagePort),
  losesUnreadBuffers: false,
  closesPortsInPairs: HAS_NODE_INTERNALS,
  // Only Node lets a blocked thread read a BroadcastChannel.
  byName: HAS_NODE_INTERNALS ? byName : undefined,
  deferral(next) {
    // Deno can deliver a port's message before it reports an unhandled rejection.
    if (!HAS_NODE_INTERNALS) return () => realTimers.setImmediate(next);
    const { port1, port2 } = new MessageChannel();
    const unref = port1.unref.bind(port1);
    port1.on('message', () => {
      unref();
      next();
    });
    unref();
    return () => {
      port1.ref();
      port2.postMessage(0);
    };
  },
};
