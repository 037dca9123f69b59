// The end of a thread. exit.c describes the steps.
#pragma once

#include "api/glue.h"

// Makes the key that exits need, unless it exists. Gives false if the host has no key left.
bool pt_exit_prepare(void);
// Tells joiners that the thread has ended, and drops the running thread's reference.
void pt_thread_publish_end(pt_thread *);
