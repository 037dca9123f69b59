#include "thread_steps.h"

static pthread_once_t control = PTHREAD_ONCE_INIT;
static const char *second_call = "did not run";

static void be_cancelled(void) {
  pthread_cancel(pthread_self());
  pthread_testcancel();
}

static void note_run(void) { second_call = "ran"; }

static void *call_once(void *unused) {
  (void)unused;
  return (void *)name_of(pthread_once(&control, be_cancelled));
}

BEHAVIOUR(cancelled, "pthread_once/cancelled") {
  see_result(start(NULL, call_once, NULL));
  must("once", pthread_once(&control, note_run));
  see(second_call);
}
