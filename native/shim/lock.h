// The Mutex class, which is also the writers' side of the RwLock class.
#ifndef PT_LOCK_H
#define PT_LOCK_H

#include "object.h"

// A bit of `config`, beside those of host_mutex.h.
enum { PT_LOCK_READABLE = 256 };

// For a readable lock, `count` holds the readers under this bit, and `state` says that the holder
// has seen them all leave.
#define PT_READERS_BARRED 0x80000000u

int pt_readers_drain(pt_object *, double ticket);
void pt_readers_owner_ended(pt_object *);
// What the flags say to a new holder: 0, EOWNERDEAD or ENOTRECOVERABLE.
int pt_lock_condition(pt_cell *);
int pt_lock_admit_waiter(pt_object *);

#endif
