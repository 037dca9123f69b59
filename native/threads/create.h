// Ending a thread that was created and has not started. create.c describes the stages.
#pragma once

#include "api/glue.h"

// For a thread that will get no environment.
void pt_thread_refuse(pt_thread *);
// For a thread that its creator will not start. It counts as cancelled.
void pt_thread_abandon(pt_thread *);
