import type { Scenario } from '../scenario.js';
import { scenarios as mutexDestroy } from '../scenarios/pthread_mutex_destroy.js';
import { scenarios as mutexGetprioceiling } from '../scenarios/pthread_mutex_getprioceiling.js';
import { scenarios as mutexInit } from '../scenarios/pthread_mutex_init.js';
import { scenarios as mutexSetprioceiling } from '../scenarios/pthread_mutex_setprioceiling.js';
import { scenarios as mutexattrGetrobust } from '../scenarios/pthread_mutexattr_getrobust.js';
import { scenarios as mutexattrSetrobust } from '../scenarios/pthread_mutexattr_setrobust.js';

export const scenarios: readonly Scenario[] = [
  mutexattrGetrobust,
  mutexattrSetrobust,
  mutexGetprioceiling,
  mutexSetprioceiling,
  mutexInit,
  mutexDestroy,
].flat();
