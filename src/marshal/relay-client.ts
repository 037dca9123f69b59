// How externals reach the relay, and come back from it: see relay.ts.

import { types } from 'node:util';
import {
  BroadcastChannel,
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type TransferListItem,
} from 'node:worker_threads';
import { HAS_NODE_INTERNALS } from '../backend/engine.js';
import { now } from '../backend/intrinsics.js';
import type { Pool } from '../pool/pool.js';
import type { Runtime } from '../runtime/runtime.js';

/** Once the receipt's serial is no longer `key`, nobody can ask for the externals. */
export interface Label {
  key: number;
  receipt: number;
}

export interface Contents {
  externals: object[];
  transfer: object[];
  /** The only external is a port, whose one message is the real ones. */
  isSealed?: boolean;
}

export type Deposit = Label & Contents;

/**
 * Asks for a deposit by its key, or for the link to an environment by its negated Worker id. With
 * `forDeposit` it asks for a port on which to leave the deposit of that key.
 */
export interface Request {
  collect: number;
  forDeposit?: boolean;
  wakeWord: Int32Array;
}

export type Delivery = Contents | { failure: string };

// Only Node lets a blocked thread read a BroadcastChannel.
const FROM_OTHER_POOL =
  'in this runtime, shared or large buffers and ports cannot pass between a Worker of your own and the rest; use postMessage for them, or a thread in place of the Worker';
const CLOSED_CHECK_MS = 100;
const SPIN_MS = 0.15;
const LINK_POLL_MS = 0.02;
const wakeWord = new Int32Array(new SharedArrayBuffer(4));

/** Where threads of other pools send their requests. Each answer has a channel of its own. */
export const publicChannelName = (runtime: Runtime, pool: number): string =>
  `posix-threads:${runtime.backend.name}:${runtime.shim.object_serial(pool)}`;

// A port that the relay held would be closed with its other end, and could then not be passed on.
// One inside an unread message belongs to no thread, and stays as it is.
function sealed({ externals, transfer }: Contents): Contents {
  const { port1, port2 } = new MessageChannel();
  try {
    port1.postMessage(externals, transfer as TransferListItem[]);
  } finally {
    port1.close();
  }
  return { externals: [port2], transfer: [port2], isSealed: true };
}

function unsealed({ externals, isSealed }: Contents): unknown[] {
  if (!isSealed) return externals;
  const [port] = externals as MessagePort[];
  try {
    return receiveMessageOnPort(port)?.message;
  } finally {
    port.close();
  }
}

// The label goes first, so that the relay knows whose contents they were if it cannot read them.
export function leaveWithRelay(port: MessagePort, deposit: Deposit): void {
  const { key, receipt } = deposit;
  const holdsPorts = HAS_NODE_INTERNALS && !deposit.transfer.every(types.isArrayBuffer);
  const { externals, transfer, isSealed }: Contents = holdsPorts ? sealed(deposit) : deposit;
  const travels = new Set(externals);
  port.postMessage({ key, receipt } satisfies Label);
  port.postMessage(
    {
      externals,
      transfer: transfer.filter((item) => travels.has(item)),
      isSealed,
    } satisfies Contents,
    transfer as TransferListItem[],
  );
}

function awaitDelivery(runtime: Runtime, pool: number, port: MessagePort): unknown[] {
  const spinsUntil = now() + SPIN_MS;
  for (;;) {
    const seen = Atomics.load(wakeWord, 0);
    const delivery: Delivery | undefined = receiveMessageOnPort(port)?.message;
    if (delivery && 'externals' in delivery) return unsealed(delivery);
    if (delivery) throw new Error(`The value could not be cloned: ${delivery.failure}`);
    // The answer usually comes sooner than this thread could be woken again.
    for (; Atomics.load(wakeWord, 0) === seen && now() < spinsUntil; );
    const isSilent = Atomics.wait(wakeWord, 0, seen, CLOSED_CHECK_MS) === 'timed-out';
    if (isSilent && !runtime.shim.pool_read(pool)) {
      const reason = 'the value was lost with the Worker that sent it, or that started its thread';
      throw runtime.error('ESRCH', 'read', reason);
    }
  }
}

/** For a pool that is not the caller's. */
export function leaveWithOtherRelay(runtime: Runtime, pool: number, deposit: Deposit): void {
  const [port] = collect(runtime, pool, deposit.key, true) as MessagePort[];
  try {
    leaveWithRelay(port, deposit);
  } finally {
    port.close();
  }
}

export function collect(
  runtime: Runtime,
  pool: number,
  key: number,
  forDeposit = false,
): unknown[] {
  const request: Request = { collect: key, forDeposit, wakeWord };
  if (runtime.pool?.id === pool) {
    runtime.pool.port.postMessage(request);
    return awaitDelivery(runtime, pool, runtime.pool.port);
  }
  if (!HAS_NODE_INTERNALS) throw runtime.error('ENOTSUP', 'read', FROM_OTHER_POOL);
  const name = publicChannelName(runtime, pool);
  const [requests, answers] = [new BroadcastChannel(name), new BroadcastChannel(`${name}:${key}`)];
  try {
    requests.postMessage(request);
    return awaitDelivery(runtime, pool, answers as unknown as MessagePort);
  } finally {
    requests.close();
    answers.close();
  }
}

/** In a pool's owner: posts a thread's argument to the Worker that is about to read it. */
export function postToEnvironment(runtime: Runtime, worker: number, deposit: Deposit): void {
  const { id, links } = runtime.pool as Required<Pool>;
  let link = links.get(worker);
  if (!link) {
    [link] = collect(runtime, id, -worker) as MessagePort[];
    if (!link) return;
    links.set(worker, link);
    link.once('close', () => links.delete(worker));
  }
  link.postMessage(deposit.externals, deposit.transfer as TransferListItem[]);
}

/** The owner posts just after it has woken this environment, so this wait is short. */
export function receiveFromOwner(runtime: Runtime): unknown[] {
  const { linkToOwner } = runtime.pool as Required<Pool>;
  for (let pause = LINK_POLL_MS; ; pause = Math.min(2 * pause, CLOSED_CHECK_MS)) {
    const received = receiveMessageOnPort(linkToOwner);
    if (received) return received.message;
    Atomics.wait(wakeWord, 0, wakeWord[0], pause);
  }
}
