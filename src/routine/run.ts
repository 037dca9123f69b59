// Runs one thread's routine in an environment. A run passes through these states:
//
//   starting  The argument is read, and the routine is loaded and called.
//   awaiting  The routine has returned a promise that has not settled yet.
//   ending    The outcome is known, and its output and spans are being written.
//   draining  Only if it still holds a lock: its requests are finishing. Their callbacks
//             may touch what the lock guards, so they cannot run once the thread has ended.
//   ended     The host has been told, and takes the thread through its exit path.
//
// The host's exit path calls back for cleanup handlers and key destructors, but cannot await. If a
// destructor must be awaited, all of them run during `ending` instead. Last, the environment calls
// `settle`, which stores the outcome for the joiner.
//
// pthread_exit and cancellation unwind the routine by throwing THREAD_EXIT. The outcome is recorded
// before the throw, so a routine that catches it still ends.
import { host } from '#host/basics.js';
import { End } from '../backend/shim.generated.js';
import type { Leftover } from '../host/flags.js';
import {
  type Environment,
  RealPromise,
  type RunningThread,
  THREAD_EXIT,
  type Timer,
  type Work,
} from '../host/host.js';
import type { Messages } from '../marshal/message.js';
import { isThenable } from '../runtime/arguments.js';
import { type Handle, release } from '../runtime/handle.js';
import type { Runtime } from '../runtime/runtime.js';
import { skipOverdueTurn } from '../runtime/scheduling.js';
import { type Outcome, ThreadState } from '../runtime/thread-state.js';
import { storeResult } from './result.js';
import type { LoadedRoutine, Routines } from './routines.js';
import { StallWatch } from './stall-watch.js';

// The joiner waits for this drain, so it is only long enough for a stream to close.
const DRAIN_WHILE_HOLDING_MS = 100;

const STALE_EXIT =
  "The routine threw an earlier thread's exit, which a module or a promise had kept. Spawn it again.";

/** One thread's use of an environment, from its routine's start to its result. */
export class RoutineRun implements RunningThread {
  readonly threadState: ThreadState;
  readonly #runtime: Runtime;
  /** Only where the event loop can be read. */
  readonly #work: Work | undefined;
  #routine: LoadedRoutine | undefined;
  #state: 'starting' | 'awaiting' | 'ending' | 'draining' | 'ended' = 'starting';
  #cutOff: Timer | undefined;
  #stallWatch: StallWatch | undefined;
  #isSettled = false;
  /** Cleanup handlers or key destructors run after the routine. */
  hasExitWork = false;
  /** The routine was left unfinished, so parts of it may be waiting to run. */
  abandoned = false;
  /** What a drain under its locks dropped, or could not wait for. */
  leftover: Leftover | undefined;

