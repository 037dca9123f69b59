#include "thread_steps.h"

BEHAVIOUR(running, "pthread_tryjoin_np/running") {
  see_status(pthread_tryjoin_np(lingering(NULL), NULL));
}
