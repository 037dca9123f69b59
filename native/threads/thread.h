// Making and freeing thread records, and safe use of the pthread that one names.
#pragma once

#include "api/glue.h"

pt_thread *pt_thread_allocate(void);

// Declares `name` as a running thread with its lock held, or returns ESRCH.
#define PT_USE_THREAD(name, id)                 \
  pt_thread *name = pt_thread_lock_running(id); \
  if (!name) return PT_OWN_ANSWER(ESRCH)

pt_thread *pt_thread_lock_running(int id);
int pt_thread_unlock(pt_thread *, int status);
