#include "conditions.h"

// Null where the C library lacks it.
__attribute__((weak)) int pthread_cond_clockwait(pthread_cond_t *, pthread_mutex_t *, clockid_t,
                                                 const struct timespec *);

static int clockwait(struct monitor *monitor, clockid_t clock, struct timespec deadline) {
  if (!pthread_cond_clockwait) return ENOSYS;
  return pthread_cond_clockwait(&monitor->cond, monitor->mutex, clock, &deadline);
}

static int wait_amply(struct monitor *monitor) {
  return clockwait(monitor, CLOCK_MONOTONIC, after_ms(CLOCK_MONOTONIC, AMPLE_MS));
}

BEHAVIOUR(overrides, "pthread_cond_clockwait/overrides") {
  struct monitor *monitor = enter_monitor(NULL);
  struct timespec deadline = after_ms(CLOCK_MONOTONIC, BRIEF_MS);
  int status = 0;
  while (!status) status = clockwait(monitor, CLOCK_MONOTONIC, deadline);
  see_expiry(status, CLOCK_MONOTONIC, deadline);
}

BEHAVIOUR(signalled, "pthread_cond_clockwait/signalled") { see_signalled(BRIEF_MS, wait_amply); }

BEHAVIOUR(cpu_clock, "pthread_cond_clockwait/cpu-clock") {
  see_status(clockwait(enter_monitor(NULL), CLOCK_PROCESS_CPUTIME_ID, (struct timespec){0, 0}));
}
