#include "thread_steps.h"

BEHAVIOUR(before_policy, "pthread_attr_setschedparam/before-policy") {
  see_status(pthread_attr_setschedparam(new_attr(), priority(10)));
}

static void *run(void *word) { return word; }

BEHAVIOUR(out_of_range, "pthread_attr_setschedparam/out-of-range") {
  pthread_attr_t *attr = fifo_attr(10);
  pthread_t thread;
  int status = pthread_attr_setschedparam(attr, priority(9999));
  if (status == 0) status = pthread_create(&thread, attr, run, "ran");
  if (status) return see_status(status);
  see_result(thread);
}
