#include <limits.h>

#include "thread_steps.h"

BEHAVIOUR(least, "pthread_attr_setstacksize/least") {
  pthread_attr_t *attr = new_attr();
  must("setstacksize", pthread_attr_setstacksize(attr, PTHREAD_STACK_MIN));
  see_stack_size(attr);
}

BEHAVIOUR(huge, "pthread_attr_setstacksize/huge") {
  see_status(pthread_attr_setstacksize(new_attr(), (size_t)1 << 31));
}
