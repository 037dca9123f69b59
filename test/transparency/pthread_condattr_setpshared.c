#include "mutex_peers.h"

static void await_data(struct shared *shared) {
  pthread_mutex_lock(&shared->mutex);
  shared->begun = 1;
  while (!shared->data) pthread_cond_wait(&shared->cond, &shared->mutex);
  shared->reports[0] = shared->data;
}

BEHAVIOUR(between_processes, "pthread_condattr_setpshared/between-processes") {
  struct shared *shared = share(0);
  pid_t waiter = begin_peer(shared, await_data);
  must("lock", pthread_mutex_lock(&shared->mutex));
  shared->data = 42;
  see_status(pthread_cond_signal(&shared->cond));
  must("unlock", pthread_mutex_unlock(&shared->mutex));
  await_flag(&shared->done);
  kill_peer(waiter);
  see_number(shared->reports[0]);
}
