#include <sched.h>

#include "objects/environment.h"
#include "threads/thread.h"

// Fills the `sched` results. Both stay -1 where the host stores nothing.
int shim_thread_getschedparam(int id) {
  PT_USE_THREAD(thread, id);
  int policy = -1;
  struct sched_param param = {.sched_priority = -1};
  int status = pthread_getschedparam(thread->pthread, &policy, &param);
  pt_out()->sched.priority = param.sched_priority;
  pt_out()->sched.policy = policy;
  return pt_thread_unlock(thread, status);
}

int shim_thread_setschedparam(int id, int policy, int priority) {
  PT_USE_THREAD(thread, id);
  struct sched_param param = {.sched_priority = priority};
  return pt_thread_unlock(thread, pthread_setschedparam(thread->pthread, policy, &param));
}

int shim_thread_setschedprio(PT_UNUSED int id, PT_UNUSED int priority) {
#if HAVE_SETSCHEDPRIO
  PT_USE_THREAD(thread, id);
  return pt_thread_unlock(thread, pthread_setschedprio(thread->pthread, priority));
#else
  return ENOSYS;
#endif
}

int shim_priority_limit(int policy, int bound) {
  int limit =
      bound == PT_BOUND_HIGHEST ? sched_get_priority_max(policy) : sched_get_priority_min(policy);
  return pt_give(limit < 0 ? errno : 0, limit);
}

int shim_yield(void) { return sched_yield() ? errno : 0; }
