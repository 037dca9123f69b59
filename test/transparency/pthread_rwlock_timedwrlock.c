#include "rwlock_steps.h"

static int wait_until(struct timespec deadline) {
  return pthread_rwlock_timedwrlock(&lock, &deadline);
}

BEHAVIOUR(far_deadline, "pthread_rwlock_timedwrlock/far-deadline") {
  lock_holder holder;
  start_holder(&holder, read_lock, unlock, 300);
  see_status(wait_until(after_ms(CLOCK_REALTIME, THIRTY_DAYS_MS)));
  dismiss_holder(&holder);
}

BEHAVIOUR(unneeded, "pthread_rwlock_timedwrlock/invalid-deadline-unneeded") {
  see_status(wait_until((struct timespec){0, 1000000000}));
}

BEHAVIOUR(own_lock, "pthread_rwlock_timedwrlock/own-lock") {
  must("wrlock", write_lock());
  see_status(wait_until(after_ms(CLOCK_REALTIME, 20)));
  must("unlock", unlock());
  must("rdlock", read_lock());
  see_status(wait_until(after_ms(CLOCK_REALTIME, 20)));
}
