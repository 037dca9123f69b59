#include "clock_waits.h"
#include "semaphore_steps.h"

__attribute__((weak)) int sem_clockwait(sem_t *, clockid_t, const struct timespec *);

static int wait_until(clockid_t clock, struct timespec deadline) {
  return sem_clockwait ? errno_if(sem_clockwait(semaphore(), clock, &deadline)) : ENOSYS;
}

static const clock_wait calls = {take_one, post_one, wait_until};

BEHAVIOUR(expires, "sem_clockwait/expires") {
  start_at(1);
  see_expiry(calls);
}

BEHAVIOUR(released, "sem_clockwait/released") {
  start_at(1);
  await_release(calls);
  see_number(count_of(semaphore()));
}

BEHAVIOUR(cpu_clock, "sem_clockwait/cpu-clock") {
  start_at(1);
  see_cpu_clock(calls);
}
