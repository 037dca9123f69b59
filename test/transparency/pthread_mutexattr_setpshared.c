#include "mutex_peers.h"

static void contend(struct shared *shared) {
  shared->reports[0] = pthread_mutex_trylock(&shared->mutex);
  shared->begun = 1;
  shared->reports[1] = pthread_mutex_lock(&shared->mutex);
  shared->reports[2] = shared->data;
}

BEHAVIOUR(between_processes, "pthread_mutexattr_setpshared/between-processes") {
  struct shared *shared = share(0);
  must("lock", pthread_mutex_lock(&shared->mutex));
  pid_t peer = begin_peer(shared, contend);
  shared->data = 42;
  must("unlock", pthread_mutex_unlock(&shared->mutex));
  await_flag(&shared->done);
  kill_peer(peer);
  see_status(shared->reports[0]);
  see_status(shared->reports[1]);
  see_number(shared->reports[2]);
}
