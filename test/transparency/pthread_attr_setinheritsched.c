#include "thread_steps.h"

BEHAVIOUR(inherits, "pthread_attr_setinheritsched/inherits") {
  pthread_attr_t *attr = fifo_attr(10);
  must("attribute", pthread_attr_setinheritsched(attr, PTHREAD_INHERIT_SCHED));
  must("setschedparam", pthread_setschedparam(pthread_self(), SCHED_RR, priority(5)));
  see_scheduling(lingering(attr), "no policy");
}
