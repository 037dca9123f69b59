#include "conditions.h"

static atomic_int locked, owned;

static int wait_once(struct monitor *monitor) {
  return pthread_cond_wait(&monitor->cond, monitor->mutex);
}

static void *signal_and_die(void *argument) {
  struct monitor *monitor = argument;
  pthread_mutex_lock(monitor->mutex);
  return AS_RESULT(pthread_cond_signal(&monitor->cond));
}

static void note_ownership(void *mutex) { owned = pthread_mutex_unlock(mutex) == 0; }

static void *wait_for_good(void *argument) {
  struct monitor *monitor = argument;
  pthread_mutex_lock(monitor->mutex);
  pthread_cleanup_push(note_ownership, monitor->mutex);
  locked = 1;
  while (locked) wait_once(monitor);
  pthread_cleanup_pop(0);
  return NULL;
}

BEHAVIOUR(releases, "pthread_cond_wait/releases") { see_signalled(BRIEF_MS, wait_once); }

BEHAVIOUR(not_owner, "pthread_cond_wait/not-owner") {
  struct monitor monitor = {.cond = PTHREAD_COND_INITIALIZER, .mutex = CHECKING_MUTEX()};
  see_status(wait_once(&monitor));
}

BEHAVIOUR(cancelled, "pthread_cond_wait/cancelled") {
  struct monitor monitor = {.cond = PTHREAD_COND_INITIALIZER, .mutex = CHECKING_MUTEX()};
  pthread_t waiter = start_at(0, wait_for_good, &monitor);
  await_flag(&locked);
  lock_and_unlock(monitor.mutex);
  must("cancel", pthread_cancel(waiter));
  void *result;
  must("join", pthread_join(waiter, &result));
  see(result == PTHREAD_CANCELED ? "CANCELED" : "returned");
  see(owned ? "owned" : "not owned");
}

BEHAVIOUR(dead_owner, "pthread_cond_wait/dead-owner") {
  unrecoverable_mutex();
  struct monitor monitor = {.cond = PTHREAD_COND_INITIALIZER, .mutex = NEW_MUTEX(.robust = 1)};
  int status = pthread_mutex_lock(monitor.mutex);
  pthread_t signaller = start_at(0, signal_and_die, &monitor);
  while (!status) status = wait_once(&monitor);
  must("signaller", status_of(signaller));
  see_status(status);
  status = pthread_mutex_consistent(monitor.mutex);
  see_status(status ? status : pthread_mutex_unlock(monitor.mutex));
}
