// What a ThreadPool's owner and its threads tell each other.
//
// Jobs go through one channel, and replies come back through another. A job that is in a channel
// cannot be taken out again, so each also has a shared word, at its slot on the board. Both sides
// change that word by compare-and-swap. So a job that has been dropped never starts, and a thread is
// terminated only while it still has the job that it is terminated for.
import type { Channel } from '../classes/channel.js';
import type { Thread } from '../classes/thread.js';
import type { Runtime } from '../runtime/runtime.js';

export enum Phase {
  Waiting,
  /** The owner has given it up before any thread took it. */
  Dropped,
  /** A thread is loading its module. */
  Loading,
  Running,
  /** The owner has given it up, and its signal is aborted. */
  Aborted,
  /** The owner is terminating its thread. */
  Doomed,
  /** Its reply is being sent. */
  Done,
}

/** From `Loading` on, a job's word also holds the seat of its thread. */
export const wordOf = (phase: Phase, seat: number): number => (seat << 3) | phase;
export const phaseIn = (word: number): Phase => word & 7;
export const seatIn = (word: number): number => word >> 3;

/** Only the pages that are used take memory. */
export const MOST_JOBS = 2 ** 22;
export const NO_JOB = -1;

export interface Board {
  /** By slot. */
  readonly words: Int32Array;
  /** By seat: the slot of the thread's job. */
  readonly current: Int32Array;
  /** By seat: a count that moves whenever the thread takes an order, or leaves. */
  readonly beats: Int32Array;
  /** By seat: a count that is odd while the thread waits to hand over an item of a stream. */
  readonly pauses: Int32Array;
  /** By seat: when its job started, if it has a timeout. */
  readonly startedAt: Float64Array;
}

export function newBoard(seats: number): Board {
  const buffer = new SharedArrayBuffer(20 * seats + 4 * MOST_JOBS);
  return {
    startedAt: new Float64Array(buffer, 0, seats),
    current: new Int32Array(buffer, 8 * seats, seats).fill(NO_JOB),
    beats: new Int32Array(buffer, 12 * seats, seats),
    pauses: new Int32Array(buffer, 16 * seats, seats),
    words: new Int32Array(buffer, 20 * seats),
  };
}

/** Milliseconds on a clock that every thread shares, in every runtime. */
export function sharedNow({ shim, results, constants }: Runtime): number {
  shim.clock_time(constants.host.CLOCK_MONOTONIC);
  return results.time.seconds * 1e3 + results.time.nanoseconds / 1e6;
}

/** `routine` is a blob, which the owner keeps until the job's reply. `items` takes what it yields. */
export type Order = [
  slot: number,
  routine: number,
  isTimed: boolean,
  arg: unknown,
  items?: Channel,
];

export enum News {
  Returned,
  Threw,
  /** The job had been dropped. */
  Skipped,
  /** The job's module has loaded. */
  Loaded,
  /** These two come with a seat in place of a slot. */
  Ready,
  StrayError,
}

export type Reply = [slotOrSeat: number, news: News, value?: unknown];

/** The argument of a pool's thread. */
export interface Post {
  seat: number;
  board: Board;
  orders: Channel<Order>;
  replies: Channel<Reply>;
  /** The blobs of the routines to load before the first job. */
  preload: number[];
  /** The thread that made the pool, if it is one that can be terminated. */
  owner?: Thread;
}
