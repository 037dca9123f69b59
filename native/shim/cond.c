// pthread_cond_t.
//
// The host waits with an inner mutex of the shim's. Given the caller's mutex, it would retake that
// after every slice of the wait, in a call that cannot be stopped.
//
// A waiter locks the inner mutex, registers itself (cond_waiters.c), and only then unlocks the
// caller's mutex. A signaller records its signal under the inner mutex too. So a signal is never
// missed, even between two slices, when the waiter is not inside the host's wait.
#include "objects/pin.h"
#include "objects/thread_record.h"
#include "shim/cond_waiters.h"
#include "shim/host_mutex.h"
#include "shim/mutex.h"

static void lock_inner(pt_state *state) {
  pt_mutex_revive(&state->host.cond.inner, pthread_mutex_lock(&state->host.cond.inner));
}

static int unlock_inner(pt_state *state, int status) {
  pthread_mutex_unlock(&state->host.cond.inner);
  return status;
}

static int destroy(pt_object *cond) {
  int status = pthread_cond_destroy(&cond->state->host.cond.cond);
  return status ? status : pthread_mutex_destroy(&cond->state->host.cond.inner);
}

static void interrupt(pt_object *cond) {
  if (!pt_pin(cond)) return;
  lock_inner(cond->state);
  pt_unpin(cond, unlock_inner(cond->state, pthread_cond_broadcast(&cond->state->host.cond.cond)));
}

const pt_kind_ops pt_COND_ops = {.in_use = pt_cond_waiters_any_blocked,
                                 .destroy = destroy,
                                 .interrupt = interrupt,
                                 .waited_on = pt_cond_waiters_any_blocked};

static int init(pt_object *cond, pt_object *attr, const void *argument) {
  bool is_static = *(const int *)argument == PT_INIT_STATIC;
  pt_state *state = cond->state;
  clockid_t clock = CLOCK_REALTIME;
#if HAVE_COND_CLOCK
  if (attr) pthread_condattr_getclock(&attr->state->host.condattr, &clock);
#endif
  state->cond_clock = (uint32_t)clock;
  int status = 0;
  if (is_static) {
    state->host.cond.cond = (pthread_cond_t)PTHREAD_COND_INITIALIZER;
  } else {
    status = pthread_cond_init(&state->host.cond.cond, attr ? &attr->state->host.condattr : NULL);
  }
  return status ? status : pt_mutex_init_inner(cond, &state->host.cond.inner);
}

int shim_cond_init(int id, int attr, int how) {
  return pt_initialize_with_attr(id, PT_KIND_COND, init, attr, PT_KIND_CONDATTR, &how);
}

int shim_cond_wake(int id, int wakes) {
  bool all = wakes == PT_WAKES_ALL;
  PT_USE(cond, id, COND);
  pt_state *state = cond->state;
  lock_inner(state);
  pt_cond_waiters_release(state, (pt_wakes)wakes);
  int status = (all ? pthread_cond_broadcast : pthread_cond_signal)(&state->host.cond.cond);
  return pt_unpin(cond, unlock_inner(state, status));
}

static int host_wait(pt_state *state, clockid_t clock, const struct timespec *at) {
  pthread_cond_t *cond = &state->host.cond.cond;
  pthread_mutex_t *inner = &state->host.cond.inner;
  clockid_t own_clock = (clockid_t)state->cond_clock;
  if (!at) return pthread_cond_wait(cond, inner);
  if (clock == own_clock) return pthread_cond_timedwait(cond, inner, at);
#if HAVE_CLOCK_WAITS
  return pthread_cond_clockwait(cond, inner, clock, at);
#else
  double left = pt_time_left(&(pt_deadline){.clock = clock, .at = *at});
  struct timespec converted = pt_timespec_of(pt_now(own_clock) + left);
  return pthread_cond_timedwait(cond, inner, &converted);
#endif
}

typedef struct {
  pt_state *state;
  int epoch;
  bool holds_inner;
} waiter;

static int wait_holding_inner(waiter *self, clockid_t clock, const struct timespec *at) {
  if (pt_cancel_is_due(PT_CANCELLATION_POINT)) return PT_CANCELED;
  int status = pt_mutex_revive(&self->state->host.cond.inner, host_wait(self->state, clock, at));
  if (pt_cond_waiters_claim(self->state, self->epoch)) return 0;
  return status ? status : EINTR;
}

// The inner mutex is free between slices, where a debugger may pause this thread.
static int wait_once(void *target, clockid_t clock, const struct timespec *at) {
  waiter *self = target;
  if (!self->holds_inner) {
    lock_inner(self->state);
    if (pt_cond_waiters_claim(self->state, self->epoch)) return unlock_inner(self->state, 0);
  }
  self->holds_inner = false;
  return unlock_inner(self->state, wait_holding_inner(self, clock, at));
}

// Sets `released` once the caller no longer holds its mutex.
static int wait_released(pt_object *cond, pt_object *mutex, const pt_deadline *deadline,
                         bool *released) {
  pt_state *state = cond->state;
  lock_inner(state);
  pt_joining joining = pt_cond_waiters_join(state);
  if (joining.released_others) pthread_cond_broadcast(&state->host.cond.cond);
  int status = joining.epoch < 0 ? PT_OWN_ANSWER(EAGAIN) : pt_mutex_unlock(mutex);
  *released = status == 0;
  pt_self->waiting_on = cond;
  if (*released) {
    status = pt_wait_in_slices(
        wait_once, &(waiter){.state = state, .epoch = joining.epoch, .holds_inner = true},
        deadline);
    if (status) lock_inner(state);
  }
  pt_self->waiting_on = NULL;
  // A terminated thread may have been the one that a signal woke, so another is woken in its place.
  if (pt_self->terminated && *released) {
    if (!status) lock_inner(state);
    if (!status) pt_cond_waiters_release(state, PT_WAKES_ONE);
    if (status) pt_cond_waiters_leave(state, joining.epoch);
    pthread_cond_broadcast(&state->host.cond.cond);
    return unlock_inner(state, PT_STOPPED);
  }
  if (!status) return 0;
  pt_cond_waiters_leave(state, joining.epoch);
  return unlock_inner(state, status);
}

int shim_cond_wait(int id, int mutex_id, int clock, double seconds, double nanoseconds) {
  PT_USE(cond, id, COND);
  pt_object *mutex = pt_use(mutex_id, PT_KIND_MUTEX);
  if (!mutex) return pt_unpin(cond, PT_OWN_ANSWER(EINVAL));
  if (clock == PT_OWN_CLOCK) clock = (int)cond->state->cond_clock;
  pt_deadline deadline = pt_deadline_at(clock, seconds, nanoseconds);
  bool released;
  int status = pt_unpin(cond, wait_released(cond, mutex, &deadline, &released));
  if (!released || status == PT_STOPPED) return pt_unpin(mutex, status);

  // Cleanup handlers run with the mutex held, so a cancel request cannot end this part.
  bool was_disabled = pt_self->cancel_disabled;
  pt_self->cancel_disabled = true;
  int relock = pt_mutex_lock(mutex, &(pt_deadline){.forever = true});
  pt_self->cancel_disabled = was_disabled;
  return pt_unpin(mutex, relock ? relock : status);
}
