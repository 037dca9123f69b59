#include "conditions.h"

BEHAVIOUR(monotonic, "pthread_condattr_setclock/monotonic") {
  pthread_condattr_t attr;
  pthread_condattr_init(&attr);
  must("setclock", pthread_condattr_setclock(&attr, CLOCK_MONOTONIC));
  struct monitor *monitor = enter_monitor(&attr);
  struct timespec deadline = after_ms(CLOCK_MONOTONIC, BRIEF_MS);
  int status = 0;
  while (!status) status = pthread_cond_timedwait(&monitor->cond, monitor->mutex, &deadline);
  see_expiry(status, CLOCK_MONOTONIC, deadline);
}

BEHAVIOUR(unknown_clock, "pthread_condattr_setclock/unknown-clock") {
  pthread_condattr_t attr;
  pthread_condattr_init(&attr);
  see_status(pthread_condattr_setclock(&attr, 99));
}
