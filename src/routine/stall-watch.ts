import { realTimers } from '../backend/intrinsics.js';
import type { ThreadState } from '../runtime/thread-state.js';
import type { PendingWork } from './pending-work.js';

const FIRST_LOOK_MS = 25;
const LONGEST_PAUSE_MS = 1000;

export function unsettledError(timer: 'timer' | 'referenced timer'): Error {
  const message = `The routine can never finish: it awaits a promise, and no ${timer}, request or open handle is left that could settle it`;
  return Object.assign(new Error(message), { code: 'ERR_THREAD_UNSETTLED' });
}

/** Keeps the event loop alive while a routine awaits, and notices when nothing can wake it. */
export class StallWatch {
  #timer: NodeJS.Timeout | undefined;
  #pause = FIRST_LOOK_MS;
  #seemedStalled = false;
  #changesSeen: number | undefined;

  constructor(
    private readonly work: PendingWork,
    private readonly threadState: ThreadState,
    private readonly onStall: (error: Error) => void,
  ) {
    this.#lookIn(FIRST_LOOK_MS);
  }

  stop(): void {
    realTimers.clearTimeout(this.#timer);
  }

  #lookIn(ms: number): void {
    this.#timer = realTimers.setTimeout(() => this.#look(), ms);
  }

  // A stall must be seen twice in a row, since a V8 task may be on its way to the event loop.
  #look(): void {
    const { awaitWatch } = this.threadState;
    if (this.work.canWake(awaitWatch?.hasTimer ? 2 : 1)) {
      this.#seemedStalled = false;
      this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE_MS);
      this.#lookIn(this.#pause);
    } else if (!this.#seemedStalled || this.#changesSeen !== awaitWatch?.changes) {
      this.#seemedStalled = true;
      this.#changesSeen = awaitWatch?.changes;
      this.#lookIn(FIRST_LOOK_MS);
      awaitWatch?.retryStalled();
      process.emit('beforeExit', Number(process.exitCode ?? 0));
    } else if (awaitWatch?.failStalled()) {
      this.#seemedStalled = false;
      this.#lookIn(FIRST_LOOK_MS);
    } else {
      this.onStall(unsettledError('timer'));
    }
  }
}
