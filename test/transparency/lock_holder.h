// A second thread that keeps a read-write lock or a semaphore from the main one.
#ifndef LOCK_HOLDER_H
#define LOCK_HOLDER_H

#include <stdatomic.h>
#include <stdbool.h>

#include "behaviour.h"

#define THIRTY_DAYS_MS (30LL * 24 * 3600 * 1000)

enum { UNTIL_DISMISSED = 60000 };

typedef struct {
  int (*take)(void);
  int (*give)(void);
  int ms;
  pthread_t thread;
  atomic_bool holds, timing, dismissed;
} lock_holder;

static inline void pause_ms(int ms) { nanosleep(&(struct timespec){0, ms * 1000000L}, NULL); }

static inline void *hold_lock(void *argument) {
  lock_holder *holder = argument;
  must("take", holder->take());
  holder->holds = true;
  while (!holder->timing) pause_ms(1);
  for (int ms = 0; ms < holder->ms && !holder->dismissed; ms++) pause_ms(1);
  must("give", holder->give());
  return NULL;
}

// Returns once the thread has taken the lock, which it keeps for at least `ms` more.
static inline void start_holder(lock_holder *holder, int (*take)(void), int (*give)(void), int ms) {
  *holder = (lock_holder){.take = take, .give = give, .ms = ms};
  must("create", pthread_create(&holder->thread, NULL, hold_lock, holder));
  while (!holder->holds) pause_ms(1);
  holder->timing = true;
}

static inline void dismiss_holder(lock_holder *holder) {
  holder->dismissed = true;
  must("join", pthread_join(holder->thread, NULL));
}

#endif
