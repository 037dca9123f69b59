import type { Scenario } from '../scenario.js';
import { scenarios as attrGetscope } from '../scenarios/pthread_attr_getscope.js';
import { scenarios as attrSetscope } from '../scenarios/pthread_attr_setscope.js';
import { scenarios as create } from '../scenarios/pthread_create.js';
import { scenarios as exit } from '../scenarios/pthread_exit.js';
import { scenarios as once } from '../scenarios/pthread_once.js';

export const scenarios: readonly Scenario[] = [
  create,
  exit,
  once,
  attrGetscope,
  attrSetscope,
].flat();
