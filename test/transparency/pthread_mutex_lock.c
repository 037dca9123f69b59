#include "mutex_peers.h"

static void lock_and_stay(struct shared *shared) {
  shared->reports[0] = pthread_mutex_lock(&shared->mutex);
  shared->begun = 1;
}

static atomic_int locked;

static void *lock_while_cancelled(void *mutex) {
  pthread_cancel(pthread_self());
  locked = pthread_mutex_lock(mutex) == 0;
  pthread_mutex_unlock(mutex);
  pthread_testcancel();
  return NULL;
}

BEHAVIOUR(recursive, "pthread_mutex_lock/recursive") {
  pthread_mutex_t *mutex = NEW_MUTEX(.type = PTHREAD_MUTEX_RECURSIVE);
  for (int depth = 0; depth < 3; depth++) must("lock", pthread_mutex_lock(mutex));
  for (int depth = 0; depth < 3; depth++) {
    must("unlock", pthread_mutex_unlock(mutex));
    see_status(run_at(0, try_and_unlock, mutex));
  }
}

BEHAVIOUR(above_ceiling, "pthread_mutex_lock/above-ceiling") {
  see_status(run_at(10, lock_and_unlock, NEW_MUTEX(.ceiling = 5)));
}

BEHAVIOUR(ceiling_without_policy, "pthread_mutex_lock/ceiling-without-policy") {
  see_status(run_at(0, lock_and_unlock, NEW_MUTEX(.ceiling = 20)));
}

BEHAVIOUR(no_cancellation, "pthread_mutex_lock/no-cancellation") {
  pthread_mutex_t *mutex = NEW_MUTEX(.type = PTHREAD_MUTEX_DEFAULT);
  pthread_t holder = hold_for(mutex, LASTING_MS);
  void *result;
  must("join", pthread_join(start_at(0, lock_while_cancelled, mutex), &result));
  must("holder", status_of(holder));
  see(locked ? "locked" : "not locked");
  see(result == PTHREAD_CANCELED ? "CANCELED" : "returned");
}

BEHAVIOUR(owner_killed, "pthread_mutex_lock/owner-killed") {
  struct shared *shared = share(1);
  kill_peer(begin_peer(shared, lock_and_stay));
  see_status(shared->reports[0]);
  see_status(pthread_mutex_lock(&shared->mutex));
  see_status(pthread_mutex_consistent(&shared->mutex));
  see_status(pthread_mutex_unlock(&shared->mutex));
}

BEHAVIOUR(second_death, "pthread_mutex_lock/second-death") {
  unrecoverable_mutex();
  pthread_mutex_t *mutex = abandoned(NEW_MUTEX(.robust = 1));
  see_status(run_at(0, just_lock, mutex));
  see_status(run_at(0, just_lock, mutex));
}
