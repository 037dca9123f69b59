#include "thread_steps.h"

BEHAVIOUR(by_default, "pthread_attr_getguardsize/default") {
  size_t size;
  must("getguardsize", pthread_attr_getguardsize(new_attr(), &size));
  see_kib(size);
}
