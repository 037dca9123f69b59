// The process that tries one backend for `info`. Argument: the backend.
import type { Pthreads } from '../../api.js';
import type { BackendName } from '../../backend/backend.js';
import { readString } from '../../backend/constants.js';
import { libraryOf } from '../../load.js';
import { threadLimit } from '../../pool/support.js';
import type { Out } from '../../posix/types.js';
import type { BackendInfo, Limits } from './info.js';
import { encode } from './protocol.js';
import { openChannel } from './report-pipe.js';

function limitsOf({ posix }: Pthreads): Limits {
  const attr = posix.pthread_attr_t();
  const stack: Out<number> = { value: null };
  if (posix.pthread_attr_init(attr) === 0) posix.pthread_attr_getstacksize(attr, stack);
  const known = (value: unknown) => (typeof value === 'number' ? value : null);
  return {
    threads: threadLimit(),
    defaultStackSize: known(stack.value),
    PTHREAD_STACK_MIN: known(posix.PTHREAD_STACK_MIN),
    PTHREAD_KEYS_MAX: known(posix.PTHREAD_KEYS_MAX),
    PTHREAD_DESTRUCTOR_ITERATIONS: known(posix.PTHREAD_DESTRUCTOR_ITERATIONS),
    SEM_VALUE_MAX: known(posix.SEM_VALUE_MAX),
    lowestFifoPriority: known(posix.sched_get_priority_min(posix.SCHED_FIFO)),
    highestFifoPriority: known(posix.sched_get_priority_max(posix.SCHED_FIFO)),
  };
}

function examine(backend: BackendName): BackendInfo {
  try {
    const { runtime, api: pt } = libraryOf(backend);
    return {
      available: true,
      version: readString(runtime.backend, runtime.shim.libc_version()),
      warning: runtime.backend.threadWarning() || undefined,
      capabilities: { ...pt.capabilities },
      limits: limitsOf(pt),
    };
  } catch (error) {
    return { available: false, failure: (error as Error).message };
  }
}

openChannel().channel.write(encode(examine(process.argv[2] as BackendName)));
