#include "mutexes.h"

// Null where the C library lacks it.
__attribute__((weak)) int pthread_mutex_clocklock(pthread_mutex_t *, clockid_t,
                                                  const struct timespec *);

static int clocklock(pthread_mutex_t *mutex, clockid_t clock, struct timespec deadline) {
  return pthread_mutex_clocklock ? pthread_mutex_clocklock(mutex, clock, &deadline) : ENOSYS;
}

BEHAVIOUR(expires, "pthread_mutex_clocklock/expires") {
  pthread_mutex_t *mutex = abandoned(NEW_MUTEX(.type = PTHREAD_MUTEX_DEFAULT));
  struct timespec deadline = after_ms(CLOCK_MONOTONIC, BRIEF_MS);
  see_expiry(clocklock(mutex, CLOCK_MONOTONIC, deadline), CLOCK_MONOTONIC, deadline);
}

BEHAVIOUR(acquires, "pthread_mutex_clocklock/acquires") {
  pthread_mutex_t *mutex = CHECKING_MUTEX();
  pthread_t holder = hold_for(mutex, BRIEF_MS);
  int status = clocklock(mutex, CLOCK_MONOTONIC, after_ms(CLOCK_MONOTONIC, AMPLE_MS));
  must("holder", status_of(holder));
  see_status(status ? status : pthread_mutex_unlock(mutex));
}

BEHAVIOUR(cpu_clock, "pthread_mutex_clocklock/cpu-clock") {
  pthread_mutex_t *mutex = abandoned(NEW_MUTEX(.type = PTHREAD_MUTEX_DEFAULT));
  see_status(clocklock(mutex, CLOCK_PROCESS_CPUTIME_ID, (struct timespec){0, 0}));
}
