// The Mutex class, which is also the writers' side of the RwLock class.
#pragma once

#include "classes/attempt.h"

void pt_lock_owner_ended(pt_object *);
// Gives the status that the flags imply for a new holder: 0, EOWNERDEAD or ENOTRECOVERABLE.
int pt_lock_condition(pt_state *);
// Call with the host mutex held, after waiting for it.
int pt_lock_admit_waiter(pt_object *, pt_obstacle *);
