#include "thread_steps.h"

BEHAVIOUR(inherited, "pthread_getaffinity_np/inherited") {
  pin(pthread_self());
  cpu_set_t cpus;
  see_number(cpu_count(lingering(NULL), &cpus));
}
