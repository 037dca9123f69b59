#include "conditions.h"

static int wait_amply(struct monitor *monitor) { return wait_within(monitor, AMPLE_MS); }

static int wait_a_month(struct monitor *monitor) { return wait_within(monitor, THIRTY_DAYS_MS); }

BEHAVIOUR(signalled, "pthread_cond_timedwait/signalled") { see_signalled(BRIEF_MS, wait_amply); }

BEHAVIOUR(far_deadline, "pthread_cond_timedwait/far-deadline") {
  see_signalled(LASTING_MS, wait_a_month);
}

BEHAVIOUR(invalid_deadline, "pthread_cond_timedwait/invalid-deadline") {
  struct monitor *monitor = enter_monitor(NULL);
  struct timespec deadlines[] = {{time(NULL), -1}, {time(NULL), 1000000000}};
  for (int at = 0; at < 2; at++) {
    see_status(pthread_cond_timedwait(&monitor->cond, monitor->mutex, &deadlines[at]));
  }
  must("unlock", pthread_mutex_unlock(monitor->mutex));
}
