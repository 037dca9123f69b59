#include <signal.h>
#include <unistd.h>

#include "mutexes.h"

static void *set_to_30(void *mutex) {
  int old;
  return AS_RESULT(pthread_mutex_setprioceiling(mutex, 30, &old));
}

static void *set_while_holding(void *mutex) {
  int status = pthread_mutex_lock(mutex);
  if (status) return AS_RESULT(status);
  void *result = set_to_30(mutex);
  pthread_mutex_unlock(mutex);
  return result;
}

static void see_change(pthread_mutex_t *mutex, int priority, void *(*change)(void *)) {
  see_status(run_at(priority, change, mutex));
  see_ceiling(mutex);
}

static atomic_int held, releasing, signals;

static void *hold_briefly(void *mutex) {
  pthread_mutex_lock(mutex);
  held = 1;
  pause_ms(BRIEF_MS);
  releasing = 1;
  return just_unlock(mutex);
}

static void count_signal(int number) { signals += number == SIGUSR2; }

static void *set_until_signalled(void *mutex) {
  int ceiling, status = 0;
  while (!status && signals < 50) {
    status = pthread_mutex_setprioceiling(mutex, 30, &ceiling);
    if (!status) status = pthread_mutex_getprioceiling(mutex, &ceiling);
  }
  releasing = 1;
  return AS_RESULT(status);
}

BEHAVIOUR(changes, "pthread_mutex_setprioceiling/changes") {
  pthread_mutex_t *mutex = NEW_MUTEX(.ceiling = 20);
  int old;
  must("setprioceiling", pthread_mutex_setprioceiling(mutex, 30, &old));
  see_number(old);
  see_ceiling(mutex);
}

BEHAVIOUR(takes_the_lock, "pthread_mutex_setprioceiling/takes-the-lock") {
  pthread_mutex_t *mutex = NEW_MUTEX(.ceiling = 20);
  pthread_t holder = start_at(10, hold_briefly, mutex);
  await_flag(&held);
  see_status(run_at(0, set_to_30, mutex));
  see(releasing ? "waited" : "did not wait");
  must("holder", status_of(holder));
  see_status(run_at(10, try_and_unlock, mutex));
}

BEHAVIOUR(no_protocol, "pthread_mutex_setprioceiling/no-protocol") {
  see_status(run_at(0, set_to_30, NEW_MUTEX(.protocol = PTHREAD_PRIO_NONE)));
}

BEHAVIOUR(out_of_range, "pthread_mutex_setprioceiling/out-of-range") {
  pthread_mutex_t *mutex = NEW_MUTEX(.ceiling = 20);
  int old;
  see_status(pthread_mutex_setprioceiling(mutex, 999, &old));
  see_ceiling(mutex);
}

BEHAVIOUR(own_errorcheck, "pthread_mutex_setprioceiling/own-errorcheck") {
  see_change(NEW_MUTEX(.ceiling = 20, .type = PTHREAD_MUTEX_ERRORCHECK), 10, set_while_holding);
}

BEHAVIOUR(own_recursive, "pthread_mutex_setprioceiling/own-recursive") {
  see_change(NEW_MUTEX(.ceiling = 20, .type = PTHREAD_MUTEX_RECURSIVE), 10, set_while_holding);
}

BEHAVIOUR(caller_above, "pthread_mutex_setprioceiling/caller-above") {
  see_change(NEW_MUTEX(.ceiling = 5), 10, set_to_30);
}

BEHAVIOUR(dead_owner, "pthread_mutex_setprioceiling/dead-owner") {
  pthread_mutex_t *mutex = NEW_MUTEX(.ceiling = 20, .robust = 1);
  must("lock", run_at(10, just_lock, mutex));
  see_status(run_at(0, set_to_30, mutex));
}

BEHAVIOUR(unprivileged, "pthread_mutex_setprioceiling/unprivileged") {
  pthread_mutex_t *mutex = NEW_MUTEX(.ceiling = 20);
  if (geteuid() == 0) must("setuid", setuid(65534) ? errno : 0);
  see_change(mutex, 0, set_to_30);
}

BEHAVIOUR(no_eintr, "pthread_mutex_setprioceiling/no-eintr") {
  pthread_mutex_t *mutex = NEW_MUTEX(.ceiling = 20);
  sigaction(SIGUSR2, &(struct sigaction){.sa_handler = count_signal}, NULL);
  pthread_t setter = start_at(0, set_until_signalled, mutex);
  for (; !releasing; pause_ms(1)) pthread_kill(setter, SIGUSR2);
  see_status(status_of(setter));
}
