#include <sched.h>

#include "shim/accessor.h"
#include "threads/thread.h"

PT_ATTRIBUTE_TYPE(attr, ATTR)
PT_ATTRIBUTE(attr, ATTR, detachstate, int)
PT_ATTRIBUTE(attr, ATTR, scope, int)
PT_ATTRIBUTE(attr, ATTR, inheritsched, int)
PT_ATTRIBUTE(attr, ATTR, schedpolicy, int)
PT_ATTRIBUTE(attr, ATTR, stacksize, size_t)
PT_ATTRIBUTE(attr, ATTR, guardsize, size_t)

int shim_attr_getschedparam(int id) {
  PT_USE(attr, id, ATTR);
  struct sched_param param = {0};
  int status = pthread_attr_getschedparam(&attr->state->host.attr, &param);
  return pt_unpin(attr, pt_give(status, param.sched_priority));
}

int shim_attr_setschedparam(int id, int priority) {
  PT_USE(attr, id, ATTR);
  struct sched_param param = {.sched_priority = priority};
  return pt_unpin(attr, pthread_attr_setschedparam(&attr->state->host.attr, &param));
}

// Fills the `stack` results. The address is the lowest one of the stack.
int shim_attr_getstack(int id) {
  PT_USE(attr, id, ATTR);
  void *address = NULL;
  size_t size = 0;
  int status = pthread_attr_getstack(&attr->state->host.attr, &address, &size);
  pt_out()->stack.size = (double)size;
  return pt_unpin(attr, pt_give(status, (double)(uintptr_t)address));
}

static int describe_thread(PT_UNUSED pt_object *attr, PT_UNUSED pt_object *unused,
                           PT_UNUSED const void *thread_id) {
#if HAVE_GETATTR
  PT_USE_THREAD(thread, *(const int *)thread_id);
  attr->state->attr_describes_thread = true;  // see shim_thread_create
  return pt_thread_unlock(thread, pthread_getattr_np(thread->pthread, &attr->state->host.attr));
#else
  return ENOSYS;
#endif
}

int shim_thread_getattr(int thread, int attr) {
  return pt_initialize(attr, PT_KIND_ATTR, describe_thread, &thread);
}
