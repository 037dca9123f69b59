#include "thread_steps.h"

static _Atomic int ready, requested;

static void *turn_asynchronous(void *unused) {
  (void)unused;
  ready = 1;
  while (!requested) sched_yield();
  int old;
  pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, &old);
  return "result";
}

BEHAVIOUR(pending_request, "pthread_setcanceltype/pending-request") {
  pthread_t thread = start(NULL, turn_asynchronous, NULL);
  while (!ready) sleep_ms(1);
  must("cancel", pthread_cancel(thread));
  requested = 1;
  see_result(thread);
}
