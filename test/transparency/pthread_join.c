#include "thread_steps.h"

static void *join_self(void *unused) {
  return (void *)name_of(pthread_join(pthread_self(), unused));
}

BEHAVIOUR(self, "pthread_join/self") { see_result(start(NULL, join_self, NULL)); }

BEHAVIOUR(main_self, "pthread_join/main-self") { see(join_self(NULL)); }

static void *echo(void *value) { return value; }

BEHAVIOUR(reclaims, "pthread_join/reclaims") {
  intptr_t ran = 0;
  for (int round = 0; round < 300; round++) ran += (intptr_t)join(start(NULL, echo, (void *)1));
  see_number(ran);
}
