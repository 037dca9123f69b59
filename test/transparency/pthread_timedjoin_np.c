#include "thread_steps.h"

BEHAVIOUR(expires, "pthread_timedjoin_np/expires") {
  struct timespec deadline = after_ms(CLOCK_REALTIME, 20);
  see_expiry(pthread_timedjoin_np(lingering(NULL), NULL, &deadline), CLOCK_REALTIME, deadline);
}
