#include "thread_steps.h"

BEHAVIOUR(pins, "pthread_setaffinity_np/pins") {
  pthread_t thread = lingering(NULL);
  pin(thread);
  cpu_set_t cpus;
  see_number(cpu_count(thread, &cpus));
}

BEHAVIOUR(empty, "pthread_setaffinity_np/empty") {
  pthread_t thread = lingering(NULL);
  cpu_set_t before, after, none = {0};
  cpu_count(thread, &before);
  see_status(OPTIONAL(pthread_setaffinity_np, thread, sizeof none, &none));
  cpu_count(thread, &after);
  see(memcmp(&before, &after, sizeof before) ? "changed" : "unchanged");
}
