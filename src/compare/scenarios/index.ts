import type { Scenario } from '../model/scenario.js';
import { scenarios as barriers } from './barriers.js';
import { scenarios as cancellation } from './cancellation.js';
import { scenarios as conditionAttributes } from './condition-attributes.js';
import { scenarios as conditions } from './conditions.js';
import { scenarios as keys } from './keys.js';
import { scenarios as mutexAttributes } from './mutex-attributes.js';
import { scenarios as mutexCeilings } from './mutex-ceilings.js';
import { scenarios as mutexLifetime } from './mutex-lifetime.js';
import { scenarios as mutexLocking } from './mutex-locking.js';
import { scenarios as mutexProtocols } from './mutex-protocols.js';
import { scenarios as mutexRobustness } from './mutex-robustness.js';
import { scenarios as namedSemaphores } from './named-semaphores.js';
import { scenarios as once } from './once.js';
import { scenarios as runningThreads } from './running-threads.js';
import { scenarios as rwlocks } from './rwlocks.js';
import { scenarios as semaphores } from './semaphores.js';
import { scenarios as signals } from './signals.js';
import { scenarios as spinLocks } from './spin-locks.js';
import { scenarios as threadAttributes } from './thread-attributes.js';
import { scenarios as threadCreation } from './thread-creation.js';
import { scenarios as threadExit } from './thread-exit.js';
import { scenarios as threadIds } from './thread-ids.js';

/** In the order of the report. */
export const scenarios: readonly Scenario[] = [
  mutexAttributes,
  mutexProtocols,
  mutexRobustness,
  mutexCeilings,
  mutexLifetime,
  mutexLocking,
  conditionAttributes,
  conditions,
  rwlocks,
  barriers,
  spinLocks,
  semaphores,
  namedSemaphores,
  threadCreation,
  threadExit,
  once,
  threadIds,
  cancellation,
  keys,
  signals,
  runningThreads,
  threadAttributes,
].flat();
