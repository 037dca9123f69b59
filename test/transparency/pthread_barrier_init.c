#include <limits.h>

#include "behaviour.h"

BEHAVIOUR(count_of_zero, "pthread_barrier_init/count-of-zero") {
  pthread_barrier_t barrier;
  see_status(pthread_barrier_init(&barrier, NULL, 0));
}

BEHAVIOUR(huge_count, "pthread_barrier_init/huge-count") {
  pthread_barrier_t large, largest;
  see_status(pthread_barrier_init(&large, NULL, INT_MAX));
  see_status(pthread_barrier_init(&largest, NULL, UINT_MAX));
}
