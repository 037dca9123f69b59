#include "thread_steps.h"

BEHAVIOUR(unset, "pthread_attr_getstack/unset") {
  void *lowest;
  size_t size;
  see_status(pthread_attr_getstack(new_attr(), &lowest, &size));
}
