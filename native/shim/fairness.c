#include "fairness.h"

#include "event.h"
#include "thread.h"

void pt_start_wanting(pt_cell *cell) {
  uint64_t nobody = 0;
  atomic_compare_exchange_strong(&cell->wanted_by, &nobody, pt_self->identity);
}

static void clear_wanting(pt_object *lock) {
  lock->cell->yield_until = 0;
  lock->cell->wanted_by = 0;
  pt_notify(lock, false);
}

bool pt_is_yielding(pt_cell *cell) {
  int64_t until = cell->yield_until;
  if (!until || cell->wanted_by == pt_self->identity) return false;
  double left = (double)until - pt_now(CLOCK_MONOTONIC);
  return left > 0 && left <= PT_YIELD_MS + 1;
}

bool pt_must_yield(pt_object *lock) {
  pt_cell *cell = lock->cell;
  uint64_t wanted_by = cell->wanted_by;
  if (wanted_by && wanted_by != pt_self->identity) {
    if (!cell->yield_until) cell->yield_until = (int64_t)pt_now(CLOCK_MONOTONIC) + PT_YIELD_MS;
    if (pt_is_yielding(cell)) return true;
  }
  if (wanted_by) clear_wanting(lock);
  return false;
}

void shim_lock_stop_wanting(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (lock && lock->cell->wanted_by == pt_self->identity) clear_wanting(lock);
}
