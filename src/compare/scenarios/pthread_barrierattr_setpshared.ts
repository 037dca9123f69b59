import { scenariosOf } from '../scenario.js';
import { BARRIER_ATTR, invalidSharing, sharedObjectWorks } from '../steps/sharing-attrs.js';

export const scenarios = scenariosOf('pthread_barrierattr_setpshared', [
  sharedObjectWorks(BARRIER_ATTR, [1, 3]),
  invalidSharing(BARRIER_ATTR, [2]),
]);
