#include "thread_steps.h"

BEHAVIOUR(expires, "pthread_timedjoin_np/expires") {
  struct timespec deadline = after_ms(CLOCK_REALTIME, 20);
  see_expiry(pthread_timedjoin_np(lingering(NULL), NULL, &deadline), CLOCK_REALTIME, deadline);
}

static void *end_in_a_while(void *result) {
  nanosleep(&(struct timespec){0, 200000000}, NULL);
  return result;
}

BEHAVIOUR(far_deadline, "pthread_timedjoin_np/far-deadline") {
  struct timespec deadline = after_ms(CLOCK_REALTIME, 30 * 86400000LL);
  pthread_t thread;
  void *result;
  must("create", pthread_create(&thread, NULL, end_in_a_while, "result"));
  int status = pthread_timedjoin_np(thread, &result, &deadline);
  see(status ? name_of(status) : result);
}
