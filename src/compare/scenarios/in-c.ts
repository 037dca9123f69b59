// Describes the scenarios whose steps are in native/scenarios.
import type { CScenario } from '../model/scenario.js';

/** Runs `main` on the thread that also serves the others, with two Workers made in advance. */
const UNPROXIED = ['-sPROXY_TO_PTHREAD=0', '-sPTHREAD_POOL_SIZE=2'];

/** Gives scenarios their file, and the interface that each id starts with. */
const inFile = (file: string, list: Omit<CScenario, 'interface' | 'file'>[]): CScenario[] =>
  list.map((scenario) => ({
    ...scenario,
    interface: scenario.id.slice(0, scenario.id.indexOf('/')),
    file,
  }));

/** The cleanup handler runs, then the key's destructor, and the joiner gets PTHREAD_CANCELED. */
const CANCELLED = ['handler', 'destructor', 'CANCELED'];

const threadCalls = inFile('cancel-thread-calls.c', [
  ...['pthread_cond_wait', 'pthread_cond_timedwait'].map((name) => ({
    id: `${name}/c-cancelled`,
    clause: 'A cancelled waiter takes the mutex back before its handlers and destructors run.',
    allows: [['mutex held', ...CANCELLED]],
    porting: 'Stop a waiter with a flag and a broadcast.',
  })),
  ...['sem_wait', 'sem_timedwait'].map((name) => ({
    id: `${name}/c-cancelled`,
    clause: 'A thread that is cancelled while it waits ends there, and the call does not return.',
    allows: [CANCELLED],
    porting: 'Call pthread_testcancel after EINTR, or a loop that retries goes round again.',
  })),
  {
    id: 'pthread_join/c-cancelled',
    clause: 'A cancelled joiner ends, and the thread that it waited for can still be joined.',
    allows: [[...CANCELLED, 'joinable']],
    porting: 'Make the awaited thread end, in place of cancelling its joiner.',
  },
  {
    id: 'pthread_join/c-cancel-pending',
    clause: 'A pending cancellation acts in the call, even if the other thread has already ended.',
    allows: [CANCELLED],
    porting: 'Disable cancellation around a join that has to collect its result.',
  },
  {
    id: 'pthread_testcancel/c-cancelled',
    clause: 'A pending cancellation runs the handlers, newest first, and then the destructors.',
    allows: [['inner handler', ...CANCELLED]],
    porting: 'A cancelled thread would leak what it holds, or release it in the wrong order.',
  },
  {
    id: 'pthread_once/c-cancelled',
    clause: 'After the routine is cancelled, the next caller runs its own.',
    allows: [['first routine', ...CANCELLED, 'second routine']],
    porting: 'Disable cancellation around initialisation.',
  },
]);

const systemCalls = inFile('cancel-system-calls.c', [
  ...['sleep', 'nanosleep', 'usleep'].map((name) => ({
    id: `${name}/c-cancelled`,
    clause: 'A thread that is cancelled in its sleep ends without waiting for the time to pass.',
    allows: [CANCELLED],
    porting: 'Sleep in short steps, with pthread_testcancel between them.',
  })),
  ...['pause', 'sigwait'].map((name) => ({
    id: `${name}/c-cancelled`,
    clause: 'With no signal the call blocks, until a cancellation ends the thread.',
    allows: [CANCELLED],
    porting: 'Where the call fails at once, a loop around it spins. Wait on a condition variable.',
  })),
  ...['read', 'poll'].map((name) => ({
    id: `${name}/c-cancelled`,
    clause: 'On an empty pipe the call blocks, until a cancellation ends the thread.',
    allows: [CANCELLED],
    porting: 'Where a pipe never blocks, wake threads with a condition variable or a semaphore.',
  })),
  {
    id: 'read/c-cancel-pending-unproxied',
    clause: 'A pending cancellation acts in the call, even if there is a byte to read.',
    allows: [CANCELLED],
    porting: 'Disable cancellation around input and output, or the whole program can deadlock.',
    emflags: UNPROXIED,
  },
]);

const asynchronous = inFile('cancel-async.c', [
  {
    id: 'pthread_mutex_lock/c-async-cancelled',
    clause: 'Cancelling a thread of the asynchronous type here. The call is not async-cancel-safe.',
    allows: 'undefined',
    porting:
      'The call can return without the mutex. Use timed locks, and check a flag between them.',
  },
  {
    id: 'pthread_barrier_wait/c-async-cancelled',
    clause: 'Cancelling a thread of the asynchronous type here. The call is not async-cancel-safe.',
    allows: 'undefined',
    porting: 'Build a barrier that can be abandoned from a mutex and a condition variable.',
  },
  {
    id: 'pthread_setcanceltype/c-async-loop',
    clause:
      'A computing thread of the asynchronous type may be cancelled at once, with no deadline.',
    allows: 'unspecified',
    porting: 'Call pthread_testcancel in long loops, or the thread may never stop.',
  },
]);

