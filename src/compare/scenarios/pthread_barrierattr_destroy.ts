import { scenariosOf } from '../scenario.js';
import { BARRIER_ATTR, destroysAttrTwice, reinitialisesAttr } from '../steps/sharing-attrs.js';

export const scenarios = scenariosOf('pthread_barrierattr_destroy', [
  reinitialisesAttr(BARRIER_ATTR, [1]),
  destroysAttrTwice(BARRIER_ATTR, [2]),
]);
