// The errors of waits that time out, or that are for the calling thread's own lock.
import { host } from '#host/basics.js';
import type { Holder, PthreadError } from '../backend/error.js';
import { Note } from '../backend/shim.generated.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Wanted } from '../runtime/wait-queue.js';
import { stillStands, WaitGraph } from './graph.js';
import { readingProcesses } from './readers.js';
import { clock, noteOf, ownRecord, recordsBeside, subjectOf } from './record.js';
import { indented, linksOf, nameOfSubject, nameOfThread, sentencesOf, takenAt } from './report.js';

export interface TimedWait {
  id: number;
  wanted: Wanted;
  syscall: string;
  isTask: boolean;
  /** The lock's writer or only holder. */
  holder?: Holder;
}

// Reads are recorded by process, so that is all that is known of a reader which is not waiting.
function someReader(runtime: Runtime, id: number): Holder | undefined {
  runtime.shim.lock_describe(id);
  const { hasReaders, descriptor, index } = runtime.results.lock;
  if (!hasReaders) return undefined;
  const [pid = host.pid] = index < 0 ? [] : readingProcesses(runtime, descriptor, index);
  return { pid };
}

export function timeoutError(runtime: Runtime, wait: TimedWait): PthreadError {
  const { id, wanted, syscall } = wait;
  const subject = subjectOf(runtime, id, wanted);
  const desire = {
    ...subject,
    wanted,
    since: wait.isTask ? clock(runtime).now : clock(runtime).since,
  };
  const own = ownRecord(runtime, [desire]);
  if (!wait.isTask) own.blocking = { ...desire, isTimed: true, isRetaking: false, watches: false };
  const canBeWaitedFor = own.holds.length > 0 || runtime.threadState.onUnwind || wanted === 'write';
  const seen = canBeWaitedFor && new WaitGraph(recordsBeside(runtime, own)).cycleThrough(own);
  const cycle = seen && stillStands(seen, recordsBeside(runtime, own)) && seen;

  const holder = wanted === 'join' ? undefined : (wait.holder ?? someReader(runtime, id));
  const site = wait.holder?.pid === host.pid ? noteOf(runtime, id, Note.Site) : undefined;
  const isOwn = own.holds.some(({ key }) => key === subject.key);
  const held = holder
    ? `; ${nameOfSubject(subject)} is ${wait.holder ? 'held' : 'read'} by ${isOwn ? 'this same thread' : nameOfThread(holder)}${takenAt(site)}`
    : '';
  const reason = `the timeout passed first${held}${cycle ? ', and this wait was in a cycle' : ''}`;
  const error = runtime.error(
    'ETIMEDOUT',
    syscall,
    reason,
    cycle ? indented(sentencesOf(cycle)) : '',
  );
  return Object.assign(error, wanted !== 'join' && { holder }, cycle && { cycle: linksOf(cycle) });
}
