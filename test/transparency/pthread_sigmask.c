#include "thread_steps.h"

static void see_members(const sigset_t *set) {
  char text[64] = "";
  if (sigismember(set, SIGHUP)) strcat(text, "+SIGHUP");
  if (sigismember(set, SIGUSR2)) strcat(text, "+SIGUSR2");
  if (sigismember(set, SIGALRM)) strcat(text, "+SIGALRM");
  see(*text ? text + 1 : "none");
}

static void see_mask(void) {
  sigset_t none, mask;
  sigemptyset(&none);
  must("sigmask", pthread_sigmask(SIG_BLOCK, &none, &mask));
  see_members(&mask);
}

static void block_hup_and_usr2(void) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGHUP);
  sigaddset(&set, SIGUSR2);
  must("sigmask", pthread_sigmask(SIG_SETMASK, &set, NULL));
}

static int change_alarm(int how) {
  block_hup_and_usr2();
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGALRM);
  return pthread_sigmask(how, &set, NULL);
}

BEHAVIOUR(block, "pthread_sigmask/block") {
  must("sigmask", change_alarm(SIG_BLOCK));
  see_mask();
}

BEHAVIOUR(invalid, "pthread_sigmask/invalid") {
  see_status(change_alarm(99));
  see_mask();
}

BEHAVIOUR(query_only, "pthread_sigmask/query") {
  block_hup_and_usr2();
  sigset_t old;
  must("sigmask", pthread_sigmask(SIG_SETMASK, NULL, &old));
  see_members(&old);
  see_mask();
}