const mainExits = {
  clause: "Main's handlers and destructors run, and the process exits only after its last thread.",
  allows: [['handler', 'destructor', 'thread finishes', 'atexit']],
  porting: 'Join the other threads and return from main, or their work can be lost.',
};

const exits = inFile('exits.c', [
  { id: 'pthread_exit/c-main', ...mainExits },
  { id: 'pthread_exit/c-main-unproxied', ...mainExits, emflags: UNPROXIED },
  {
    id: 'exit/c-main-returns',
    clause: 'Returning from main ends the other threads, without their handlers or destructors.',
    allows: [['atexit', 'exit 3']],
    porting: 'Link with -sEXIT_RUNTIME, so that the end of main is the end of the program.',
  },
  {
    id: 'exit/c-in-thread',
    clause:
      'Any thread can call exit: the atexit functions run, and the process ends with its status.',
    allows: [['atexit', 'exit 3']],
    porting: 'Pass a fatal error to main, and exit from there.',
  },
]);

const HANDLED = 'handler in the thread';

const alarmInterrupts = {
  clause: 'SIGALRM goes to the one thread that does not block it, and interrupts its sem_wait.',
  allows: [[HANDLED, 'EINTR']],
  porting: 'Limit a wait with a timed call such as sem_timedwait, and not with an alarm.',
};

const signals = inFile('signals.c', [
  {
    id: 'pthread_kill/c-interrupts-wait',
    clause: 'A thread in sem_wait runs the handler, and the call then fails with EINTR.',
    allows: [[HANDLED, 'EINTR']],
    porting: 'Wake a waiter with a flag and a post. A signal may be held back, or end the thread.',
  },
  {
    id: 'pthread_kill/c-interrupts-sleep',
    clause: 'A thread in nanosleep runs the handler, and the call then fails with EINTR.',
    allows: [[HANDLED, 'EINTR']],
    porting: 'For a sleep that can be cut short, use pthread_cond_timedwait.',
  },
  {
    id: 'pthread_kill/c-busy-thread',
    clause: 'A computing thread runs the handler, and then carries on.',
    allows: [[HANDLED, 'still running']],
    porting: 'Have the loop check an atomic flag. A signal may be held back, or end the thread.',
  },
  { id: 'alarm/c-interrupts-wait', ...alarmInterrupts },
  { id: 'alarm/c-interrupts-wait-unproxied', ...alarmInterrupts, emflags: UNPROXIED },
]);

const beyondPool = {
  clause: 'Each of four threads runs once it is created, while main waits for it, or is refused.',
  allows: [['all run'], ['create: EAGAIN']],
  porting: 'Link with -sPROXY_TO_PTHREAD, or make -sPTHREAD_POOL_SIZE cover every live thread.',
};

const resources = [
  ...inFile('stack.c', [
    {
      id: 'pthread_attr_setguardsize/c-overflow',
      clause: 'A thread that overflows into its guard area faults, and harms no other memory.',
      allows: [['fault', 'heap intact']],
      porting:
        'An overflow can corrupt the heap in silence. Set stack sizes, and test with -sSTACK_OVERFLOW_CHECK=2.',
    },
  ]),
  ...inFile('process.c', [
    {
      id: 'pthread_atfork/c-handlers',
      clause: 'A fork runs the prepare handler before it, and the parent handler after it.',
      allows: [['prepare', 'parent']],
      unsupported: [['fork: ENOSYS']],
      porting: 'Without fork, the work of a child process has to move to a thread.',
    },
    {
      id: 'pthread_create/c-out-of-memory',
      clause: 'A thread that asks for a 512 MiB stack is created, or refused with EAGAIN.',
      allows: [['runs or EAGAIN']],
      porting: 'Stacks come out of a fixed heap. Keep threads few, and size the heap for them.',
    },
    {
      id: 'errno/c-numbers',
      clause: 'Error numbers are distinct and positive, and their values are left to the host.',
      allows: 'implementation-defined',
      porting: 'Use the names, and never store or send the numbers.',
    },
  ]),
  ...inFile('pool.c', [
    { id: 'pthread_create/c-beyond-pool', ...beyondPool },
    { id: 'pthread_create/c-beyond-pool-unproxied', ...beyondPool, emflags: UNPROXIED },
  ]),
];

export const cScenarios = [
  threadCalls,
  systemCalls,
  asynchronous,
  exits,
  signals,
  resources,
].flat();
