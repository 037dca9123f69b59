#include "objects/environment.h"
#include "threads/thread.h"
#include "waiting/event.h"

#ifdef __EMSCRIPTEN__
#include <emscripten/threading.h>
#endif

static int read_clock(int (*call)(clockid_t, struct timespec *), int clock) {
  struct timespec time;
  if (call((clockid_t)clock, &time)) return errno;
  pt_out()->time.seconds = (double)time.tv_sec;
  pt_out()->time.nanoseconds = (double)time.tv_nsec;
  return 0;
}

int shim_clock_time(int clock) { return read_clock(clock_gettime, clock); }
int shim_clock_resolution(int clock) { return read_clock(clock_getres, clock); }

int shim_thread_getcpuclockid(PT_UNUSED int id) {
#if HAVE_CPU_CLOCKS
  PT_USE_THREAD(thread, id);
  clockid_t clock = 0;
  int status = pthread_getcpuclockid(thread->pthread, &clock);
  return pt_thread_unlock(thread, pt_give(status, clock));
#else
  return ENOSYS;
#endif
}

// Leaves the thread's CPU time in `value`, in milliseconds. A thread that has ended gives its
// total.
int shim_thread_cpu_time(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!HAVE_FUTEX) return ENOSYS;
  int status = thread && thread->finished ? ESRCH : shim_thread_getcpuclockid(id);
  double time = status ? 0 : pt_now((clockid_t)pt_out()->value);
  if (!thread || !thread->pool) return pt_give(status, time);
  // A thread stores its total before it sets `finished`, so a reading that raced with its end is
  // replaced by that total.
  return thread->finished || !time ? pt_give(0, thread->cpu_time) : pt_give(0, time);
}

int shim_sleep(double ms) {
  pt_deadline deadline = pt_deadline_after(ms);
  deadline.cancellation = PT_CANCELLATION_POINT;
  int status = pt_wait_out(&deadline);
#if defined(__EMSCRIPTEN__) && HAVE_THREAD_SIGNALS
  // Emscripten's own sleep is where a thread receives the signals that were sent to it.
  emscripten_current_thread_process_queued_calls();
#endif
  return status == ETIMEDOUT ? 0 : status;
}
