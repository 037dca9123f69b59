// The relay holds what only a message port can carry, from when it is sent until it is read.
//
// A port's messages wait at the thread that owns it, and nobody else can take them. But the reader
// of a result or of a channel is not known when the value is written. So the writer leaves the
// externals here, in the pool's supervisor, whose event loop is never blocked, and the reader asks
// for them. The one reader that is known beforehand is the idle environment that a new thread gets.
// The pool's owner has a link to each environment for that, which it fetches from here once.
//
// A Worker's pool ends with that Worker, so its values are left with the main thread's relay, if
// there is one. A thread of another pool first asks that relay for a port, by name.

import { host } from '#host/basics.js';
import { ports } from '#host/ports.js';
import type { Port, Timer } from '../host/host.js';
import type { Runtime } from '../runtime/runtime.js';
import { brands } from './brands.js';
import {
  type Answer,
  type Contents,
  type Delivery,
  type Label,
  type Request,
  relayName,
} from './relay-client.js';

type Reply = (delivery: Delivery) => void;

const SWEEP_MS = 1000;

function post(port: Port, key: number, delivery: Delivery): void {
  try {
    port.postMessage({ ...delivery, key }, 'transfer' in delivery ? delivery.transfer : []);
  } catch (error) {
    port.postMessage({ failure: (error as Error).message, key } satisfies Answer);
  }
}

function copyOf(delivery: Delivery): Delivery {
  if ('failure' in delivery) return delivery;
  if (delivery.transfer.every(brands.isArrayBuffer)) return { ...delivery, transfer: [] };
  return { failure: 'a claim cannot copy a port or a stream; take this value with receive' };
}

function raise(word: Int32Array): void {
  Atomics.add(word, 0, 1);
  Atomics.notify(word, 0);
}

export class MessageRelay {
  readonly #runtime: Runtime;
  readonly #deposits = new Map<number, { receipt: number; delivery: Delivery }>();
  /** A request can overtake its deposit, since they come through different ports. */
  readonly #early = new Map<number, { answer: Reply; keeps?: boolean }>();
  readonly #labels = new WeakMap<Port, Label>();
  readonly #links = new Map<number, Port>();
  /** What is transferred to a closed port is freed at once, and not at the next collection. */
  readonly #nowhere = ports.channel()[0];
  #sweep: Timer | undefined;

  constructor(runtime: Runtime, pool: number) {
    this.#runtime = runtime;
    this.#nowhere.close();
    ports.byName?.serve(relayName(runtime, pool), (port) => this.listen(port));
  }

  /** Serves a port. A message that `isForOther` takes is none of the relay's. */
  listen(port: Port, isForOther?: (message: unknown) => boolean): void {
    const receive = (message: Label | Contents | Request) => {
      if (isForOther?.(message)) return;
      if ('collect' in message) this.#request(port, message);
      else if ('externals' in message) this.#store(port, message);
      else this.#labels.set(port, message);
    };
    ports.listen(port, receive, (error) => this.#store(port, { failure: error.message }));
  }

  /** Keeps the owner's end of a link until it is fetched, or its Worker has ended. */
  keepLink(worker: number, link: Port): void {
    this.#links.set(worker, link);
    ports.onClose(link, () => this.#links.delete(worker));
  }

  #request(port: Port, { collect: key, keeps, wakeWord }: Request): void {
    const answer: Reply = (delivery) => {
      post(port, key, delivery);
      raise(wakeWord);
    };
    if (key < 0) {
      const link = this.#links.get(-key);
      const externals = link ? [link] : [];
      answer({ externals, transfer: externals });
    } else {
      this.#early.set(key, { answer, keeps });
      this.#deliver(key);
    }
  }

  #store(port: Port, delivery: Delivery): void {
    const label = this.#labels.get(port);
    if (!label) return;
    this.#deposits.set(label.key, { receipt: label.receipt, delivery });
    if (label.wakeWord) raise(label.wakeWord);
    this.#deliver(label.key);
    this.#sweep ??= host.timers.setInterval(() => this.#dropUnwanted(), SWEEP_MS);
  }

  #deliver(key: number): void {
    const deposit = this.#deposits.get(key);
    const request = this.#early.get(key);
    if (!deposit || !request) return;
    if (!request.keeps) this.#deposits.delete(key);
    this.#early.delete(key);
    request.answer(request.keeps ? copyOf(deposit.delivery) : deposit.delivery);
  }

  #dropUnwanted(): void {
    for (const [key, { receipt, delivery }] of this.#deposits) {
      if (this.#runtime.shim.object_serial(receipt) === key) continue;
      this.#deposits.delete(key);
      post(this.#nowhere, key, delivery);
    }
    if (this.#deposits.size > 0) return;
    host.timers.clearInterval(this.#sweep);
    this.#sweep = undefined;
  }
}
