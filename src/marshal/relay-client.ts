// How externals reach the relay, and come back from it: see relay.ts.

import { host } from '#host/basics.js';
import { ports } from '#host/ports.js';
import type { Backend } from '../backend/backend.js';
import { type Port, RealPromise } from '../host/host.js';
import type { Runtime } from '../runtime/runtime.js';
import { brands } from './brands.js';

/** Once the receipt's serial is no longer `key`, nobody can ask for the externals. */
export interface Label {
  key: number;
  receipt: number;
  /** Is raised once the relay has read the contents. */
  wakeWord?: Int32Array;
}

export interface Contents {
  externals: object[];
  transfer: object[];
  /** The only external is a port, whose one message is the real ones. */
  isSealed?: boolean;
}

export type Deposit = Label & Contents;

/** Asks for a deposit by its key, or for the link to an environment by its negated Worker id. */
export interface Request {
  collect: number;
  /** Asks for a copy, since the value is claimed and may be read again. */
  keeps?: boolean;
  wakeWord: Int32Array;
}

export type Delivery = Contents | { failure: string };

/** A delivery, with the key that was asked for. */
export type Answer = Delivery & { key: number };

/** What an environment has of the pool that its threads run in. */
export interface Connection {
  readonly id: number;
  /** Leads to the supervisor. */
  readonly port: Port;
  /** In the owner, where messages cannot carry buffers: ports to environments, by Worker id. */
  readonly links?: Map<number, Port>;
  /** In an environment: the other end of such a port. */
  readonly linkToOwner?: Port;
}

export interface Home {
  readonly connection: Connection | undefined;
  /** Starts the pool if there is none. */
  connect(): Connection;
}

const FROM_OTHER_POOL =
  'in this runtime, shared or large buffers and ports cannot pass between a Worker of your own and the rest; use postMessage for them, or a thread in place of the Worker';
const CLOSED_CHECK_MS = 100;
const SPIN_MS = 0.15;
const LINK_POLL_MS = 0.02;
const wakeWord = new Int32Array(new SharedArrayBuffer(4));
const depositWord = new Int32Array(new SharedArrayBuffer(4));

/** A link is fetched in the middle of a spawn, so it needs ports that can be read at once. */
export const needsLinks = ({ buffers }: Backend): boolean => !buffers && ports.read !== undefined;

/** The name by which threads of other pools reach this pool's relay. */
export const relayName = ({ backend, shim }: Runtime, pool: number): string =>
  `posix-threads:${backend.name}:${shim.object_serial(pool)}`;

// A port that the relay held would be closed with its other end, and could then not be passed on.
// One inside an unread message belongs to no thread, and stays as it is.
function sealed({ externals, transfer }: Contents): Contents {
  const [writer, reader] = ports.channel();
  try {
    writer.postMessage(externals, transfer);
  } finally {
    writer.close();
  }
  return { externals: [reader], transfer: [reader], isSealed: true };
}

function opened(delivery: Delivery): unknown[] {
  if ('failure' in delivery) throw new Error(`The value could not be cloned: ${delivery.failure}`);
  if (!delivery.isSealed) return delivery.externals;
  const [port] = delivery.externals as Port[];
  try {
    return ports.read?.<unknown[]>(port)?.message as unknown[];
  } finally {
    port.close();
  }
}

