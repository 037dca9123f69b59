// Counts the threads that have reached a barrier, for pthread_barrier_t and the Barrier class.
#pragma once

#include "objects/object.h"

// Gives the round that the caller has joined.
uint32_t pt_arrive(pt_object *, bool *was_last);
// An attempt: 0 once every party of that round has come, and EBUSY until then.
int pt_round_has_ended(pt_object *, double round);
// Arrives and waits for the rest. A thread that is stopped first does not count.
int pt_arrive_and_wait(pt_object *, bool *was_last);
bool pt_has_arrivals(pt_object *);
