// The list of what a thread holds: locks, reads, permits and the turn of a Once. A thread's end
// releases what is on it.
//
// A hold keeps its object alive. A share, which is a read or a permit, does so through its
// environment's stake. An exclusive hold relies on the environment's reference, which saves locking
// an atomic operation. Just before the environment drops that reference, pt_held_secure gives the
// hold its own.
#pragma once

#include "objects/thread_record.h"

static inline void pt_held_add(pt_thread *thread, pt_hold *hold) {
  hold->next = thread->held;
  hold->link = &thread->held;
  if (hold->next) hold->next->link = &hold->next;
  thread->held = hold;
}

static inline void pt_held_remove(pt_hold *hold) {
  *hold->link = hold->next;
  if (hold->next) hold->next->link = hold->link;
}

// Call while the object is still held. If it gives true, call pt_release after unlocking.
static inline bool pt_held_end_exclusive(pt_object *object) {
  pt_held_remove(&object->hold);
  if (PT_LIKELY(!object->hold_has_reference)) return false;
  object->hold_has_reference = false;
  return true;
}

// Gives the object's exclusive hold a reference of its own, if this thread has that hold.
void pt_held_secure(pt_thread *, pt_object *);

// How many reads or permits of the object the calling environment has.
uint32_t pt_shares_of(pt_object *);
// Calls `take`, and counts one more share if that gives 0 or EOWNERDEAD.
int pt_share_take(pt_object *, int (*take)(pt_object *, void *argument), void *argument);
// Call last, since this may free the object.
void pt_share_drop(pt_object *);
