#include "thread_steps.h"

BEHAVIOUR(main_detach_state, "pthread_getattr_np/main-detach-state") {
  int state;
  must("getdetachstate", pthread_attr_getdetachstate(attr_of(pthread_self()), &state));
  see(state == PTHREAD_CREATE_JOINABLE ? "CREATE_JOINABLE" : "CREATE_DETACHED");
}
