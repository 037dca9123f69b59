#include "mutexes.h"

BEHAVIOUR(errorcheck, "pthread_mutexattr_settype/errorcheck") {
  pthread_mutex_t *mutex = CHECKING_MUTEX();
  must("lock", pthread_mutex_lock(mutex));
  see_status(pthread_mutex_lock(mutex));
  see_status(run_at(0, just_unlock, mutex));
  see_status(pthread_mutex_unlock(mutex));
  see_status(pthread_mutex_unlock(mutex));
}
