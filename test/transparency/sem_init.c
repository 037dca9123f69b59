#include "semaphore_steps.h"

BEHAVIOUR(limit, "sem_init/limit") {
  sem_t full, overfull;
  see_status(errno_if(sem_init(&full, 0, SEM_VALUE_MAX)));
  see_status(errno_if(sem_init(&overfull, 0, SEM_VALUE_MAX + 1u)));
}

BEHAVIOUR(largest_value, "sem_init/largest-value") {
  start_at(SEM_VALUE_MAX);
  see_number(count_of(semaphore()));
}
