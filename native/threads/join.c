// Joining and detaching a thread.
//
// A thread can be claimed once, under its `lock`. A joiner sets `being_joined`, waits without the
// lock, and then sets `joined` if the wait succeeded. A detacher sets `detached`. Every later claim
// is refused here, since the host's behaviour would be undefined.
//
// The host's own join does the waiting where it can. The thread's `event` is used instead when the
// wait can be cancelled, when the host has no suitable timed join, or when Node owns the pthread.
#include "base/backoff.h"
#include "objects/thread_record.h"
#include "threads/pool.h"
#include "threads/thread.h"
#include "waiting/event.h"

static int timed_join(void *target, PT_UNUSED clockid_t clock,
                      PT_UNUSED const struct timespec *at) {
  pt_thread *thread = target;
#if HAVE_TIMEDJOIN
  if (at && clock == CLOCK_REALTIME) return pthread_timedjoin_np(thread->pthread, NULL, at);
#endif
#if HAVE_CLOCK_WAITS
  if (at) return pthread_clockjoin_np(thread->pthread, NULL, clock, at);
#endif
  return pthread_join(thread->pthread, NULL);
}

static int join_self(pt_thread *thread) {
  if (thread->node_owns_pthread) return PT_OWN_ANSWER(EDEADLK);
  // The host is asked with an expired deadline, in case it does not detect a self-join.
  int status = HAVE_TIMEDJOIN ? timed_join(thread, CLOCK_REALTIME, &(struct timespec){0, 0}) : 0;
  return status == 0 || status == ETIMEDOUT ? PT_OWN_ANSWER(EDEADLK) : status;
}

static int claim(pt_thread *thread) {
  if (thread->joined) return PT_OWN_ANSWER(ESRCH);
  return thread->detached || thread->being_joined ? PT_OWN_ANSWER(EINVAL) : 0;
}

// A terminated joiner leaves the result for another.
static int may_reap(pt_object *thread, double epoch) {
  int status = thread->ops->attempt(thread, epoch);
  return pt_self->terminated ? PT_STOPPED : status;
}

// `deadline` is NULL for a try.
static int wait_for_end(pt_thread *thread, const pt_deadline *deadline) {
  int now = may_reap(thread->object, 0);
  if (now == PT_STOPPED || (!now && thread->never_ran)) return now;
  if (thread->node_owns_pthread)
    return deadline ? pt_await(thread->object, may_reap, 0, deadline) : now;
#if HAVE_TIMEDJOIN
  if (!deadline) return pthread_tryjoin_np(thread->pthread, NULL);
  for (double began = 0;
       deadline->forever && !pt_cancel_is_due(PT_CANCELLATION_POINT) && pt_linger(&began, 0.1);) {
    if (!may_reap(thread->object, 0) && pthread_tryjoin_np(thread->pthread, NULL) == 0) return 0;
  }
#endif
  bool host_judges = deadline->for_host && !deadline->forever;
  // glibc would fail a mutual join by itself, even a timed one, and without naming the cycle.
  bool is_mutual = pt_self->is_join_watched && thread->joining == pt_self;
  // Only the event word lets a cancel request, terminate() or a thread that never ran end the wait
  // at once.
  if ((!HAVE_CLOCK_WAITS && !host_judges) || is_mutual || pt_self->can_be_terminated ||
      pt_can_be_cancelled(deadline->cancellation)) {
    int status = pt_await(thread->object, may_reap, 0, deadline);
    if (status || thread->never_ran) return status;
  }
  if (thread->finished) return pthread_join(thread->pthread, NULL);
  return pt_wait_in_slices(timed_join, thread, deadline);
}

static int end_join(int status) {
  pt_thread *thread = pt_self->joining;
  pt_self->joining = NULL;
  pthread_mutex_lock(&thread->lock);
  thread->being_joined = false;
  thread->joined = status == 0;
  if (thread->joined) pt_glue_reaped(thread);
  return pt_thread_unlock(thread, status);
}

void shim_thread_join_leave(void) {
  if (pt_self->joining) end_join(ECANCELED);
}

// After PT_STILL_WAITING the caller keeps its claim, and either calls this again or leaves.
static int join(int id, const pt_deadline *deadline) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread) return PT_OWN_ANSWER(ESRCH);
  if (thread == pt_self) return join_self(thread);
  if (pt_self->joining != thread) {
    shim_thread_join_leave();
    pthread_mutex_lock(&thread->lock);
    int status = claim(thread);
    if (status) return pt_thread_unlock(thread, status);
    thread->being_joined = true;
    pthread_mutex_unlock(&thread->lock);

    pt_self->is_join_watched = deadline && deadline->patience_ends;
    pt_self->joining = thread;
    // Two threads may be joining each other. If deadlock detection covers both joins, it reports
    // the cycle and fails one of them. Otherwise this join fails here.
    bool is_left_to_detection = pt_self->is_join_watched && thread->is_join_watched;
    if (thread->joining == pt_self && !is_left_to_detection)
      return end_join(PT_OWN_ANSWER(EDEADLK));
    if (pt_self->is_join_watched) pt_self->waiting_since = pt_now_us();
  }
  int status = wait_for_end(thread, deadline);
  return status == PT_STILL_WAITING || !pt_self->joining ? status : end_join(status);
}

int shim_thread_join(int id, int clock, double seconds, double nanoseconds) {
  if (clock != PT_NO_CLOCK && !HAVE_TIMEDJOIN) return ENOSYS;
  pt_deadline deadline = pt_deadline_at(clock, seconds, nanoseconds);
  // glibc waits for ever on a timespec that is out of range.
  if (!deadline.forever && (nanoseconds < 0 || nanoseconds >= 1e9)) return PT_OWN_ANSWER(EINVAL);
  deadline.cancellation = PT_CANCELLATION_POINT;
  return join(id, &deadline);
}

int shim_thread_tryjoin(int id) { return HAVE_TIMEDJOIN ? join(id, NULL) : ENOSYS; }

int shim_thread_join_within(int id, double timeout, int cancellation, double patience) {
  pt_deadline deadline = pt_deadline_with_patience(timeout, patience);
  deadline.cancellation = (pt_cancellation)cancellation;
  return join(id, &deadline);
}

int shim_thread_detach(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread) return PT_OWN_ANSWER(ESRCH);
  pthread_mutex_lock(&thread->lock);
  int status = claim(thread);
  if (status) return pt_thread_unlock(thread, status);
  thread->detached = true;
  bool unheard = thread->finished && pt_thread_has_failed(thread);
  // Some hosts wait here for a thread that is ending, which no longer needs this lock.
  status = thread->never_ran || thread->node_owns_pthread ? 0 : pthread_detach(thread->pthread);
  pt_glue_reaped(thread);
  pthread_mutex_unlock(&thread->lock);
  if (unheard) pt_pool_report(thread);
  return status;
}

// Gives the error that a join would give at once, or 0 if the thread can be joined.
int shim_thread_joinable(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread) return PT_OWN_ANSWER(ESRCH);
  if (thread == pt_self) return PT_OWN_ANSWER(EDEADLK);
  pthread_mutex_lock(&thread->lock);
  return pt_thread_unlock(thread, claim(thread));
}
