import { Role } from '../backend/shim.generated.js';
import { RealPromise } from '../host/host.js';
import { currentThread, type Threads } from '../pool/threads.js';
import { CANCELED, type Routine } from '../routine/routine.js';
import { checkedId, type HandleType, idOf, retire } from '../runtime/handle.js';
import type { Status } from '../runtime/runtime.js';
import { callsOn, optionalId, optionalOut, timespec, withClock, writable } from './calls.js';
import { isolationFor } from './isolated-thread.js';
import { type Out, type pthread_attr_t, type pthread_t, ThreadId, type Timespec } from './types.js';

export function threadFunctions(
  type: HandleType<pthread_t>,
  attrType: HandleType,
  threads: Threads,
) {
  const { runtime } = type;
  const { shim } = runtime;
  const { own, host } = runtime.constants;
  const { id, plain } = callsOn(type, 'thread');

  function join(
    thread: pthread_t,
    result: Out<unknown> | null | undefined,
    wait: (id: number) => number,
  ): Status {
    const out = optionalOut(result, 'value_ptr');
    const status = wait(id(thread));
    if (status !== 0) return runtime.answer(status);
    try {
      const value = threads.pool.takeResult(idOf(thread));
      if (value instanceof RealPromise) {
        const error = threads.pool.messages.refusal('pthread_join', "await this error's result");
        throw Object.assign(error, { result: value });
      }
      if (out) out.value = value;
      return 0;
    } finally {
      retire(thread);
    }
  }

  function timedJoin(
    thread: pthread_t,
    result: Out<unknown> | null,
    clock: number,
    abstime: Timespec,
  ): Status {
    const deadline = timespec(abstime, 'abstime');
    return join(thread, result, (target) => shim.thread_join(target, clock, ...deadline));
  }

  return {
    /** What `pthread_join` stores for a thread that was cancelled. */
    PTHREAD_CANCELED: CANCELED as typeof CANCELED,
    /** Starts a host thread with these attributes, and runs `routine(arg, pt)` on it. */
    pthread_create<Argument>(
      thread: Out<pthread_t>,
      attr: pthread_attr_t | null,
      routine: Routine<Argument>,
      arg?: Argument,
    ): Status {
      writable(thread, 'thread');
      const attrId = () => optionalId(attr, attrType, 'attr');
      const given = attrId();
      const limits = runtime.backend.canPool ? undefined : isolationFor(runtime, given);
      if (typeof limits === 'string') return limits;
      const created = threads.pool.spawn({
        routine,
        argument: arg,
        attr: attrId,
        limits,
        isPlainPthread: true,
      });
      if (created < 0) return runtime.answer(-created);
      thread.value = type.adopt(created);
      return 0;
    },
    /** Ends the calling thread. On the main thread it waits for the others, then exits with 0. */
    pthread_exit: (value?: unknown): never => runtime.exitThread(value),
    /** Waits for the thread and stores its result. If its routine threw, reaps it and rethrows. */
    pthread_join: (thread: pthread_t, result?: Out<unknown> | null): Status =>
      join(thread, result, (target) => shim.thread_join(target, own.NO_CLOCK, 0, 0)),
    /** Gives `EBUSY` rather than wait. */
    pthread_tryjoin_np: (thread: pthread_t, result?: Out<unknown> | null): Status =>
      join(thread, result, shim.thread_tryjoin),
    /** Waits until `abstime`, on `CLOCK_REALTIME`, at the latest. */
    pthread_timedjoin_np: (
      thread: pthread_t,
      result: Out<unknown> | null,
      abstime: Timespec,
    ): Status => timedJoin(thread, result, host.CLOCK_REALTIME, abstime),
    /** The same, on a chosen clock. */
    pthread_clockjoin_np: (
      thread: pthread_t,
      result: Out<unknown> | null,
      clock: number,
      abstime: Timespec,
    ): Status => withClock(runtime, clock, () => timedJoin(thread, result, clock, abstime)),
    /** Gives up joining. An error in its routine becomes an uncaught exception of the process. */
    pthread_detach: plain((thread) => threads.detach(thread)),
    /** The calling thread. */
    pthread_self: (): pthread_t => currentThread(type),
    /** 1 if both are the same thread, else 0. */
    pthread_equal(first: pthread_t, second: pthread_t): number {
      const ids = [id(first), id(second)] as const;
      if (!ids.includes(0)) return shim.thread_equal(...ids);
      shim.stand_in(Role.JoinedIds);
      return Number(ThreadId.same(first, second));
    },
    /** Initialises `attr` with what a running thread has. It cannot be used to create another. */
    pthread_getattr_np: (thread: pthread_t, attr: pthread_attr_t): Status =>
      runtime.answer(shim.thread_getattr(id(thread), checkedId(attr, attrType, 'attr'))),
  };
}
