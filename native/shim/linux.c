// What Linux adds to a thread: a name, a CPU affinity, and a nice value of its own.
#include <sched.h>
#include <string.h>
#include <sys/resource.h>

#include "base/backoff.h"
#include "objects/environment.h"
#include "threads/thread.h"

// Puts the name in the scratch area, and its length in `value`.
int shim_thread_getname(PT_UNUSED int id) {
#if HAVE_THREAD_NAMES
  PT_USE_THREAD(thread, id);
  pt_bytes()[0] = '\0';
  int status = pthread_getname_np(thread->pthread, pt_bytes(), 64);
  return pt_thread_unlock(thread, pt_give(status, (double)strlen(pt_bytes())));
#else
  return ENOSYS;
#endif
}

int shim_thread_setname(PT_UNUSED int id) {
#if HAVE_THREAD_NAMES
  PT_USE_THREAD(thread, id);
  return pt_thread_unlock(thread, pthread_setname_np(thread->pthread, pt_bytes()));
#else
  return ENOSYS;
#endif
}

int shim_thread_getaffinity(PT_UNUSED int id) {
#if HAVE_AFFINITY
  PT_USE_THREAD(thread, id);
  cpu_set_t cpus;
  int status = pthread_getaffinity_np(thread->pthread, sizeof cpus, &cpus);
  for (int cpu = 0; cpu < PT_CPU_LIMIT; cpu++) pt_bytes()[cpu] = !status && CPU_ISSET(cpu, &cpus);
  return pt_thread_unlock(thread, status);
#else
  return ENOSYS;
#endif
}

int shim_thread_setaffinity(PT_UNUSED int id) {
#if HAVE_AFFINITY
  PT_USE_THREAD(thread, id);
  cpu_set_t cpus;
  CPU_ZERO(&cpus);
  for (int cpu = 0; cpu < PT_CPU_LIMIT; cpu++) {
    if (pt_bytes()[cpu]) CPU_SET(cpu, &cpus);
  }
  return pt_thread_unlock(thread, pthread_setaffinity_np(thread->pthread, sizeof cpus, &cpus));
#else
  return ENOSYS;
#endif
}

// A new thread stores its id as soon as it starts, so this wait is short.
static id_t kernel_id(pt_thread *thread) {
  for (int round = 0; !thread->kernel_id; round++) pt_back_off(round);
  return (id_t)thread->kernel_id;
}

int shim_thread_kernel_id(int id) {
  if (!HAVE_FUTEX) return ENOSYS;
  PT_USE_THREAD(thread, id);
  return pt_thread_unlock(thread, pt_give(0, kernel_id(thread)));
}

int shim_thread_getnice(int id) {
  if (!HAVE_FUTEX) return ENOSYS;
  PT_USE_THREAD(thread, id);
  id_t who = kernel_id(thread);
  errno = 0;
  int nice = getpriority(PRIO_PROCESS, who);
  return pt_thread_unlock(thread, pt_give(errno, nice));
}

int shim_thread_setnice(int id, int nice) {
  if (!HAVE_FUTEX) return ENOSYS;
  PT_USE_THREAD(thread, id);
  return pt_thread_unlock(thread, setpriority(PRIO_PROCESS, kernel_id(thread), nice) ? errno : 0);
}
