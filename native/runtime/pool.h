// Matches new threads with idle environments, and counts the threads that are running.
#ifndef PT_POOL_H
#define PT_POOL_H

#include "runtime/thread.h"

// Counts a thread in, unless the pool is full or closed.
bool pt_pool_admit(pt_thread *);
void pt_pool_dismiss(pt_thread *);
// Gives the id of the Worker whose idle environment the thread got, or 0 if it has to wait for one.
int pt_pool_submit(pt_thread *);
// The next thread whose Worker has to be stopped, with a reference for the caller: see terminate.c.
pt_thread *pt_pool_take_terminated(pt_object *pool);
// Asks the supervisor for a Worker: see isolated.c.
void pt_pool_list_isolated(pt_thread *);
void pt_pool_offer(pt_environment *);
void pt_pool_set_draining(pt_environment *, bool);
// Keeps a failure that no joiner will hear of, for the pool's owner to raise.
void pt_pool_report(pt_thread *);
// A thread whose Worker ended under it waits until the supervisor has seen an environment end, or
// the pool has closed. Otherwise, when the process exits, its joiner could wake up and run on
// before being terminated too.
uint32_t pt_pool_losses(pt_object *pool);
void pt_pool_await_loss(pt_object *pool, uint32_t seen);
void pt_pool_close(pt_object *pool);

#endif
