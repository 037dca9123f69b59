import { scenariosOf } from '../scenario.js';
import { invalidSharing, RWLOCK_ATTR, sharedObjectWorks } from '../steps/sharing-attrs.js';

export const scenarios = scenariosOf('pthread_rwlockattr_setpshared', [
  sharedObjectWorks(RWLOCK_ATTR, [1, 2]),
  invalidSharing(RWLOCK_ATTR, []),
]);
