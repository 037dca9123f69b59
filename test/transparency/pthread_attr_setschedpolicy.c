#include "thread_steps.h"

BEHAVIOUR(invalid, "pthread_attr_setschedpolicy/invalid") {
  pthread_attr_t *attr = new_attr();
  int before, after;
  must("getschedpolicy", pthread_attr_getschedpolicy(attr, &before));
  see_status(pthread_attr_setschedpolicy(attr, 99));
  must("getschedpolicy", pthread_attr_getschedpolicy(attr, &after));
  see(before == after ? "unchanged" : "changed");
}
