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
