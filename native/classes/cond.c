// The Cond class. Unlike the host's condition variable, it can be awaited, and a waiter that is
// killed leaves nothing for a signaller to wait for.
#include "objects/environment.h"
#include "objects/pin.h"
#include "shim/cond_waiters.h"
#include "waiting/event.h"

static int claim(pt_object *condition, double epoch) {
  if (!pt_cond_waiters_claim(condition->state, (int)epoch)) return EBUSY;
  if (!pt_self->terminated) return 0;
  // The signal may have been sent after terminate() returned, so it is left to another waiter.
  pt_cond_waiters_unclaim(condition->state, (int)epoch);
  pt_notify(condition);
  return PT_STOPPED;
}

const pt_kind_ops pt_CONDITION_ops = {.attempt = claim, .waited_on = pt_cond_waiters_any_blocked};

static int init(PT_UNUSED pt_object *condition, PT_UNUSED pt_object *attr,
                PT_UNUSED const void *argument) {
  return 0;
}

int shim_condition_init(int id) { return pt_initialize(id, PT_KIND_CONDITION, init, NULL); }

// Registers a waiter, and leaves its epoch in `value`. Call with the condition pinned, before
// releasing the mutex.
int shim_condition_join(int id) {
  pt_object *condition = pt_find(id, PT_KIND_CONDITION);
  if (!condition) return PT_OWN_ANSWER(EINVAL);
  pt_joining joining = pt_cond_waiters_join(condition->state);
  if (joining.released_others) pt_notify(condition);
  return pt_give(joining.epoch < 0 ? PT_OWN_ANSWER(EAGAIN) : 0, joining.epoch);
}

void shim_condition_leave(int id, double epoch) {
  pt_object *condition = pt_find(id, PT_KIND_CONDITION);
  if (condition) pt_cond_waiters_leave(condition->state, (int)epoch);
}

int shim_condition_wake(int id, int wakes) {
  pt_object *condition = pt_find(id, PT_KIND_CONDITION);
  if (!condition || !pt_is_usable(condition)) return PT_OWN_ANSWER(EINVAL);
  // Between processes every waiter is woken, since a single one could be killed after claiming the
  // signal and before acting on it.
  if (condition->parent) wakes = PT_WAKES_ALL;
  bool released = pt_cond_waiters_release(condition->state, (pt_wakes)wakes);
  if (released && pt_has_listeners(condition)) pt_wake(condition, (pt_wakes)wakes);
  return 0;
}
