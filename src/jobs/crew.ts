// A ThreadPool's threads. Each has a seat, which another takes when it has ended.
import { End } from '../backend/shim.generated.js';
import type { Thread } from '../classes/thread.js';
import { RealPromise } from '../host/host.js';
import { idOf } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import { sharedNow } from './board.js';

export interface Ending {
  seat: number;
  /** What its joiner got, or an error that stands for its result. */
  error: unknown;
  /** It was ready for jobs before it ended. */
  hadStarted: boolean;
  /** It returned or was terminated, and so was not reading a job. */
  wasExpected: boolean;
}

interface Member {
  thread: Thread;
  hadStarted: boolean;
  /** It is starting, or has a job that was given up. */
  isAway: boolean;
  isTerminated: boolean;
  /** Why it was terminated, if that was not for a job. */
  fault?: Error;
}

export const stoppedError = (message: string): Error =>
  Object.assign(new Error(message), { code: 'ERR_THREAD_STOPPED' });

export class Crew {
  readonly #members = new Map<number, Member>();
  #lastReturn = -Infinity;

  constructor(
    private readonly runtime: Runtime,
    readonly size: number,
    private readonly spawn: (seat: number) => Thread,
    private readonly onEnd: (ending: Ending) => void,
  ) {}

  get count(): number {
    return this.#members.size;
  }

  /** Starts a thread for each empty seat. */
  fill(): void {
    for (let seat = 0; this.#members.size < this.size; seat++) {
      if (this.#members.has(seat)) continue;
      const thread = this.spawn(seat).unref();
      this.#members.set(seat, { thread, hadStarted: false, isAway: true, isTerminated: false });
      thread.finished.then(() => this.reap());
    }
  }

  /** Joins the threads that have ended. */
  reap(): void {
    for (const [seat, { thread, isTerminated, fault }] of this.#members) {
      const end = this.runtime.shim.thread_outcome(idOf(thread));
      if (end === End.NotYet || this.runtime.unwinding) continue;
      let error: unknown = stoppedError('The job ended its thread');
      try {
        thread.join();
      } catch (thrown) {
        error = fault ?? thrown;
      }
      const { hadStarted } = this.#members.get(seat) as Member;
      this.#members.delete(seat);
      const wasExpected = !fault && (isTerminated || end === End.Returned);
      this.onEnd({ seat, error, hadStarted, wasExpected });
    }
  }

  setAway(seat: number, isAway: boolean): void {
    const member = this.#members.get(seat);
    if (!member) return;
    if (member.isAway && !isAway) this.noteReturn();
    member.isAway = isAway;
    member.hadStarted ||= !isAway;
  }

  noteReturn(): void {
    this.#lastReturn = sharedNow(this.runtime);
  }

  /** When the last delay of the pool's own making ended. It is infinite during one. */
  get completeSince(): number {
    for (const { isAway } of this.#members.values()) if (isAway) return Infinity;
    return this.#lastReturn;
  }

  /** The seats of the threads that are neither starting nor being stopped. */
  get present(): number[] {
    return [...this.#members].filter(([, { isAway }]) => !isAway).map(([seat]) => seat);
  }

  terminate(seat: number, fault?: Error): void {
    const member = this.#members.get(seat) as Member;
    member.isTerminated = member.isAway = true;
    member.fault ??= fault;
    try {
      member.thread.terminate();
    } catch {
      // This runtime cannot stop a Worker, so the job runs to its next cancellation point.
      member.thread.cancel();
    }
  }

  terminateAll(): void {
    for (const seat of this.#members.keys()) this.terminate(seat);
  }

  /** Keeps the process alive until every thread has ended. */
  async ended(): Promise<void> {
    await RealPromise.all([...this.#members.values()].map(({ thread }) => thread.ref().finished));
    this.reap();
  }
}
