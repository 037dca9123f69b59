// For a lock in a region, whose holder may be another process: waiting on the host mutex's own
// futex word, and noticing that the holder has died. These need no pt_self unless they say so.
#pragma once

#include "objects/object.h"

_Atomic uint32_t *pt_host_word(pt_object *lock);
bool pt_host_word_is_locked(pt_object *lock);
// Sets the waiters bit, so that the unlock wakes a sleeper. Gives the value to sleep on, or 0 if
// the mutex is free.
uint32_t pt_host_word_arm(pt_object *lock);
// An unlock clears the waiters bit and wakes only one sleeper, so whoever has slept on the word
// must wake the rest.
void pt_host_word_pass_on(pt_object *lock);
void pt_host_word_sleep(pt_object *lock, double ms);

// Whether the process of this former holder has wholly ended, so that none of its I/O can still
// land.
bool pt_owner_has_gone(pt_object *lock, uint64_t owner);
// The same for any thread that uses this object of a region, and runs this release or a later one.
bool pt_identity_has_gone(pt_object *, uint64_t identity);
// Whether the host mutex is locked in the name of a thread that cannot be holding it.
bool pt_lock_is_abandoned(pt_object *lock);
// Frees the mutex if it is abandoned. This needs pt_self.
void pt_lock_recover(pt_object *lock);
// These take and release `recoverer`, and need pt_self. The first gives false rather than wait.
bool pt_recovery_begin(pt_object *lock);
void pt_recovery_end(pt_object *lock);
