#include "mutexes.h"

BEHAVIOUR(owner_ends, "pthread_mutexattr_setrobust/owner-ends") {
  see_status(lock_within(abandoned(NEW_MUTEX(.robust = 1)), BRIEF_MS));
}

BEHAVIOUR(recovers, "pthread_mutexattr_setrobust/recovers") {
  pthread_mutex_t *mutex = inherited_mutex();
  see_status(run_at(0, try_and_unlock, mutex));
  see_status(pthread_mutex_consistent(mutex));
  see_status(pthread_mutex_unlock(mutex));
  see_status(run_at(0, try_and_unlock, mutex));
}

BEHAVIOUR(unrecoverable, "pthread_mutexattr_setrobust/unrecoverable") {
  pthread_mutex_t *mutex = unrecoverable_mutex();
  see_status(pthread_mutex_lock(mutex));
  see_status(lock_within(mutex, BRIEF_MS));
}

BEHAVIOUR(unrecoverable_trylock, "pthread_mutexattr_setrobust/unrecoverable-trylock") {
  pthread_mutex_t *mutex = unrecoverable_mutex();
  see_status(pthread_mutex_trylock(mutex));
  see_status(pthread_mutex_trylock(mutex));
  see_status(lock_within(mutex, BRIEF_MS));
}

BEHAVIOUR(unrecoverable_destroy, "pthread_mutexattr_setrobust/unrecoverable-destroy") {
  pthread_mutex_t *mutex = unrecoverable_mutex();
  see_status(pthread_mutex_destroy(mutex));
  see_status(pthread_mutex_init(mutex, NULL));
  see_status(run_at(0, try_and_unlock, mutex));
}
