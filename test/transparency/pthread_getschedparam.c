#include "thread_steps.h"

BEHAVIOUR(stores, "pthread_getschedparam/stores") {
  see(scheduling_of(lingering(NULL)).policy == -1 ? "nothing stored" : "stored");
}
