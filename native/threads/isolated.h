// Threads that have a Worker to themselves. isolated.c describes their life.
#pragma once

#include "api/glue.h"
#include "objects/object.h"

// Lists the thread in its pool, which asks the supervisor for a Worker.
void pt_isolated_list(pt_thread *);
// Call on a Worker's own pthread when it stops acting as the isolated thread.
void pt_isolated_leave_pthread(pt_environment *);
// Finishes `wanted` if it is still listed, or the first listed thread if `wanted` is NULL. Says
// whether it finished one.
bool pt_isolated_end(pt_object *pool, pt_thread *wanted, bool out_of_heap);
