#include "semaphore_steps.h"

static int wait_until(struct timespec deadline) {
  return errno_if(sem_timedwait(semaphore(), &deadline));
}

BEHAVIOUR(far_deadline, "sem_timedwait/far-deadline") {
  start_at(1);
  lock_holder holder;
  start_holder(&holder, take_one, post_one, 300);
  see_status(wait_until(after_ms(CLOCK_REALTIME, THIRTY_DAYS_MS)));
  dismiss_holder(&holder);
}

BEHAVIOUR(unneeded, "sem_timedwait/invalid-deadline-unneeded") {
  start_at(1);
  see_status(wait_until((struct timespec){0, 1000000000}));
}
