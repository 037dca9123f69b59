#include "thread_steps.h"

BEHAVIOUR(changes, "pthread_setschedprio/changes") {
  pthread_t thread = lingering(fifo_attr(10));
  must("setschedprio", pthread_setschedprio(thread, 5));
  see_scheduling(thread, "no policy");
}

BEHAVIOUR(invalid, "pthread_setschedprio/invalid") {
  pthread_t thread = lingering(NULL);
  scheduling before = scheduling_of(thread);
  see_status(pthread_setschedprio(thread, 9999));
  see_scheduling_change(thread, before);
}
