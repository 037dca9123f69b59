// Matches new threads with idle environments, and counts the threads that are running.
#ifndef PT_POOL_H
#define PT_POOL_H

#include "thread.h"

// Counts a thread in, unless the pool is full or closed.
bool pt_pool_admit(pt_thread *);
void pt_pool_dismiss(pt_thread *);
void pt_pool_submit(pt_thread *);
void pt_pool_offer(pt_seat *);
// Keeps a failure that no joiner will hear of, for the pool's owner to raise.
void pt_pool_report(pt_thread *);
void pt_pool_close(pt_object *pool);

#endif
