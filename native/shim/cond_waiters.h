// The waiters of a pthread_cond_t or a Cond. cond_waiters.c describes the protocol.
#pragma once

#include "objects/object.h"

typedef struct {
  int epoch;  // negative when there are too many waiters
  bool released_others;
} pt_joining;

pt_joining pt_cond_waiters_join(pt_state *);
bool pt_cond_waiters_claim(pt_state *, int epoch);
// Undoes a claim. The caller is a waiter again, and may leave.
void pt_cond_waiters_unclaim(pt_state *, int epoch);
void pt_cond_waiters_leave(pt_state *, int epoch);
// Says whether any waiter was released.
bool pt_cond_waiters_release(pt_state *, pt_wakes);
bool pt_cond_waiters_any_blocked(pt_object *);
