#include "rwlock_steps.h"

static int wait_until(struct timespec deadline) {
  return pthread_rwlock_timedrdlock(&lock, &deadline);
}

BEHAVIOUR(far_deadline, "pthread_rwlock_timedrdlock/far-deadline") {
  lock_holder holder;
  start_holder(&holder, write_lock, unlock, 300);
  see_status(wait_until(after_ms(CLOCK_REALTIME, THIRTY_DAYS_MS)));
  dismiss_holder(&holder);
}

BEHAVIOUR(unneeded, "pthread_rwlock_timedrdlock/invalid-deadline-unneeded") {
  see_status(wait_until((struct timespec){0, 1000000000}));
}

BEHAVIOUR(own_write_lock, "pthread_rwlock_timedrdlock/own-write-lock") {
  must("wrlock", write_lock());
  see_status(wait_until(after_ms(CLOCK_REALTIME, 20)));
}