export class RelayClient {
  #awaited: Map<number, (answer: Answer) => void> | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly home: Home,
  ) {}

  /** The pool whose relay should keep a value: the main thread's, if other pools can reach it. */
  choosePool(): number {
    const { shim, backend } = this.runtime;
    return (backend.buffers && shim.pool_of_main_thread(0)) || this.home.connect().id;
  }

  // The label goes first, so that the relay knows whose contents they were if it cannot read them.
  leave(pool: number, deposit: Deposit): void {
    this.#withPortTo(pool, (port) => {
      const { key, receipt } = deposit;
      const seals = ports.closesPortsInPairs && !deposit.transfer.every(brands.isArrayBuffer);
      const { externals, transfer, isSealed }: Contents = seals ? sealed(deposit) : deposit;
      const travels = new Set(externals);
      const travelling = transfer.filter((item) => travels.has(item));
      // Waiting for the relay keeps this thread from ending too soon. A page outlives the relay.
      const waits = ports.losesUnreadBuffers && host.canBlock;
      const seen = Atomics.load(depositWord, 0);
      port.postMessage({ key, receipt, ...(waits && { wakeWord: depositWord }) } satisfies Label);
      port.postMessage({ externals, transfer: travelling, isSealed } satisfies Contents, transfer);
      if (waits) Atomics.wait(depositWord, 0, seen);
    });
  }

  collect(pool: number, key: number, keeps = false): unknown[] {
    return this.#withPortTo(pool, (port) => {
      port.postMessage({ collect: key, keeps, wakeWord } satisfies Request);
      return opened(this.#until(pool, () => ports.read?.<Delivery>(port)?.message));
    });
  }

  /** For a host that cannot read a port at once. It has only one pool. */
  collectAsync(key: number, keeps: boolean): Promise<unknown[]> {
    const { port } = this.home.connect();
    if (!this.#awaited)
      ports.listen<Answer>(port, (answer) => this.#awaited?.get(answer.key)?.(answer));
    this.#awaited ??= new Map();
    const awaited = this.#awaited;
    port.postMessage({ collect: key, keeps, wakeWord } satisfies Request);
    return new RealPromise<Answer>((resolve) => awaited.set(key, resolve)).then((answer) => {
      awaited.delete(key);
      return opened(answer);
    });
  }

  #withPortTo<T>(pool: number, use: (port: Port) => T): T {
    const { connection } = this.home;
    if (connection?.id === pool) return use(connection.port);
    if (!ports.byName) throw this.runtime.error('ENOTSUP', 'read', FROM_OTHER_POOL);
    const name = relayName(this.runtime, pool);
    const port = ports.byName.connect(name, wakeWord, (poll) => this.#until(pool, poll));
    try {
      return use(port);
    } finally {
      port.close();
    }
  }

  /** Blocks until `poll` gives the relay's answer, or its pool has gone. */
  #until<T>(pool: number, poll: () => T | undefined): T {
    const spinsUntil = host.now() + SPIN_MS;
    for (;;) {
      const seen = Atomics.load(wakeWord, 0);
      const answer = poll();
      if (answer) return answer;
      // The answer usually comes sooner than this thread could be woken again.
      for (; Atomics.load(wakeWord, 0) === seen && host.now() < spinsUntil; );
      const isSilent = Atomics.wait(wakeWord, 0, seen, CLOSED_CHECK_MS) === 'timed-out';
      if (isSilent && !this.runtime.shim.pool_read(pool)) {
        const reason =
          'the value was lost with the Worker that sent it, or that started its thread';
        throw this.runtime.error('ESRCH', 'read', reason);
      }
    }
  }

  /** In a pool's owner: posts a thread's argument to the Worker that is about to read it. */
  postToEnvironment(worker: number, { externals, transfer }: Deposit): void {
    const { id, links } = this.home.connection as Required<Connection>;
    if (!links.has(worker)) {
      const [link] = this.collect(id, -worker) as Port[];
      if (!link) return;
      links.set(worker, link);
      ports.onClose(link, () => links.delete(worker));
    }
    links.get(worker)?.postMessage(externals, transfer);
  }

  /** The owner posts just after it has woken this environment, so this wait is short. */
  receiveFromOwner(): unknown[] {
    const { linkToOwner } = this.home.connection as Required<Connection>;
    for (let pause = LINK_POLL_MS; ; pause = Math.min(2 * pause, CLOSED_CHECK_MS)) {
      const received = ports.read?.<unknown[]>(linkToOwner);
      if (received) return received.message;
      Atomics.wait(wakeWord, 0, wakeWord[0], pause);
    }
  }
}
