#include "thread_steps.h"

BEHAVIOUR(inherited, "pthread_getname_np/inherited") {
  must("setname_np", OPTIONAL(pthread_setname_np, pthread_self(), "creator"));
  see_name(lingering(NULL));
}
