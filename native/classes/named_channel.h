// The queue of a Channel that is in a region. channel.c does the waiting, and lists the claims.
#pragma once

#include "classes/store.h"

// Gives NULL when out of memory.
pt_store *pt_named_open(pt_object *channel, pt_object *lock);

// These two are attempts. They give EBUSY also if the lock is kept for `patience` milliseconds, and
// with EBUSY leave in `value` how long the caller may sleep before it tries again.
int pt_named_send(pt_object *channel, pt_store *, const pt_message *, double patience);
// Opens the oldest value. With `claimed`, it stays in the store as the caller's claim.
int pt_named_receive(pt_object *channel, pt_store *, double patience, pt_cell *claimed);
// Ends a claim. It never waits for long, so an ending thread can call it.
void pt_named_settle(pt_object *channel, pt_store *, pt_cell, bool is_done);
// Fills the `channel` results.
void pt_named_read(pt_object *channel, pt_store *);
