import type { Scenario } from '../scenario.js';
import { scenarios as attrGetscope } from './pthread_attr_getscope.js';
import { scenarios as attrSetscope } from './pthread_attr_setscope.js';
import { scenarios as create } from './pthread_create.js';
import { scenarios as exit } from './pthread_exit.js';
import { scenarios as mutexDestroy } from './pthread_mutex_destroy.js';
import { scenarios as mutexGetprioceiling } from './pthread_mutex_getprioceiling.js';
import { scenarios as mutexInit } from './pthread_mutex_init.js';
import { scenarios as mutexSetprioceiling } from './pthread_mutex_setprioceiling.js';
import { scenarios as mutexattrGetrobust } from './pthread_mutexattr_getrobust.js';
import { scenarios as mutexattrSetrobust } from './pthread_mutexattr_setrobust.js';
import { scenarios as once } from './pthread_once.js';

/** In the order of the report. */
export const scenarios: readonly Scenario[] = [
  mutexattrGetrobust,
  mutexattrSetrobust,
  mutexGetprioceiling,
  mutexSetprioceiling,
  create,
  exit,
  once,
  mutexInit,
  mutexDestroy,
  attrGetscope,
  attrSetscope,
].flat();
