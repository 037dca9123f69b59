#include "clock_waits.h"
#include "rwlock_steps.h"

__attribute__((weak)) int pthread_rwlock_clockwrlock(pthread_rwlock_t *, clockid_t,
                                                     const struct timespec *);

static int wait_until(clockid_t clock, struct timespec deadline) {
  return pthread_rwlock_clockwrlock ? pthread_rwlock_clockwrlock(&lock, clock, &deadline) : ENOSYS;
}

static const clock_wait calls = {read_lock, unlock, wait_until};

BEHAVIOUR(expires, "pthread_rwlock_clockwrlock/expires") { see_expiry(calls); }

BEHAVIOUR(released, "pthread_rwlock_clockwrlock/released") {
  await_release(calls);
  see_lock_state();
}

BEHAVIOUR(cpu_clock, "pthread_rwlock_clockwrlock/cpu-clock") { see_cpu_clock(calls); }
