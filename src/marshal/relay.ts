// The relay holds what only a message port can carry, from when it is sent until it is read.
//
// A port's messages wait at the thread that owns it, and nobody else can take them. But the reader
// of a result or of a channel is not known when the value is written. So the writer leaves the
// externals here, in the pool's supervisor, whose event loop is never blocked, and the reader asks
// for them. The one reader that is known beforehand is the idle environment that a new thread gets.
// The pool's owner has a link to each environment for that, which it fetches from here once.
//
// A Worker's pool ends with that Worker, so its values are left with the main thread's relay, if
// there is one.

import {
  BroadcastChannel,
  MessageChannel,
  type MessagePort,
  type TransferListItem,
} from 'node:worker_threads';
import { realTimers } from '../backend/intrinsics.js';
import type { Runtime } from '../runtime/runtime.js';
import {
  type Contents,
  type Delivery,
  type Label,
  publicChannelName,
  type Request,
} from './relay-client.js';

type Answer = (delivery: Delivery) => void;

const SWEEP_MS = 1000;

function post(port: MessagePort, delivery: Delivery): void {
  try {
    port.postMessage(
      delivery,
      ('transfer' in delivery ? delivery.transfer : []) as TransferListItem[],
    );
  } catch (error) {
    port.postMessage({ failure: (error as Error).message } satisfies Delivery);
  }
}

// A BroadcastChannel takes no transfer list. The port inside it does, while it has just one peer.
function portInside(channel: BroadcastChannel): MessagePort {
  const key = Object.getOwnPropertySymbols(channel).find((it) => it.description === 'kHandle');
  return key ? Reflect.get(channel, key) : (channel as unknown as MessagePort);
}

export class MessageRelay {
  readonly #runtime: Runtime;
  readonly #deposits = new Map<number, { receipt: number; delivery: Delivery }>();
  /** A request can overtake its deposit, since they come through different ports. */
  readonly #early = new Map<number, Answer>();
  readonly #labels = new WeakMap<MessagePort, Label>();
  readonly #links = new Map<number, MessagePort>();
  /** What is transferred to a closed port is freed at once, and not at the next collection. */
  readonly #nowhere = new MessageChannel().port1;
  #sweep: NodeJS.Timeout | undefined;

  constructor(runtime: Runtime, pool: number) {
    this.#runtime = runtime;
    this.#nowhere.close();
    const name = publicChannelName(runtime, pool);
    new BroadcastChannel(name).onmessage = ({ data }) =>
      this.#request(data, (delivery) => {
        const channel = new BroadcastChannel(`${name}:${data.collect}`);
        post(portInside(channel), delivery);
        channel.close();
      });
  }

  receive(port: MessagePort, message: Label | Contents | Request): void {
    if ('collect' in message) this.#request(message, (delivery) => post(port, delivery));
    else if ('externals' in message) this.#store(port, message);
    else this.#labels.set(port, message);
  }

  receiveUnreadable(port: MessagePort, error: Error): void {
    this.#store(port, { failure: error.message });
  }

  /** Keeps the owner's end of a link until it is fetched, or its Worker has ended. */
  keepLink(worker: number, link: MessagePort): void {
    this.#links.set(worker, link);
    link.once('close', () => this.#links.delete(worker));
  }

  #request({ collect: key, forDeposit, wakeWord }: Request, send: Answer): void {
    const answer: Answer = (delivery) => {
      send(delivery);
      Atomics.add(wakeWord, 0, 1);
      Atomics.notify(wakeWord, 0);
    };
    if (forDeposit) {
      const { port1, port2 } = new MessageChannel();
      port1.on('message', (message) => this.receive(port1, message));
      port1.on('messageerror', (error) => this.receiveUnreadable(port1, error));
      answer({ externals: [port2], transfer: [port2] });
    } else if (key < 0) {
      const link = this.#links.get(-key);
      const externals = link ? [link] : [];
      answer({ externals, transfer: externals });
    } else {
      this.#early.set(key, answer);
      this.#deliver(key);
    }
  }

  #store(port: MessagePort, delivery: Delivery): void {
    const label = this.#labels.get(port);
    if (!label) return;
    this.#deposits.set(label.key, { receipt: label.receipt, delivery });
    this.#deliver(label.key);
    this.#sweep ??= realTimers.setInterval(() => this.#dropUnwanted(), SWEEP_MS);
  }

  #deliver(key: number): void {
    const deposit = this.#deposits.get(key);
    const answer = this.#early.get(key);
    if (!deposit || !answer) return;
    this.#deposits.delete(key);
    this.#early.delete(key);
    answer(deposit.delivery);
  }

  #dropUnwanted(): void {
    for (const [key, { receipt, delivery }] of this.#deposits) {
      if (this.#runtime.shim.object_serial(receipt) === key) continue;
      this.#deposits.delete(key);
      post(this.#nowhere, delivery);
    }
    if (this.#deposits.size > 0) return;
    realTimers.clearInterval(this.#sweep);
    this.#sweep = undefined;
  }
}
