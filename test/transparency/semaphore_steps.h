// One semaphore for each file that includes this.
#ifndef SEMAPHORE_STEPS_H
#define SEMAPHORE_STEPS_H

#include <limits.h>
#include <semaphore.h>

#include "lock_holder.h"

static inline int errno_if(int failed) { return failed ? errno : 0; }

static inline sem_t *semaphore(void) {
  static sem_t storage;
  return &storage;
}

static inline void start_at(unsigned value) {
  must("sem_init", errno_if(sem_init(semaphore(), 0, value)));
}
static inline int take_one(void) { return errno_if(sem_wait(semaphore())); }
static inline int post_one(void) { return errno_if(sem_post(semaphore())); }

static inline int count_of(sem_t *sem) {
  int count;
  must("sem_getvalue", errno_if(sem_getvalue(sem, &count)));
  return count;
}

#endif
