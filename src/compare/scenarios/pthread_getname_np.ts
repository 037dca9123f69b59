import { scenariosOf } from '../scenario.js';
import { must } from '../steps/calls.js';
import { NO_NAMES, nameOf } from '../steps/extensions.js';
import { whileGrandchildRuns } from '../steps/threads.js';

export const scenarios = scenariosOf('pthread_getname_np', [
  {
    id: 'inherited',
    clause: "Extension: a thread that was never named has its creator's name.",
    allows: ['creator'],
    unsupported: [NO_NAMES],
    porting: 'Logs cannot take a label from the thread: keep one under a key.',
    run: ({ posix }) =>
      whileGrandchildRuns(
        posix,
        (creator) => must('setname_np', posix.pthread_setname_np(creator, 'creator')),
        null,
        (thread) => nameOf(posix, thread),
      ),
  },
]);
