// Thread-specific data.

import type { Pthreads } from '../../api.js';
import type { Out, pthread_key_t } from '../../posix/types.js';
import type { Status } from '../../runtime/runtime.js';
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import {
  countAtExit,
  countCall,
  countInThread,
  deletedKey,
  newKey,
  type Tally,
  withKey,
} from './parts/keys.js';
import { flag, inThread } from './parts/threads.js';

export const scenarios = scenariosOf({
  pthread_key_create: [
    {
      id: 'starts-null',
      clause: 'A new thread starts with NULL, whatever an earlier thread left in the key.',
      assertions: [2],
      allows: ['NULL'],
      porting: 'Lazy per-thread state would be taken over from a dead thread.',
      run: ({ posix }) =>
        withKey(posix, null, (key) => {
          must(
            'setspecific',
            inThread(posix, (key, { posix }) => posix.pthread_setspecific(key, 'stale'), key),
          );
          return inThread(
            posix,
            (key, { posix }) => String(posix.pthread_getspecific(key) ?? 'NULL'),
            key,
          );
        }),
    },
    {
      id: 'reused',
      clause: 'A new key is NULL in a thread that had a value in a key since deleted.',
      assertions: [2],
      allows: ['NULL'],
      porting:
        'A new key can hold a dangling pointer. Clear values in every thread before deleting a key.',
      run({ posix }) {
        const old = newKey(posix);
        must('setspecific', posix.pthread_setspecific(old, 'stale'));
        must('key_delete', posix.pthread_key_delete(old));
        return withKey(posix, null, (key) => {
          const value = posix.pthread_getspecific(key);
          // A stale value must not reach later scenarios.
          posix.pthread_setspecific(key, null);
          return String(value ?? 'NULL');
        });
      },
    },
    {
      id: 'null-not-destructed',
      clause: 'The destructor is not called for a value that was set back to NULL.',
      assertions: [3],
      allows: [0],
      porting: 'Destructors would have to check for NULL, or free a value twice.',
      run: ({ posix }) =>
        countAtExit(
          posix,
          countCall,
          (tally, { posix }) =>
            posix.pthread_setspecific(tally.key, tally) ||
            posix.pthread_setspecific(tally.key, null),
        ),
    },
    {
      id: 'destructor-repeats',
      clause: 'A destructor that restores its value twice is called three times.',
      assertions: [3, 4],
      allows: [3],
      porting: 'A destructor cannot put itself off until others have run.',
      run: ({ posix }) =>
        countAtExit(posix, (tally, { posix }) => {
          if (++tally.count[0] < 3) posix.pthread_setspecific(tally.key, tally);
        }),
    },
    {
      id: 'destructor-rounds',
      clause: 'How often a destructor that keeps restoring its value is called.',
      assertions: [4],
      allows: 'implementation-defined',
      porting: 'Count on four rounds of destructors and no more.',
      run: ({ posix }) =>
        countAtExit(posix, (tally, { posix }) => {
          // A host may go on for ever.
          if (++tally.count[0] < 100) posix.pthread_setspecific(tally.key, tally);
        }),
    },
    {
      id: 'keys-max',
      clause: 'How many keys a process may have, PTHREAD_KEYS_MAX.',
      allows: 'implementation-defined',
      porting: 'A key for each object runs out sooner on one side: keep a table under one key.',
      run: ({ posix }) => posix.PTHREAD_KEYS_MAX,
    },
    {
      id: 'exhausted',
      clause: 'Creating keys fails within PTHREAD_KEYS_MAX, and works after one is deleted.',
      assertions: [1, 5],
      allows: [['EAGAIN', 0]],
      porting: 'Running out of keys may not be an error that can be handled.',
      run({ posix }) {
        const keys: pthread_key_t[] = [];
        const create = () => {
          const key: Out<pthread_key_t> = { value: null };
          const status = posix.pthread_key_create(key);
          if (key.value) keys.push(key.value);
          return status;
        };
        let status: Status = 0;
        while (status === 0 && keys.length <= posix.PTHREAD_KEYS_MAX) status = create();
        const again = posix.pthread_key_delete(keys.pop() as pthread_key_t) || create();
        for (const key of keys) posix.pthread_key_delete(key);
        return [status, again];
      },
    },
  ],
  pthread_key_delete: [
    {
      id: 'no-destructor',
      clause: 'A key in use can be deleted, and its destructor runs neither then nor at exit.',
      assertions: [1, 2, 3],
      allows: [0],
      porting: 'Values that you free after deleting their key would be freed twice.',
      run: ({ posix }) =>
        countInThread(
          posix,
          newKey(posix, countCall),
          (tally, { posix }) =>
            posix.pthread_setspecific(tally.key, tally) || posix.pthread_key_delete(tally.key),
        ),
    },
    {
      id: 'in-destructor',
      clause: 'A destructor can delete its own key.',
      assertions: [2],
      allows: ['deleted'],
      porting: 'The last thread to leave cannot be the one to delete the key.',
      run({ posix }) {
        const key = newKey(posix, ({ key, count }: Tally, { posix }: Pthreads) => {
          if (posix.pthread_key_delete(key) === 0) count[0]++;
        });
        return countInThread(posix, key) ? 'deleted' : 'failed';
      },
    },
    {
      id: 'twice',
      clause: 'Deleting a key that has already been deleted.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: "In C this may delete another library's newer key.",
      run: ({ posix }) => posix.pthread_key_delete(deletedKey(posix)),
    },
  ],
  pthread_getspecific: [
    {
      id: 'per-key',
      clause: 'Each key gives its own value, and one that was never set gives NULL.',
      assertions: [1, 3],
      allows: [['first', 'NULL', 'third']],
      porting: "Libraries would overwrite each other's per-thread state.",
      run({ posix }) {
        const keys = [1, 2, 3].map(() => newKey(posix));
        const values = inThread(
          posix,
          (keys, { posix }) => {
            posix.pthread_setspecific(keys[0], 'first');
            posix.pthread_setspecific(keys[2], 'third');
            return keys.map((key) => String(posix.pthread_getspecific(key) ?? 'NULL'));
          },
          keys,
        );
        for (const key of keys) posix.pthread_key_delete(key);
        return values;
      },
    },
    {
      id: 'in-destructor',
      clause: "Inside its destructor, a key's value is already NULL.",
      assertions: [2],
      allows: ['NULL'],
      porting: 'Code that a destructor calls could find the value being freed.',
      run({ posix }) {
        const sawNull = countAtExit(posix, ({ key, count }, { posix }) => {
          if (posix.pthread_getspecific(key) === null) count[0]++;
        });
        return sawNull ? 'NULL' : 'not NULL';
      },
    },
  ],
  pthread_setspecific: [
    {
      id: 'per-thread',
      clause: 'Two threads hold different values under one key at the same time.',
      assertions: [1],
      allows: [['theirs', 'mine']],
      porting: 'Per-thread state would be shared.',
      run: ({ posix }) =>
        withKey(posix, null, (key) => {
          must('setspecific', posix.pthread_setspecific(key, 'mine'));
          const theirs = inThread(
            posix,
            (key, { posix }) =>
              posix.pthread_setspecific(key, 'theirs') || posix.pthread_getspecific(key),
            key,
          );
          const mine = posix.pthread_getspecific(key);
          posix.pthread_setspecific(key, null);
          return [String(theirs), String(mine)];
        }),
    },
    {
      id: 'replaces',
      clause: 'Replacing a value calls no destructor: only the last value gets the one call.',
      assertions: [1],
      allows: [1],
      porting: 'Freeing a value before replacing it would free it twice.',
      run: ({ posix }) =>
        countAtExit(
          posix,
          countCall,
          (tally, { posix }) =>
            posix.pthread_setspecific(tally.key, { ...tally }) ||
            posix.pthread_setspecific(tally.key, tally),
        ),
    },
    {
      id: 'in-destructor',
      clause: "A value that one key's destructor gives another key is destructed too.",
      assertions: [2],
      allows: [1],
      porting: 'Per-thread state that is first made during exit would leak.',
      run({ posix }) {
        const count = flag();
        const handOn = (tally: Tally, { posix }: Pthreads) =>
          posix.pthread_setspecific(tally.key, tally);
        withKey(posix, countCall, (key) =>
          withKey(posix, handOn, (first) =>
            inThread(
              posix,
              ({ first, tally }, { posix }) => posix.pthread_setspecific(first, tally),
              { first, tally: { key, count } },
            ),
          ),
        );
        return count[0];
      },
    },
    {
      id: 'deleted-key',
      clause: 'Setting a value under a key that has been deleted.',
      assertions: [3],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: "In C this may overwrite a newer key's value.",
      run: ({ posix }) => posix.pthread_setspecific(deletedKey(posix), 'value'),
    },
  ],
});
