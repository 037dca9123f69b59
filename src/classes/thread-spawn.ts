import { checkPooling, threadLimit } from '../pool/support.js';
import type { Threads } from '../pool/threads.js';
import { NO_ATTR } from '../posix/calls.js';
import { numberIn, size } from '../runtime/arguments.js';
import {
  checkOptions,
  checkSignal,
  flag,
  oneOf,
  type TransferOptions,
  transferList,
} from '../runtime/options.js';
import type { Runtime } from '../runtime/runtime.js';
import { type IsolationOptions, workerLimits } from './thread-isolation.js';
import { SETTINGS, type ThreadSettings } from './thread-settings.js';

/** How a thread is created. An option that the backend cannot honour throws `ENOTSUP`. */
export interface ThreadOptions extends Partial<ThreadSettings>, IsolationOptions, TransferOptions {
  /** Aborting it cancels the thread. If it is aborted already, the routine never runs. */
  signal?: AbortSignal;
  /** The least stack, in bytes. One too small for V8 is rounded up. */
  stackSize?: number;
  /** Bytes of inaccessible memory past the stack. */
  guardSize?: number;
  /** Nobody joins it, and an error in its routine is an uncaught exception of the process. */
  detached?: boolean;
  /** Which threads it competes with for a CPU. Linux and Emscripten have only `'system'`. */
  scope?: 'system' | 'process';
}

const SETTING_NAMES = Object.keys(SETTINGS) as (keyof ThreadSettings)[];
/** @internal */
export const OPTION_NAMES = [
  ...SETTING_NAMES,
  'stackSize',
  'guardSize',
  'detached',
  'scope',
  'isolated',
  'resourceLimits',
  'transfer',
  'signal',
] as const;
const CREATE = 'pthread_create';

function fillAttributes(
  runtime: Runtime,
  attr: number,
  { stackSize, guardSize, detached, scope }: ThreadOptions,
): void {
  const { shim } = runtime;
  const { host } = runtime.constants;
  const { workerStackMb } = runtime.backend;
  shim.attr_init(attr);
  if (stackSize !== undefined) {
    if (size(stackSize, 'stackSize') > (workerStackMb ?? Infinity) * 2 ** 20) {
      throw runtime.error(
        'EAGAIN',
        CREATE,
        `this backend's threads have at most ${workerStackMb} MiB of stack`,
      );
    }
    runtime.check(
      shim.attr_setstacksize(attr, Math.max(stackSize, host.PTHREAD_STACK_MIN)),
      CREATE,
      { EINVAL: 'the host refuses this stackSize' },
    );
  }
  if (guardSize !== undefined) {
    if (size(guardSize, 'guardSize') > 0 && workerStackMb)
      throw runtime.error(
        'ENOTSUP',
        CREATE,
        'this backend cannot guard memory; leave guardSize out',
      );
    runtime.check(shim.attr_setguardsize(attr, guardSize), CREATE, {
      EINVAL: 'the host refuses this guardSize',
    });
  }
  if (detached !== undefined && flag(detached, 'detached'))
    shim.attr_setdetachstate(attr, host.PTHREAD_CREATE_DETACHED);
  if (scope !== undefined) {
    const number =
      oneOf(scope, 'scope', ['system', 'process']) === 'system'
        ? host.PTHREAD_SCOPE_SYSTEM
        : host.PTHREAD_SCOPE_PROCESS;
    runtime.check(shim.attr_setscope(attr, number), 'pthread_attr_setscope', {
      ENOTSUP: `this host has no scope '${scope}'`,
    });
  }
}

function created(runtime: Runtime, result: number): number {
  if (result > 0) return result;
  throw runtime.failure(-result, CREATE, {
    EAGAIN: `there is no room for another thread: at most ${threadLimit()} run at once (POSIX_THREADS_LIMIT), and each needs memory for its stack until it is joined`,
    EINVAL: 'the host refuses these options',
  });
}

/** Gives the id of the new thread. Its settings are in place before its routine starts. */
export function spawnThread(
  threads: Threads,
  routine: unknown,
  argument: unknown,
  options: ThreadOptions | undefined,
  signal: unknown,
): number {
  const { runtime, pool } = threads;
  if (options === undefined && runtime.backend.canPool && !pool.isProfiling)
    return created(runtime, pool.spawn({ routine, argument, attr: () => NO_ATTR }));
  const given = checkOptions(options, OPTION_NAMES);
  const limits = workerLimits(threads, given);
  const transfer = transferList(given.transfer);
  const settings = SETTING_NAMES.filter((name) => given[name] !== undefined).map((name) =>
    SETTINGS[name].prepare(threads, given[name]),
  );
  const prepare = (thread: number) => {
    for (const apply of settings) apply(thread);
  };
  const attr = runtime.allocated(runtime.enter().object_new(runtime.constants.kind.ATTR));
  try {
    fillAttributes(runtime, attr, given);
    return created(
      runtime,
      pool.spawn({
        routine,
        argument,
        attr: () => attr,
        limits,
        prepare,
        transfer,
        signal: checkSignal(signal),
      }),
    );
  } finally {
    runtime.shim.object_release(attr);
  }
}

export async function prewarm(threads: Threads, count: number): Promise<void> {
  const { runtime } = threads;
  runtime.enter();
  if (numberIn(count, 'count', 0, threadLimit()) === 0 && !threads.poolId) return;
  if (count > 0) checkPooling(runtime, 'leave prewarm out');
  await threads.pool.prewarm(count);
}
