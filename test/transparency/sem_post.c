#include "semaphore_steps.h"

BEHAVIOUR(overflow, "sem_post/overflow") {
  start_at(SEM_VALUE_MAX);
  see_status(post_one());
  see(count_of(semaphore()) == SEM_VALUE_MAX ? "unchanged" : "changed");
}
