import { host } from '#host/basics.js';
import type { Backend } from '../backend/backend.js';
import { type Constants, readConstants } from '../backend/constants.js';
import { PthreadError } from '../backend/error.js';
import { End, type ErrnoName, type Results, Role, type Shim } from '../backend/shim.generated.js';
import { sharedValue } from '../host/copies.js';
import { THREAD_EXIT } from '../host/host.js';
import { References } from './references.js';
import { ThreadState } from './thread-state.js';
import { Watches } from './watches.js';

/** What a `posix` function returns: 0, or the name of an errno. */
export type Status = 0 | ErrnoName;

/** What to tell the user about each errno that a call can give. */
export type Explanations = Partial<Record<ErrnoName, string>>;

const COMMON: Explanations = {
  EINVAL: 'it has been disposed',
  ENOMEM: 'out of memory; dispose of handles that are no longer needed',
  ENOSYS: 'this host does not have the function',
  ETIMEDOUT: 'the timeout passed first',
};

/** What to call instead of each blocking function, on a thread that may not block. */
const ASYNC_TWINS: Record<string, string | undefined> = {
  pthread_mutex_lock: 'lockAsync or withLockAsync',
  pthread_rwlock_rdlock: 'readAsync or withReadAsync',
  pthread_rwlock_wrlock: 'writeAsync or withWriteAsync',
  pthread_cond_wait: 'waitAsync',
  pthread_barrier_wait: 'waitAsync',
  sem_wait: 'waitAsync, acquireAsync or withPermitAsync',
  pthread_join: 'joinAsync',
  runSync: 'run',
  send: 'sendAsync',
  receive: 'receiveAsync or for await',
  claim: 'claimAsync',
  map: 'updateAsync, or this in a routine',
  nanosleep: 'setTimeout',
  pthread_once: 'this in a routine',
  pthread_exit: 'this in a routine',
};

/** Calls the shim and interprets its answers, on behalf of the thread that this environment now runs. */
export class Runtime {
  readonly shim: Shim;
  readonly results: Results;
  readonly constants: Constants;
  readonly watches: Watches;
  readonly references: References;
  /** The types of handle that have been defined, by name: see handle.ts. */
  readonly handleTypes = new Map<string, { kind: number }>();
  readonly #errnoNames: Map<number, ErrnoName>;

  threadState: ThreadState;
  /** The thread is exiting, so its routine may only release what it holds. */
  unwinding = false;

  /** `exitHostThread` is pthread_exit for a thread that the library did not start. */
  constructor(
    readonly backend: Backend,
    exitHostThread?: () => never,
  ) {
    this.shim = backend.shim;
    this.results = backend.results;
    this.constants = readConstants(backend);
    this.threadState = new ThreadState(this.shim, undefined, exitHostThread);
    this.watches = new Watches(backend, (status) =>
      this.check(status, 'pthread_create', {
        EAGAIN: 'no helper thread could be started for this wait; await fewer objects at once',
      }),
    );
    // Shared, since they would release nothing if they were collected with this copy of the library.
    this.references = sharedValue(
      host,
      'references',
      (it) => it.table === backend.table,
      () => new References(backend.shim, backend.table),
    );
    const errnos = Object.entries(this.constants.errno) as [ErrnoName, number][];
    this.#errnoNames = new Map(errnos.map(([name, errno]) => [errno, name]));
  }

  /**
   * Calls that acquire or create start here, so that a routine which caught its thread's exit
   * cannot carry on.
   */
  enter(): Shim {
    if (this.unwinding) throw THREAD_EXIT;
    return this.shim;
  }

  exitThread(result: unknown): never {
    this.checkCanBlock('pthread_exit');
    return this.threadState.unwind(End.Exited, result);
  }

  /**
   * Turns a status of the shim into 0 or an errno's name. Throws if the thread is cancelled or
   * being terminated.
   */
  answer(status: number): Status {
    return status === 0 ? 0 : this.nameOf(status);
  }

  nameOf(status: number): ErrnoName {
    const { own } = this.constants;
    // A cancellation is counted too, because the library acts on it without asking the host.
    if (status < 0 || status & own.OWN_ANSWER_BIT) this.shim.count_own_answer();
    if (status > 0 && status & own.OWN_ANSWER_BIT) this.shim.stand_in(Role.Guard);
    if (status === own.CANCELED) this.threadState.unwind(End.Canceled, undefined);
    if (status === own.STOPPED) awaitTermination(this.shim);
    return this.#errnoNames.get(status & ~own.OWN_ANSWER_BIT) ?? 'EIO';
  }

  /** Whether a status is this errno, from either the host or the library's own checks. */
  is(status: number, code: ErrnoName): boolean {
    return (status & ~this.constants.own.OWN_ANSWER_BIT) === this.constants.errno[code];
  }

  error(
    code: ErrnoName,
    syscall: string,
    reason = COMMON[code] ?? 'the host refused',
    furtherLines = '',
  ): PthreadError {
    const details = {
      code,
      errno: this.constants.errno[code],
      syscall,
      backend: this.backend.name,
    };
    return new PthreadError(`${code}: ${reason} (${syscall})${furtherLines}`, details);
  }

  failure(status: number, syscall: string, explanations?: Explanations): PthreadError {
    const code = this.nameOf(status);
    if (code === 'ENOTSUP' && !host.canBlock && ASYNC_TWINS[syscall]) return this.#refusal(syscall);
    return this.error(code, syscall, explanations?.[code]);
  }

  #refusal(syscall: string): PthreadError {
    const reason = `this call would block, which a page's own thread may not; use ${ASYNC_TWINS[syscall]}`;
    return this.error('ENOTSUP', syscall, reason);
  }

  /** For a call that changes something before it waits, and so cannot be refused half-way. */
  checkCanBlock(syscall: string): void {
    if (!host.canBlock) throw this.#refusal(syscall);
  }

  check(status: number, syscall: string, explanations?: Explanations): void {
    if (status !== 0) throw this.failure(status, syscall, explanations);
  }

  /** Gives the id of a new object, or throws `ENOMEM` if the allocation failed. */
  allocated(id: number): number {
    if (id === 0) throw this.error('ENOMEM', 'malloc');
    return id;
  }
}

// Node marks a Worker as stopping just before it asks V8 to terminate it, and V8 acts on that only
// while JavaScript runs. So this spins until it does. Throwing at once would run `finally` blocks,
// which would unlock in mid-update and hide this thread's death. The limit only rules out a hang.
const MOST_TERMINATION_DELAY_MS = 500;

function awaitTermination(shim: Shim): never {
  // After terminate(), the pool's supervisor is sure to stop this Worker, though perhaps not yet.
  // On wasm, this call parks the Worker once the supervisor has barred it.
  const neverWoken = new Int32Array(new SharedArrayBuffer(4));
  while (shim.thread_is_terminated()) Atomics.wait(neverWoken, 0, 0, 1);
  for (const giveUp = host.now() + MOST_TERMINATION_DELAY_MS; host.now() < giveUp; );
  throw new Error('The wait ended because this thread is being terminated');
}
