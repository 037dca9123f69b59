// Where wasm lacks a feature and says so, with an error or at link time.
import type { Cause } from './cause.js';

export const REFUSALS: readonly Cause[] = [
  {
    id: 'priority-protocols',
    title: 'Priority inheritance and ceilings are missing',
    native: 'bound priority inversion',
    wasm: 'ENOTSUP',
    advice: 'Fall back to a plain mutex when the attribute is refused.',
    evidence: [/ => setprotocol: ENOTSUP$/, /^pthread_mutexattr_setprioceiling\/\S+ => EPERM$/],
    functions: /^pthread_mutex(attr)?_[gs]et(protocol|prioceiling)$/,
  },
  {
    id: 'sharing-refused',
    title: 'The process-shared attribute is refused',
    native: 'setpshared works',
    wasm: 'ENOTSUP',
    advice: 'Leave the object private; threads can still share it.',
    evidence: [/ => setpshared: ENOTSUP$/],
  },
  {
    id: 'named-semaphores',
    title: 'Named semaphores are missing',
    native: 'sem_open works',
    wasm: 'has none',
    advice: 'Use sem_init, and share the pointer.',
    evidence: [/ => sem_open: ENOSYS$/, /^sem_(open|unlink)\/\S+ => ENOSYS$/],
    functions: /^sem_(open|close|unlink)$/,
  },
  {
    id: 'clock-waits',
    title: 'Waits on a chosen clock are missing',
    native: 'pthread_cond_clockwait and its kin work',
    wasm: 'has none',
    advice: 'Use the timed calls, and pthread_condattr_setclock.',
    evidence: [/^\w+_clock\w+\/\S+ => ENOSYS(, ENOSYS)?$/],
    functions: /^(pthread_\w*|sem_)clock(wait|lock|rdlock|wrlock|join_np)$/,
  },
  {
    id: 'cpu-clocks',
    title: "A thread's CPU time cannot be read",
    native: 'has a clock for each thread',
    wasm: 'an error, or elapsed time',
    advice: 'Measure elapsed time with CLOCK_MONOTONIC.',
    evidence: [/ => (getcpuclockid: ENOENT|clock_gettime: EINVAL)$/, /\/cpu-clock => carries on$/],
    functions: /^(pthread|clock)_getcpuclockid$/,
  },
  {
    id: 'names-and-affinity',
    title: 'Thread names and CPU affinity are missing',
    native: "Linux's _np calls work",
    wasm: 'has none',
    advice: 'Leave these calls out under __EMSCRIPTEN__.',
    evidence: [/ => [gs]et(name|affinity)_np: ENOSYS$/],
    functions: /^(pthread_(attr_)?[gs]et(name|affinity)_np|sched_[gs]etaffinity)$/,
  },
];
