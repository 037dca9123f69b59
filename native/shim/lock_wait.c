// Blocking until a Mutex or an RwLock is free.
#include <math.h>

#include "event.h"
#include "fairness.h"
#include "futex.h"
#include "gate.h"
#include "host_mutex.h"
#include "lock.h"
#include "seat.h"

enum { PATIENCE_MS = 99 };  // within one slice

static int yield_is_over(pt_object *lock, double ticket) {
  return (void)ticket, pt_is_yielding(lock->cell) ? EBUSY : 0;
}

// Waits for one turn at most. EBUSY means that it is time to try again.
static int wait_a_turn(pt_object *lock, int why, double left) {
  pt_cell *cell = lock->cell;
  pt_deadline turn = pt_deadline_after(fmin(left, why == EAGAIN ? PT_YIELD_MS : PATIENCE_MS));
  int status;
  if (why == EAGAIN || (cell->flags & PT_MUTEX_STALLED)) {
    status = why == EAGAIN ? pt_await(lock, yield_is_over, 0, &turn) : pt_wait_out(&turn);
    return status < 0 ? status : EBUSY;
  }
  status = pt_mutex_revive(&cell->host.mutex, pt_mutex_wait(lock, &turn));
  if (status == 0) return pt_lock_admit_waiter(lock);
  if (status != ETIMEDOUT) return status;
  pt_start_wanting(cell);
  status = pt_interruption(&turn);
  return status ? status : EBUSY;
}

static bool is_busy(int status) { return status == EBUSY || status == EAGAIN; }

static int wait_in_turns(pt_object *lock, const pt_deadline *deadline) {
  int status;
  do {
    double left = pt_time_left(deadline);
    status = shim_lock_try(lock->id, left > 0 ? PT_BY_BLOCKING : PT_BY_TRYING);
    if (is_busy(status)) status = left > 0 ? wait_a_turn(lock, status, left) : ETIMEDOUT;
  } while (is_busy(status));
  shim_lock_stop_wanting(lock->id);
  return status;
}

// A waiter in the host's queue costs the holder a system call at every unlock, and one that tries
// again at once takes its cache line. So it first keeps away, for two naps.
static int try_after_naps(pt_object *lock, int rivals) {
  int status = EBUSY;
  for (int naps = 0; status == EBUSY && naps < 2; naps++) {
    pt_nap(fmin(1, 0.01 + 0.1 * rivals));
    status = shim_lock_try(lock->id, PT_BY_BLOCKING);
  }
  return status;
}

// In a crowd, naps alone would fill the CPUs. So only a few waiters compete, and the rest sleep in
// line until one of those leaves. That sleep is bounded, in case they are not being scheduled.
enum { MOST_COMPETING = 2, MS_PER_PLACE = 1 };

static int wait_in_crowd(pt_object *lock, const pt_deadline *deadline) {
  uint32_t seen = lock->line_bell;
  int ahead = lock->waiting++, status = EBUSY;
  bool in_line = ahead >= MOST_COMPETING;
  if (in_line) {
    double longest = fmin(fmin(PATIENCE_MS, pt_slice()), ahead * MS_PER_PLACE);
    pt_futex_wait(&lock->line_bell, seen, fmin(longest, pt_time_left(deadline)), false);
  }
  int rivals = lock->competing++;
  if (in_line && !(status = pt_interruption(deadline)))
    status = shim_lock_try(lock->id, PT_BY_BLOCKING);
  if (status == EBUSY && pt_time_left(deadline) > 0) status = try_after_naps(lock, rivals);
  if (is_busy(status)) status = wait_in_turns(lock, deadline);
  rivals = --lock->competing;
  if (--lock->waiting > rivals && rivals < MOST_COMPETING) {
    lock->line_bell++;
    pt_futex_wake(&lock->line_bell, 1, false);
  }
  return status;
}

// A condition wait cannot be cancelled here, and its signaller is likely about to let go.
static int resume(pt_object *lock, const pt_deadline *deadline) {
  int status;
  double began = 0;
  do status = shim_lock_try(lock->id, PT_BY_BLOCKING);
  while (status == EBUSY && pt_linger(&began, 0.01));
  if (!is_busy(status)) return status;
  bool was_disabled = pt_self->cancel_disabled;
  pt_self->cancel_disabled = true;
  status = wait_in_turns(lock, deadline);
  pt_self->cancel_disabled = was_disabled;
  return status;
}

int shim_lock_wait(int id, double timeout, int resuming) {
  PT_USE(lock, id, LOCK);
  pt_deadline deadline = pt_deadline_after(timeout);
  if (resuming) return pt_unpin(lock, resume(lock, &deadline));
  // The host has to see a waiter in order to act on its priority.
  bool has_protocol = lock->cell->config & (PT_MUTEX_INHERIT | PT_MUTEX_PROTECT);
  return pt_unpin(lock, (has_protocol ? wait_in_turns : wait_in_crowd)(lock, &deadline));
}
