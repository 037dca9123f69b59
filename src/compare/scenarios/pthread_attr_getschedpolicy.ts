import { scenariosOf } from '../scenario.js';
import { storedPolicy } from '../steps/attributes.js';
import { attrWith } from '../steps/threads.js';

export const scenarios = scenariosOf('pthread_attr_getschedpolicy', [
  {
    id: 'default',
    clause: 'The policy that new thread attributes hold.',
    assertions: [1, 2, 3],
    allows: 'implementation-defined',
    porting: 'With explicit scheduling, always name the policy.',
    run: ({ posix }) => storedPolicy(posix, attrWith(posix)),
  },
]);
