// A condition variable, and a thread that signals it.
#ifndef CONDITIONS_H
#define CONDITIONS_H

#include "mutexes.h"

struct monitor {
  pthread_cond_t cond;
  pthread_mutex_t *mutex;
  long delay_ms;
  int ready;
};

// The caller holds its mutex.
static inline struct monitor *enter_monitor(const pthread_condattr_t *attr) {
  struct monitor *monitor = calloc(1, sizeof *monitor);
  must("cond_init", pthread_cond_init(&monitor->cond, attr));
  monitor->mutex = CHECKING_MUTEX();
  must("lock", pthread_mutex_lock(monitor->mutex));
  return monitor;
}

static inline void *signal_later(void *argument) {
  struct monitor *monitor = argument;
  lock_and_unlock(monitor->mutex);
  pause_ms(monitor->delay_ms);
  pthread_mutex_lock(monitor->mutex);
  monitor->ready = 1;
  pthread_cond_signal(&monitor->cond);
  return just_unlock(monitor->mutex);
}

// Repeats the wait until it fails, or a signal has come `delay_ms` after it began.
static inline void see_signalled(long delay_ms, int (*wait)(struct monitor *)) {
  struct monitor *monitor = enter_monitor(NULL);
  monitor->delay_ms = delay_ms;
  pthread_t signaller = start_at(0, signal_later, monitor);
  int status = 0;
  while (!status && !monitor->ready) status = wait(monitor);
  must("unlock", pthread_mutex_unlock(monitor->mutex));
  must("signaller", status_of(signaller));
  see_status(status);
}

static inline int wait_within(struct monitor *monitor, long long ms) {
  struct timespec deadline = after_ms(CLOCK_REALTIME, ms);
  return pthread_cond_timedwait(&monitor->cond, monitor->mutex, &deadline);
}

#endif
