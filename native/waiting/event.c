// Waiting on an object's `event`, a futex word that changes whenever waiters should try again.
//
// A waiter counts itself in `sleepers`, reads `event`, makes its attempt, and sleeps only if
// `event` is unchanged. A waker changes the object first, and then changes `event` if anybody is
// counted. So either the attempt sees the change or the waker sees the waiter. Event loops do the
// same, counted in `watchers`.
#include "waiting/event.h"

#include <limits.h>
#include <math.h>

#include "base/backoff.h"
#include "objects/pin.h"
#include "objects/thread_record.h"

void pt_wake(pt_object *object, pt_wakes wakes) {
  pt_state *state = object->state;
  state->event++;
  // Waking just one waiter is safe only among this process's blocked threads. A busy event loop or
  // a killed process could take the wake-up and never act on it.
  bool only_one = wakes == PT_WAKES_ONE && !state->watchers && !object->parent;
  pt_futex_wake(&state->event, only_one ? 1 : INT_MAX, pt_futex_scope_of(object));
}

int pt_await(pt_object *object, pt_attempt attempt, double epoch, const pt_deadline *deadline) {
  if (pt_cancel_is_due(deadline->cancellation)) return PT_CANCELED;
  int status = attempt(object, epoch);
  bool may_spin = status == EBUSY && pt_time_left(deadline) > 1;
  for (double began = 0; status == EBUSY && may_spin && pt_linger(&began, PT_SPIN_MS);) {
    status = attempt(object, epoch);
  }
  if (status != EBUSY) return status;

  pt_state *state = object->state;
  state->sleepers++;
  pt_self->waiting_on = object;
  for (;;) {
    uint32_t seen = state->event;
    if ((status = pt_interruption(deadline))) break;
    if ((status = attempt(object, epoch)) != EBUSY) break;
    double left = pt_time_left(deadline);
    if (left <= 0) {
      status = ETIMEDOUT;
      break;
    }
    left = fmin(left, pt_patience_left(deadline));
    pt_futex_wait(&state->event, seen, pt_needs_slices() ? fmin(left, pt_slice()) : left,
                  pt_futex_scope_of(object));
  }
  pt_self->waiting_on = NULL;
  state->sleepers--;
  // A thread that is stopped or cancelled may have been the only one woken, so it passes the
  // wake-up on.
  if (status < 0) pt_notify(object);
  return status;
}

bool pt_has_sleepers(pt_object *object) { return object->state->sleepers > 0; }

int pt_block_on(pt_object *object, pt_timed_call call, void *target, const pt_deadline *deadline) {
  object->state->sleepers++;
  int status = pt_wait_in_slices(call, target, deadline);
  object->state->sleepers--;
  return status;
}

int shim_wait_try(int id, double epoch) {
  pt_object *object = pt_find_any(id);
  if (!object || !object->ops->attempt || !pt_pin(object)) return PT_OWN_ANSWER(EINVAL);
  return pt_unpin(object, object->ops->attempt(object, epoch));
}

int shim_wait_block(int id, double epoch, double timeout, int cancellation) {
  pt_object *object = pt_find_any(id);
  if (!object || !object->ops->attempt || !pt_pin(object)) return PT_OWN_ANSWER(EINVAL);
  pt_deadline deadline = pt_deadline_after(timeout);
  deadline.cancellation = (pt_cancellation)cancellation;
  return pt_unpin(object, pt_await(object, object->ops->attempt, epoch, &deadline));
}

static int never(PT_UNUSED pt_object *object, PT_UNUSED double epoch) { return EBUSY; }

int pt_wait_out(const pt_deadline *deadline) {
  return pt_await(pt_self->object, never, 0, deadline);
}

int shim_event_read(int id) {
  pt_object *object = pt_find_any(id);
  return object ? (int)object->state->event : 0;
}

static int has_changed(pt_object *object, double seen) {
  return object->state->event == (uint32_t)(int)seen ? EBUSY : 0;
}

int shim_event_wait(int id, int seen) {
  PT_USE(event, id, EVENT);
  return pt_unpin(event, pt_await(event, has_changed, seen, &(pt_deadline){.forever = true}));
}

void pt_thread_interrupt(pt_thread *thread) {
  pt_object *waited = thread->waiting_on;
  if (waited && pt_try_retain(waited)) {
    pt_wake(waited, PT_WAKES_ALL);
    if (thread->waiting_on == waited && waited->ops->interrupt) waited->ops->interrupt(waited);
    pt_release(waited);
  }
}
