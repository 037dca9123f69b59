#include "thread_steps.h"

BEHAVIOUR(in_force, "pthread_attr_setguardsize/in-force") {
  pthread_attr_t *attr = new_attr();
  must("attribute", pthread_attr_setguardsize(attr, 1 << 16));
  size_t size;
  must("getguardsize", pthread_attr_getguardsize(attr_of(lingering(attr)), &size));
  if (size < 1 << 16) return see_kib(size);
  see("large enough");
}
