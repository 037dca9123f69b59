#include "thread_steps.h"

static _Atomic int ready, woke;

static void *sleep_long(void *unused) {
  (void)unused;
  ready = 1;
  sleep_ms(5000);
  woke = 1;
  return "0";
}

BEHAVIOUR(asleep, "pthread_cancel/asleep") {
  pthread_t thread = start(NULL, sleep_long, NULL);
  do sleep_ms(3);
  while (!ready);
  must("cancel", pthread_cancel(thread));
  see_result(thread);
  see(woke ? "slept on" : "cut short");
}

static const char *ended = "in the call";

static void *cancel_self(void *unused) {
  (void)unused;
  pthread_cancel(pthread_self());
  ended = "after the call";
  pthread_testcancel();
  return "0";
}

BEHAVIOUR(self, "pthread_cancel/self") {
  see_result(start(NULL, cancel_self, NULL));
  see(ended);
}
