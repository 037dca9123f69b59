#include "thread_steps.h"

BEHAVIOUR(invalid, "pthread_kill/invalid") {
  pthread_t thread = lingering(NULL);
  see_status(pthread_kill(thread, -1));
  see_status(pthread_kill(thread, 9999));
}
