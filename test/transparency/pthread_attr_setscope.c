#include "behaviour.h"

BEHAVIOUR(invalid, "pthread_attr_setscope/invalid") {
  pthread_attr_t attr;
  must("attr_init", pthread_attr_init(&attr));
  int before, after;
  must("getscope", pthread_attr_getscope(&attr, &before));
  see_status(pthread_attr_setscope(&attr, 99));
  must("getscope", pthread_attr_getscope(&attr, &after));
  see(before == after ? "unchanged" : "changed");
}

BEHAVIOUR(process, "pthread_attr_setscope/process") {
  pthread_attr_t attr;
  must("attr_init", pthread_attr_init(&attr));
  int scope, status = pthread_attr_setscope(&attr, PTHREAD_SCOPE_PROCESS);
  if (status) return see_status(status);
  must("getscope", pthread_attr_getscope(&attr, &scope));
  see(scope == PTHREAD_SCOPE_PROCESS ? "SCOPE_PROCESS" : "SCOPE_SYSTEM");
}
