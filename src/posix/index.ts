import { quickToRead } from '../backend/constants.js';
import type { HostConstants } from '../backend/shim.generated.js';
import type { Threads } from '../pool/threads.js';
import { defineHandleType } from '../runtime/handle.js';
import { attrFunctions } from './attr.js';
import { barrierFunctions } from './barrier.js';
import { defineCType } from './calls.js';
import { cancelFunctions } from './cancel.js';
import { clockFunctions } from './clock.js';
import { condFunctions } from './cond.js';
import { keyFunctions } from './key.js';
import { linuxFunctions } from './linux.js';
import { mutexFunctions } from './mutex.js';
import { mutexattrFunctions } from './mutexattr.js';
import { onceFunctions } from './once.js';
import { rwlockFunctions } from './rwlock.js';
import { schedFunctions } from './sched.js';
import { semaphoreFunctions } from './semaphore.js';
import { signalFunctions } from './signal.js';
import { spinFunctions } from './spin.js';
import { threadFunctions } from './thread.js';
import { ThreadId } from './types.js';

function functions(threads: Threads) {
  const { runtime } = threads;
  const thread = defineHandleType(
    runtime,
    'pthread_t',
    'THREAD',
    (type, id) => new ThreadId(type, id),
  );
  const attr = defineCType(runtime, 'pthread_attr_t', 'ATTR');
  const mutexattr = defineCType(runtime, 'pthread_mutexattr_t', 'MUTEXATTR');
  const mutex = defineCType(runtime, 'pthread_mutex_t', 'MUTEX');
  return {
    __proto__: null, // see quickToRead
    ...mutexFunctions(mutex, mutexattr),
    ...mutexattrFunctions(mutexattr),
    ...threadFunctions(thread, attr, threads),
    ...attrFunctions(attr),
    ...cancelFunctions(thread),
    ...keyFunctions(threads),
    ...onceFunctions(runtime),
    ...signalFunctions(thread),
    ...clockFunctions(thread),
    ...schedFunctions(thread, threads),
    ...linuxFunctions(thread, threads),
    ...condFunctions(mutex),
    ...rwlockFunctions(runtime),
    ...barrierFunctions(runtime),
    ...spinFunctions(runtime),
    ...semaphoreFunctions(runtime),
  };
}

/**
 * One function for each C function, with its name and argument order, and the host's constants.
 * A function returns 0 or the name of an errno, and throws only for a wrong JavaScript argument.
 */
export interface Posix
  extends Readonly<Omit<ReturnType<typeof functions>, '__proto__'>>,
    HostConstants {}

export function createPosix(threads: Threads): Posix {
  const posix = Object.assign(functions(threads), threads.runtime.constants.host);
  return quickToRead(Object.freeze(Object.setPrototypeOf(posix, Object.prototype)));
}
