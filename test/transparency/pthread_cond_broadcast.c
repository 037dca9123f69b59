#include <stdio.h>

#include "mutex_peers.h"

static atomic_int waits;

static void wait_to_be_killed(struct shared *shared) {
  pthread_mutex_lock(&shared->mutex);
  shared->begun = 1;
  for (;;) pthread_cond_wait(&shared->cond, &shared->mutex);
}

static void *keep_waiting(void *argument) {
  struct shared *shared = argument;
  pthread_mutex_lock(&shared->mutex);
  while (++waits) pthread_cond_wait(&shared->cond, &shared->mutex);
  return NULL;
}

static void broadcast_to_the_living(struct shared *shared) {
  start_at(0, keep_waiting, shared);
  for (int round = 0; round < 4; round++) {
    while (waits == round) pause_ms(1);
    pthread_mutex_lock(&shared->mutex);
    shared->begun = 1;
    pthread_cond_broadcast(&shared->cond);
    pthread_mutex_unlock(&shared->mutex);
  }
}

static int is_asleep(pid_t process) {
  char path[32], state = 0;
  snprintf(path, sizeof path, "/proc/%d/stat", process);
  FILE *file = fopen(path, "r");
  if (!file || fscanf(file, "%*d (%*[^)]) %c", &state) != 1) conclude("no /proc");
  fclose(file);
  return state == 'S';
}

BEHAVIOUR(waiter_killed, "pthread_cond_broadcast/waiter-killed") {
  struct shared *shared = share(0);
  pid_t victim = begin_peer(shared, wait_to_be_killed);
  must("lock", pthread_mutex_lock(&shared->mutex));
  while (!is_asleep(victim)) pause_ms(1);
  kill_peer(victim);
  must("unlock", pthread_mutex_unlock(&shared->mutex));
  pid_t survivor = begin_peer(shared, broadcast_to_the_living);
  see("broadcasting");
  for (int ms = 0; ms < AMPLE_MS / 2 && !shared->done; ms++) pause_ms(1);
  see(shared->done ? "returned" : "hung");
  kill_peer(survivor);
}
