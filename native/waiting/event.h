// Waiting on an object's event word. A waiter takes nothing until its own attempt succeeds, so
// one that times out, is cancelled or is killed leaves everything for the others.
#pragma once

#include "api/glue.h"
#include "objects/object.h"
#include "waiting/deadline.h"

void pt_wake(pt_object *, pt_wakes);

static inline bool pt_has_listeners(pt_object *object) {
  return object->state->sleepers || object->state->watchers;
}

// Call after an atomic change to what the waiters' attempts look at.
static inline void pt_notify(pt_object *object) {
  if (pt_has_listeners(object)) pt_wake(object, PT_WAKES_ALL);
}

bool pt_has_sleepers(pt_object *);

typedef int (*pt_attempt)(pt_object *, double epoch);
// Repeats the attempt until it gives something other than EBUSY.
int pt_await(pt_object *, pt_attempt, double epoch, const pt_deadline *);
// Waits in the host, in slices, while counted among the object's sleepers.
int pt_block_on(pt_object *, pt_timed_call, void *target, const pt_deadline *);
// Waits for nothing but the deadline.
int pt_wait_out(const pt_deadline *);
// Wakes a thread from the wait that it is blocked in, so that it calls pt_interruption.
void pt_thread_interrupt(pt_thread *);
