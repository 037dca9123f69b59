// Forked processes that share a mutex and a condition variable.
#ifndef MUTEX_PEERS_H
#define MUTEX_PEERS_H

#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "mutexes.h"

struct shared {
  pthread_mutex_t mutex;
  pthread_cond_t cond;
  int data, reports[3];
  atomic_int begun, done;
};

static inline struct shared *share(int robust) {
  struct shared *shared =
      mmap(NULL, sizeof *shared, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
  must("mmap", shared == MAP_FAILED ? errno : 0);
  init_mutex(&shared->mutex, (struct mutex_choices){.shared = 1, .robust = robust});
  pthread_condattr_t attr;
  pthread_condattr_init(&attr);
  must("setpshared", pthread_condattr_setpshared(&attr, PTHREAD_PROCESS_SHARED));
  must("cond_init", pthread_cond_init(&shared->cond, &attr));
  return shared;
}

// Returns when the peer has set `begun`. Its alarm ends it if nobody kills it.
static inline pid_t begin_peer(struct shared *shared, void (*act)(struct shared *)) {
  shared->begun = 0;
  pid_t peer = fork();
  if (peer < 0) conclude("accepted, but no process can share it");
  if (peer == 0) {
    alarm(10);
    act(shared);
    shared->done = 1;
    for (;;) pause_ms(1000);
  }
  await_flag(&shared->begun);
  return peer;
}

static inline void kill_peer(pid_t peer) {
  kill(peer, SIGKILL);
  waitpid(peer, NULL, 0);
}

#endif
