#include "thread_steps.h"

static intptr_t trail[8];
static int steps;
static pthread_key_t key;

static void record(void *digit) { trail[steps++] = (intptr_t)digit; }

static void see_trail_of(void *(*routine)(void *)) {
  join(start(NULL, routine, NULL));
  for (int step = 0; step < steps; step++) see_number(trail[step]);
}

static void *exit_with_handlers(void *unused) {
  pthread_cleanup_push(record, (void *)1);
  pthread_cleanup_push(record, (void *)2);
  pthread_cleanup_push(record, (void *)3);
  pthread_cleanup_push(record, (void *)4);
  pthread_cleanup_pop(0);
  pthread_exit(unused);
  pthread_cleanup_pop(0);
  pthread_cleanup_pop(0);
  pthread_cleanup_pop(0);
}

BEHAVIOUR(handler_order, "pthread_exit/handler-order") { see_trail_of(exit_with_handlers); }

static void record_if_set(void *digit) {
  if (pthread_getspecific(key)) record(digit);
}

static void *exit_with_value(void *unused) {
  pthread_cleanup_push(record_if_set, (void *)1);
  pthread_setspecific(key, (void *)2);
  pthread_exit(unused);
  pthread_cleanup_pop(0);
}

BEHAVIOUR(destructors_last, "pthread_exit/destructors-last") {
  must("key_create", pthread_key_create(&key, record));
  see_trail_of(exit_with_value);
}
