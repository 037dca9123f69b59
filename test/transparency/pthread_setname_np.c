#include "thread_steps.h"

BEHAVIOUR(names, "pthread_setname_np/names") {
  pthread_t thread = lingering(NULL);
  must("setname_np", OPTIONAL(pthread_setname_np, thread, "fifteen-letters"));
  see_name(thread);
}

BEHAVIOUR(too_long, "pthread_setname_np/too-long") {
  pthread_t thread = lingering(NULL);
  must("setname_np", OPTIONAL(pthread_setname_np, thread, "short"));
  see_status(OPTIONAL(pthread_setname_np, thread, "sixteen-letters!"));
  see_name(thread);
}
