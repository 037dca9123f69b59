#include "mutex_priorities.h"

static atomic_int seen;

static void *time_out_until_seen(void *mutex) {
  int status = lock_within(mutex, BRIEF_MS);
  while (status == ETIMEDOUT && !seen) status = lock_within(mutex, BRIEF_MS);
  return AS_RESULT(status);
}

static pthread_mutex_t *held_for_good(void) {
  return abandoned(NEW_MUTEX(.type = PTHREAD_MUTEX_DEFAULT));
}

BEHAVIOUR(expires, "pthread_mutex_timedlock/expires") {
  pthread_mutex_t *mutex = held_for_good();
  struct timespec deadline = after_ms(CLOCK_REALTIME, BRIEF_MS);
  see_expiry(pthread_mutex_timedlock(mutex, &deadline), CLOCK_REALTIME, deadline);
}

BEHAVIOUR(before_epoch, "pthread_mutex_timedlock/before-epoch") {
  see_status(pthread_mutex_timedlock(held_for_good(), &(struct timespec){-1, 0}));
}

BEHAVIOUR(invalid_deadline, "pthread_mutex_timedlock/invalid-deadline") {
  pthread_mutex_t *mutex = held_for_good();
  see_status(pthread_mutex_timedlock(mutex, &(struct timespec){time(NULL), -1}));
  see_status(pthread_mutex_timedlock(mutex, &(struct timespec){time(NULL), 1000000000}));
}

BEHAVIOUR(far_deadline, "pthread_mutex_timedlock/far-deadline") {
  pthread_mutex_t *mutex = NEW_MUTEX(.type = PTHREAD_MUTEX_DEFAULT);
  pthread_t holder = hold_for(mutex, LASTING_MS);
  see_status(lock_within(mutex, THIRTY_DAYS_MS));
  must("holder", status_of(holder));
}

BEHAVIOUR(inheritance_ends, "pthread_mutex_timedlock/inheritance-ends") {
  pthread_mutex_t *mutex = NEW_MUTEX(.protocol = PTHREAD_PRIO_INHERIT);
  struct part *owner = CAST(.priority = 10, .holds = {mutex});
  pthread_t waiter = start_at(30, time_out_until_seen, mutex);
  see_priority(owner, 30);
  seen = 1;
  see_status(status_of(waiter));
  see_priority(owner, 10);
}
