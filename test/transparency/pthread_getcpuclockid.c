#include "thread_steps.h"

static double cpu_ms(pthread_t thread) {
  clockid_t clock;
  must("getcpuclockid", pthread_getcpuclockid(thread, &clock));
  return ms_on(clock);
}

BEHAVIOUR(measures_thread, "pthread_getcpuclockid/measures-thread") {
  pthread_t thread = lingering(NULL);
  double initial = cpu_ms(pthread_self()) - cpu_ms(thread);
  for (double give_up = ms_on(CLOCK_MONOTONIC) + 5000; ms_on(CLOCK_MONOTONIC) < give_up;) {
    if (cpu_ms(pthread_self()) - cpu_ms(thread) > initial + 5) return see("counts its own work");
  }
  see("keeps pace with the reader");
}
