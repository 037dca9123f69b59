// One read-write lock for each file that includes this.
#ifndef RWLOCK_STEPS_H
#define RWLOCK_STEPS_H

#include "lock_holder.h"

static pthread_rwlock_t lock = PTHREAD_RWLOCK_INITIALIZER;

static inline int read_lock(void) { return pthread_rwlock_rdlock(&lock); }
static inline int write_lock(void) { return pthread_rwlock_wrlock(&lock); }
static inline int unlock(void) { return pthread_rwlock_unlock(&lock); }

static inline void *probe_lock(void *unused) {
  (void)unused;
  char *state = !pthread_rwlock_trywrlock(&lock)   ? "free"
                : !pthread_rwlock_tryrdlock(&lock) ? "read-locked"
                                                   : NULL;
  if (!state) return "write-locked";
  must("unlock", unlock());
  return state;
}

static inline void see_lock_state(void) {
  pthread_t thread;
  void *state;
  must("create", pthread_create(&thread, NULL, probe_lock, NULL));
  must("join", pthread_join(thread, &state));
  see(state);
}

#endif
