// A host mutex goes to whoever is quickest, and an event loop never is. So a waiter that has lost
// sets `wanted_by`, and the next thread to win stands back for a moment, once.
#ifndef PT_FAIRNESS_H
#define PT_FAIRNESS_H

#include "object.h"

void pt_start_wanting(pt_cell *);
// Whether the lock is being kept for another waiter.
bool pt_is_yielding(pt_cell *);
// Call with the host mutex held.
bool pt_must_yield(pt_object *);

#endif
