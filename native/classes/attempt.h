// Single, non-blocking attempts at a Mutex, an RwLock or a Semaphore. acquire.c describes how
// waiters repeat them.
#pragma once

#include "objects/object.h"

// Why an attempt gave EBUSY, and so what to wait for.
typedef struct {
  bool is_held;      // another thread has the host mutex
  bool has_readers;  // a writer has barred new readers, and waits for the rest
  double pause;      // the longest to sleep, where the change may come with no wake-up
} pt_obstacle;

int pt_lock_attempt(pt_object *, pt_mode, pt_obstacle *);
int pt_write_attempt(pt_object *, pt_mode, pt_obstacle *);
int pt_read_attempt(pt_object *, pt_mode, pt_obstacle *);
int pt_semaphore_attempt(pt_object *, pt_want, pt_mode, pt_obstacle *);
