#include "thread_steps.h"

BEHAVIOUR(monotonic, "pthread_clockjoin_np/monotonic") {
  struct timespec deadline = after_ms(CLOCK_MONOTONIC, 20);
  int status = OPTIONAL(pthread_clockjoin_np, lingering(NULL), NULL, CLOCK_MONOTONIC, &deadline);
  see_expiry(status, CLOCK_MONOTONIC, deadline);
}

BEHAVIOUR(cpu_clock, "pthread_clockjoin_np/cpu-clock") {
  struct timespec deadline = {0, 0};
  see_status(
      OPTIONAL(pthread_clockjoin_np, lingering(NULL), NULL, CLOCK_PROCESS_CPUTIME_ID, &deadline));
}
