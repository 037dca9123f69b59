// Semaphores with names.
import { scenariosOf } from '../model/scenario.js';
import { must } from './parts/calls.js';
import {
  asAnotherUser,
  countOf,
  NEEDS_NAMES,
  opening,
  openNamed,
  semaphoreAt,
  withName,
} from './parts/semaphores.js';

/** For a scenario whose outcome is the result of the missing call itself. */
const NEEDS_CALL = { ...NEEDS_NAMES, unsupported: ['ENOSYS'] };

export const scenarios = scenariosOf({
  sem_open: [
    {
      id: 'creates',
      clause: 'A new name gives a semaphore at the chosen value, which can be taken and posted.',
      assertions: [1, 8, 9, 11],
      allows: [[1, 0, 'EAGAIN', 0, 0]],
      ...NEEDS_NAMES,
      run({ posix }) {
        const sem = withName(posix, (name) => openNamed(posix, name, 1));
        return [
          countOf(posix, sem),
          posix.sem_wait(sem),
          posix.sem_trywait(sem),
          posix.sem_post(sem),
          posix.sem_close(sem),
        ];
      },
    },
    {
      id: 'existing',
      clause: 'O_CREAT on a name that exists gives the same semaphore, and ignores the new value.',
      assertions: [10],
      allows: [[1, 0, 2]],
      ...NEEDS_NAMES,
      run({ posix }) {
        const [first, second] = withName(posix, (name) =>
          [1, 9].map((value) => openNamed(posix, name, value)),
        );
        return [countOf(posix, second), posix.sem_post(first), countOf(posix, second)];
      },
    },
    {
      id: 'exclusive',
      clause: 'O_CREAT with O_EXCL refuses a name that exists.',
      assertions: [2, 4],
      allows: ['EEXIST'],
      ...NEEDS_NAMES,
      run: ({ posix }) =>
        withName(
          posix,
          (name) =>
            posix.sem_close(openNamed(posix, name, 0)) ||
            opening(posix, posix.sem_open(name, posix.O_CREAT | posix.O_EXCL)),
        ),
    },
    {
      id: 'missing',
      clause: 'Without O_CREAT, a name that does not exist is refused.',
      assertions: [6],
      allows: ['ENOENT'],
      ...NEEDS_CALL,
      run: ({ posix }) => withName(posix, (name) => opening(posix, posix.sem_open(name, 0))),
    },
    {
      id: 'limit',
      clause: 'A value above SEM_VALUE_MAX is refused.',
      assertions: [5, 12],
      allows: ['EINVAL'],
      ...NEEDS_CALL,
      run: ({ posix }) =>
        withName(posix, (name) =>
          opening(posix, posix.sem_open(name, posix.O_CREAT, 0o600, posix.SEM_VALUE_MAX + 1)),
        ),
    },
    {
      id: 'long-name',
      clause: 'A name of over 300 bytes may be refused, as too long or as unsupported.',
      assertions: [7],
      allows: ['ENAMETOOLONG', 'EINVAL', 0],
      ...NEEDS_CALL,
      run: ({ posix }) =>
        withName(
          posix,
          (name) => opening(posix, posix.sem_open(name, posix.O_CREAT)),
          'x'.repeat(300),
        ),
    },
    {
      id: 'permission',
      clause: 'Another user cannot open a semaphore whose mode is 0600.',
      assertions: [3, 11],
      allows: ['EACCES'],
      ...NEEDS_NAMES,
      run: ({ posix }) =>
        withName(
          posix,
          (name) =>
            posix.sem_close(openNamed(posix, name, 0)) ||
            asAnotherUser(() => opening(posix, posix.sem_open(name, 0))),
        ),
    },
  ],
  sem_close: [
    {
      id: 'keeps-count',
      clause: 'A semaphore that is closed and opened again has kept its count.',
      assertions: [1, 3],
      allows: [[0, 0, 3]],
      ...NEEDS_NAMES,
      run: ({ posix }) =>
        withName(posix, (name) => {
          const sem = openNamed(posix, name, 2);
          return [
            posix.sem_post(sem),
            posix.sem_close(sem),
            countOf(posix, openNamed(posix, name, 0)),
          ];
        }),
    },
    {
      id: 'unnamed',
      clause: 'Closing a semaphore that sem_open did not give.',
      assertions: [4],
      allows: 'undefined',
      recommends: 'EINVAL',
      porting: 'Pair sem_init with sem_destroy, and sem_open with sem_close.',
      run: ({ posix }) => posix.sem_close(semaphoreAt(posix, 0)),
    },
  ],
  sem_unlink: [
    {
      id: 'while-open',
      clause: 'The name goes at once, and whoever has the semaphore open keeps it and its count.',
      assertions: [1, 2, 7, 8],
      allows: [[0, 'ENOENT', 0, 3]],
      ...NEEDS_NAMES,
      run: ({ posix }) =>
        withName(posix, (name) => {
          const sem = openNamed(posix, name, 2);
          return [
            posix.sem_unlink(name),
            opening(posix, posix.sem_open(name, 0)),
            posix.sem_post(sem),
            countOf(posix, sem),
          ];
        }),
    },
    {
      id: 'recreate',
      clause: 'Creating the name again gives a new semaphore, apart from the old one.',
      assertions: [6],
      allows: [[2, 5]],
      ...NEEDS_NAMES,
      run: ({ posix }) =>
        withName(posix, (name) => {
          const old = openNamed(posix, name, 2);
          must('sem_unlink', posix.sem_unlink(name));
          return [old, openNamed(posix, name, 5)].map((sem) => countOf(posix, sem));
        }),
    },
    {
      id: 'missing',
      clause: 'A name that does not exist is refused.',
      assertions: [4],
      allows: ['ENOENT'],
      ...NEEDS_CALL,
      run: ({ posix }) => withName(posix, (name) => posix.sem_unlink(name)),
    },
    {
      id: 'long-name',
      clause: 'A name of over 300 bytes is refused, as too long or as missing.',
      assertions: [5],
      allows: ['ENAMETOOLONG', 'ENOENT'],
      ...NEEDS_CALL,
      run: ({ posix }) => withName(posix, (name) => posix.sem_unlink(name), 'x'.repeat(300)),
    },
    {
      id: 'permission',
      clause: 'A user who may not remove the name is refused, and the name stays.',
      assertions: [3],
      allows: [['EACCES', 0]],
      ...NEEDS_NAMES,
      run: ({ posix }) =>
        withName(posix, (name) => {
          must('sem_close', posix.sem_close(openNamed(posix, name, 0)));
          return [
            asAnotherUser(() => posix.sem_unlink(name)),
            opening(posix, posix.sem_open(name, 0)),
          ];
        }),
    },
  ],
});