  constructor(
    private readonly environment: Environment,
    private readonly messages: Messages,
    private readonly routines: Routines,
  ) {
    const { runtime } = messages;
    this.#runtime = runtime;
    this.#work = environment.work;
    this.threadState = new ThreadState(runtime.shim, () => this.#onUnwind());
    runtime.threadState = this.threadState;
    runtime.unwinding = false;
  }

  get isExiting(): boolean {
    const { outcome } = this.threadState;
    return outcome !== undefined && outcome.end !== End.Returned;
  }

  get hasEnded(): boolean {
    return this.#state === 'draining' || this.#state === 'ended';
  }

  start(): void {
    try {
      const result = this.#call();
      if (!isThenable(result)) {
        this.#return(result);
        return;
      }
      this.#state = 'awaiting';
      result.then(
        (value) => this.#return(value),
        (error) => this.fail(error),
      );
      if (this.threadState.outcome) this.#cutOffSoon();
      // This runs after the reactions above, so a promise that has already settled costs no timer.
      RealPromise.resolve().then(() => this.#state === 'awaiting' && this.#watchForStall());
    } catch (error) {
      this.fail(error);
    }
  }

  #call(): unknown {
    const runtime = this.#runtime;
    runtime.shim.thread_open_argument();
    const { routine: source, routineSerial, wasIdle } = runtime.results.message;
    const sent = this.messages.readArgument(wasIdle !== 0);
    const call = (value: unknown) => {
      const argument = this.environment.takeInherited(value);
      const routine = this.routines.load(source, routineSerial);
      const callLoaded = (loaded: LoadedRoutine) => {
        this.#routine = loaded;
        const { run } = loaded;
        return run(argument, this.routines.api);
      };
      return routine instanceof RealPromise ? routine.then(callLoaded) : callLoaded(routine);
    };
    return sent instanceof RealPromise ? sent.then(call) : call(sent);
  }

  #watchForStall(): void {
    if (!this.#work) return;
    this.#stallWatch ??= new StallWatch(this.#work, this.threadState, (error) => {
      this.threadState.fail(error);
      this.abandon();
      // If a destructor stalled, the run is already ending, and abandon() does not finish it.
      this.#handToHost();
    });
  }

  #onUnwind(): void {
    this.#runtime.unwinding = true;
    // The exit may be passing through a module that is loading.
    if (this.#state === 'awaiting') this.environment.noteInterruption();
    this.#cutOffSoon();
  }

  // An async routine that is exiting has until the next turn of the event loop to run its `finally`
  // blocks, and is then abandoned.
  #cutOffSoon(): void {
    if (this.#state === 'awaiting') this.#cutOff = host.timers.setImmediate(() => this.abandon());
  }

  #return(value: unknown): void {
    this.threadState.outcome ??= { end: End.Returned, value };
    this.#end();
  }

  fail(error: unknown): void {
    const { environment } = this;
    if (this.#state === 'draining') return;
    // A wasm thread leaves a turn of the loop after its routine, and a request may finish in between.
    if (this.#state === 'ended' && environment.isInRequestCallback()) return;
    const isStale = error === THREAD_EXIT && !this.threadState.outcome;
    if (isStale || error !== THREAD_EXIT) environment.noteInterruption(error);
    if (isStale) error = new Error(STALE_EXIT);
    if (!this.isExiting && this.threadState.cancelSignal?.caused(error))
      this.threadState.outcome = { end: End.Canceled, value: undefined };
    if (!this.isExiting) this.threadState.fail(this.routines.explain(error, this.#routine));
    this.#end();
  }

  crash(error: unknown): void {
    const isUnderWay = this.#state === 'awaiting' && !this.threadState.outcome;
    if (isUnderWay && this.threadState.absorbs?.(error)) return;
    this.fail(error);
    this.abandon();
  }

  exit(error: Error): never {
    this.abandoned = true;
    return this.#runtime.threadState.unwind(End.Threw, error);
  }

  dieWithWorker(error: unknown, { runsHandlers }: { runsHandlers: boolean }): void {
    if (this.#isSettled || (runsHandlers && this.hasEnded)) return;
    if (runsHandlers) {
      this.threadState.fail(error);
      this.threadState.runCleanups();
      this.runLastDestructors();
    } else {
      this.fail(error);
    }
    this.settle();
  }

  abandon(): void {
    this.abandoned = true;
    this.#end();
  }

  #runAtEnd(): void {
    const { atEnd } = this.threadState;
    if (!atEnd) return;
    const { unwinding } = this.#runtime;
    this.#runtime.unwinding = false;
    for (const call of atEnd) call();
    this.#runtime.unwinding = unwinding;
  }

  #end(): void {
    if (this.#state === 'ending' || this.hasEnded) return;
    this.#state = 'ending';
    this.#runAtEnd();
    host.timers.clearImmediate(this.#cutOff);
    skipOverdueTurn();
    this.threadState.cancelSignal?.stop();
    const written = this.environment.flush();
    if (written) written.then(() => this.#exit());
    else this.#exit();
  }

  stop(): void {
    if (this.hasEnded) return;
    this.threadState.outcome = { end: End.Returned, value: undefined };
    this.threadState.cleanups.length = 0;
    this.threadState.keyValues = undefined;
    this.threadState.cancelSignal?.stop();
    this.#work?.suspend();
    if (this.#hasRequestsUnderLocks) this.#drainUnderLocks();
    else this.#handToHost();
  }

  get #hasRequestsUnderLocks(): boolean {
    return this.#runtime.shim.thread_holds_any() !== 0 && this.#work?.hasRequests === true;
  }

  #exit(): void {
    if (this.hasEnded) return;
    if (!this.threadState.keyValues?.needsEventLoop && !this.#hasRequestsUnderLocks) {
      this.#handToHost();
      return;
    }
    this.#exitInJavaScript().then(() => {
      if (this.#hasRequestsUnderLocks) this.#drainUnderLocks();
      else this.#handToHost();
    });
  }

  #drainUnderLocks(): void {
    if (this.hasEnded) return;
    const runtime = this.#runtime;
    this.#state = 'draining';
    this.#stopWatching();
    // The thread's guards now release nothing, so its locks report that their holder died.
    runtime.threadState = new ThreadState(runtime.shim, () => {});
    runtime.threadState.outcome = this.threadState.outcome;
    this.#work?.drain(DRAIN_WHILE_HOLDING_MS, (leftover) => {
      this.leftover = leftover;
      this.#handToHost();
    });
  }

  #stopWatching(): void {
    this.#stallWatch?.stop();
    this.threadState.awaitWatch?.stop();
    this.#runtime.unwinding = true;
  }

  async #exitInJavaScript(): Promise<void> {
    const runtime = this.#runtime;
    this.#watchForStall();
    runtime.unwinding = false;
    runtime.shim.set_cancel_state(runtime.constants.host.PTHREAD_CANCEL_DISABLE);
    this.threadState.runCleanups();
    for (const destruction of this.threadState.keyValues?.destructAll() ?? []) await destruction;
  }

  #handToHost(): void {
    const { threadState } = this;
    if (this.#state === 'ended') return;
    this.#state = 'ended';
    this.#stopWatching();
    this.hasExitWork =
      threadState.cleanups.length > 0 || threadState.keyValues?.hasPending === true;
    this.#runtime.shim.thread_routine_done((threadState.outcome as Outcome).end, this.hasExitWork);
    this.#runtime.backend.routineDone();
  }

  /**
   * Runs the remaining destructors now, because the host's last round would come after the
   * environment has been given back.
   */
  runLastDestructors(): void {
    if (this.threadState.keyValues) Array.from(this.threadState.keyValues.destructAll());
  }

  /** Leaves the outcome where the joiner will find it. */
  settle(): void {
    const { threadState } = this;
    this.#isSettled = true;
    storeResult(this.messages, threadState);
    for (const self of threadState.selves?.values() ?? []) release(self as Handle);
  }
}
