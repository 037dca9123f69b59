// The readers' side of the RwLock class. A writer takes the lock, bars new readers, and waits for
// the rest to leave. A barred reader queues for the lock like a writer, so neither side starves,
// and a writer's death is found as a Mutex holder's is.
#include "event.h"
#include "gate.h"
#include "lock.h"
#include "seat.h"

static pt_holding *reads_of(pt_object *lock) {
  pt_seat *seat = pt_self->seat;
  bool reading = lock && lock->id < seat->holding_count && seat->holdings[lock->id].reads;
  return reading ? &seat->holdings[lock->id] : NULL;
}

static int step_out(pt_object *lock, int status) {
  if (atomic_fetch_sub(&lock->cell->count, 1) == (PT_READERS_BARRED | 1)) pt_notify(lock, false);
  return status;
}

// Reads with 0 or EOWNERDEAD. A thread that reads already may pass, or it would deadlock.
int shim_readers_enter(int id, int may_pass_writer) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  pt_holding *holding = lock ? pt_holding_of(lock) : NULL;
  if (!holding) return lock ? ENOMEM : PT_GUARD(EINVAL);
  uint32_t seen = lock->cell->count;
  do {
    if ((seen & PT_READERS_BARRED) && !(may_pass_writer && holding->reads)) return EBUSY;
    if ((seen & ~PT_READERS_BARRED) == ~PT_READERS_BARRED) return EOVERFLOW;
  } while (!atomic_compare_exchange_weak(&lock->cell->count, &seen, seen + 1));

  int status = pt_is_usable(lock) ? pt_lock_condition(lock->cell) : PT_GUARD(EINVAL);
  if (status && status != EOWNERDEAD) return step_out(lock, status);
  if (holding->reads++ == 0) {
    pt_retain(lock);
    pt_self->held++;
  }
  return status;
}

int shim_readers_leave(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  pt_holding *holding = reads_of(lock);
  if (!holding) return PT_GUARD(EPERM);
  step_out(lock, 0);
  if (--holding->reads == 0) {
    pt_self->held--;
    pt_release(lock);
  }
  return 0;
}

int shim_readers_held(int id) { return reads_of(pt_find(id, PT_KIND_LOCK)) != NULL; }

void pt_readers_owner_ended(pt_object *lock) {
  while (reads_of(lock)) shim_readers_leave(lock->id);
}

int pt_readers_drain(pt_object *lock, double ticket) {
  (void)ticket;
  if (lock->cell->owner != pt_self->identity) return PT_GUARD(EPERM);
  if (atomic_fetch_or(&lock->cell->count, PT_READERS_BARRED) & ~PT_READERS_BARRED) return EBUSY;
  lock->cell->state = true;
  return 0;
}

// Call with the lock held.
void shim_readers_admit(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!lock || lock->cell->owner != pt_self->identity) return;
  lock->cell->state = false;
  lock->cell->count &= ~PT_READERS_BARRED;
}
