// What is published and said about tasks that wait for long: see await-watch.ts.

import { host } from '#host/basics.js';
import type { PthreadError } from '../backend/error.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Head } from '../runtime/waits.js';
import { type Cycle, stillStands, WaitGraph } from './graph.js';
import {
  clock,
  type Desire,
  ownRecord,
  publish,
  recordsBeside,
  subjectOf,
  type WaitRecord,
} from './record.js';
import { indented, linkOf, nameOfSubject, nameOfThread, sentencesOf, takenAt } from './report.js';

/** The first task of a queue, which has been seen there more than once. */
export interface LastingHead extends Head {
  seenAt: number;
  desire?: Desire;
  isReported?: boolean;
}

/** What a thread's record says of its tasks. */
export interface Published {
  published: Desire[];
  /** The record without its time, to tell whether it has changed. */
  publishedText: string;
}

const WARN_AFTER_MS = 10_000;

function desireOf(runtime: Runtime, { id, wanted }: Head, waited = 0): Desire {
  return { ...subjectOf(runtime, id, wanted), wanted, since: clock(runtime).now - waited };
}

function publishTasks(runtime: Runtime, watch: Published, heads: LastingHead[]): WaitRecord {
  watch.published = heads.map((head) => {
    head.desire ??= desireOf(runtime, head, host.now() - head.seenAt);
    return head.desire;
  });
  const own = ownRecord(runtime, watch.published);
  const text = JSON.stringify([own.name, own.awaits, own.holds]);
  if (heads.length === 0) runtime.shim.wait_record_publish(0);
  else if (text !== watch.publishedText) publish(runtime, own);
  watch.publishedText = text;
  return own;
}

function ownLockSentences(runtime: Runtime, own: WaitRecord, heads: Head[]): string[] {
  return heads.map(({ id }) => {
    const site = takenAt(runtime.threadState.lockSites?.get(id));
    return `${nameOfThread(own)} has a task that waits for ${nameOfSubject(subjectOf(runtime, id))}, held by that same thread${site}`;
  });
}

export function stalledTaskError(runtime: Runtime, heads: Head[]): PthreadError {
  const own = ownRecord(runtime, []);
  const reason =
    'deadlock; this task waits for a lock that its own thread holds, and nothing is left to run that could release it. Usually the holder has asked for it again, which can fail other tasks in the queue too. NODE_DEBUG=posix-threads shows where it was taken';
  const lines = indented(ownLockSentences(runtime, own, heads));
  return Object.assign(runtime.error('EDEADLK', heads[0].syscall, reason, lines), {
    cycle: heads.map((head) => linkOf(own, desireOf(runtime, head))),
  });
}

function warn(reason: string, lines: string[]): void {
  const message = `Possible deadlock: a task has waited ${WARN_AFTER_MS / 1000} seconds ${reason}`;
  host.warn(`${message}${indented(lines)}`, 'POSIX_THREADS_DEADLOCK');
}

// One thread of each process speaks for a cycle: the main one, whose warnings the program hears, or
// else the one that has waited longest.
function speaksFor(cycle: Cycle, own: WaitRecord): boolean {
  const [first] = cycle
    .filter(({ from }) => from.pid === own.pid && !from.blocking)
    .sort(
      (a, b) => Number(b.from.isMain) - Number(a.from.isMain) || a.desire.since - b.desire.since,
    );
  return first.from === own;
}

function warnOfTasks(runtime: Runtime, own: WaitRecord, heads: LastingHead[]): void {
  const due = heads.filter((head) => !head.isReported && host.now() - head.seenAt >= WARN_AFTER_MS);
  if (due.some((head) => head.isOwn)) {
    const stalled = heads.filter((head) => head.isOwn);
    for (const head of stalled) head.isReported = true;
    warn('for a lock that its own thread holds', ownLockSentences(runtime, own, stalled));
  }
  const canBeWaitedFor = own.holds.length > 0 || runtime.threadState.onUnwind;
  const others = canBeWaitedFor ? due.filter((head) => !head.isOwn) : [];
  const graph = others.length > 0 ? new WaitGraph(recordsBeside(runtime, own)) : undefined;
  for (const head of others) {
    const cycle = graph?.cycleThrough(own, undefined, ({ desire }) => desire === head.desire);
    // A long wait may pass through short cycles, such as a join while this thread's tasks take locks.
    if (!cycle || cycle.some(({ desire }) => own.at - desire.since < WARN_AFTER_MS)) continue;
    if (!stillStands(cycle, recordsBeside(runtime, own))) continue;
    head.isReported = true;
    // A task that joins a member of a cycle of locks is part of the same trouble.
    const isToldByLock =
      head.wanted === 'join' &&
      graph?.cycleThrough(own, undefined, ({ hold, to }) => !!hold && to === cycle[0].to);
    if (!isToldByLock && speaksFor(cycle, own)) warn('in a cycle of waits', sentencesOf(cycle));
  }
}

export function watchTasks(runtime: Runtime, watch: Published, heads: LastingHead[]): void {
  warnOfTasks(runtime, publishTasks(runtime, watch, heads), heads);
}
