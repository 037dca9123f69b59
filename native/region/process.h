// What Linux reports about other processes and threads. When in doubt, each function answers that
// they are alive and running.
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

bool pt_task_has_ended(int thread);
// False once it is stopped or has ended.
bool pt_process_can_run(int process);
// Whether it has been killed or is exiting, while some of its threads may still be in a system
// call.
bool pt_process_is_dying(int process);
// The process of a thread, or 0.
int pt_task_process(int thread);
// Gives false only if the thread's process certainly has not mapped this inode.
bool pt_task_may_map(int thread, uint64_t inode);
// Gives the length of the name, or 0.
int pt_task_name(int thread, char *name, size_t room);
