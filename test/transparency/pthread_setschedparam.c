#include "thread_steps.h"

BEHAVIOUR(changes, "pthread_setschedparam/changes") {
  pthread_t thread = lingering(fifo_attr(10));
  must("setschedparam", pthread_setschedparam(thread, SCHED_RR, priority(5)));
  see_scheduling(thread, "no policy");
  must("setschedparam", pthread_setschedparam(thread, SCHED_OTHER, priority(0)));
  see_scheduling(thread, "no policy");
}

static void try_policy(int policy, int value) {
  pthread_t thread = lingering(NULL);
  scheduling before = scheduling_of(thread);
  see_status(pthread_setschedparam(thread, policy, priority(value)));
  see_scheduling_change(thread, before);
}

BEHAVIOUR(invalid, "pthread_setschedparam/invalid") { try_policy(99, 0); }

BEHAVIOUR(unprivileged, "pthread_setschedparam/unprivileged") {
  drop_privilege();
  try_policy(SCHED_FIFO, 10);
}
