#include "mutexes.h"

static void *lock_twice(void *mutex) {
  int status = pthread_mutex_lock(mutex);
  return AS_RESULT(status ? status : pthread_mutex_lock(mutex));
}

BEHAVIOUR(no_death, "pthread_mutex_consistent/no-death") {
  pthread_mutex_t *mutex = NEW_MUTEX(.robust = 1);
  must("lock", pthread_mutex_lock(mutex));
  see_status(pthread_mutex_consistent(mutex));
  see_status(pthread_mutex_unlock(mutex));
}

BEHAVIOUR(recursive, "pthread_mutex_consistent/recursive") {
  unrecoverable_mutex();
  pthread_mutex_t *mutex = NEW_MUTEX(.robust = 1, .type = PTHREAD_MUTEX_RECURSIVE);
  must("lock", run_at(0, lock_twice, mutex));
  see_status(pthread_mutex_lock(mutex));
  see_status(pthread_mutex_consistent(mutex));
  see_status(pthread_mutex_unlock(mutex));
  see_status(run_at(0, try_and_unlock, mutex));
}
