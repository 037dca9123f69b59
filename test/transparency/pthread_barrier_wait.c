#include <stdatomic.h>

#include "behaviour.h"

static pthread_barrier_t barrier;
static atomic_int serial_threads;

static void *pass_rounds(void *unused) {
  for (int round = 0; round < 50; round++)
    serial_threads += pthread_barrier_wait(&barrier) == PTHREAD_BARRIER_SERIAL_THREAD;
  return unused;
}

BEHAVIOUR(resets, "pthread_barrier_wait/resets") {
  pthread_t other;
  must("barrier_init", pthread_barrier_init(&barrier, NULL, 2));
  must("create", pthread_create(&other, NULL, pass_rounds, NULL));
  pass_rounds(NULL);
  must("join", pthread_join(other, NULL));
  see_number(serial_threads);
}
