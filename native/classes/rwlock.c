// The RwLock class: the lock of lock.c, plus the `readers` word. test/model/readers.pml models it.
//   low bits              Within a process, these count the reads.
//   PT_READERS_ON_RECORD  In a region, some process may have a read on record (holds.c). A reader
//                         sets it, and whoever proves that no record is left clears it.
//   PT_READERS_BARRED     New readers must not enter. Only the lock's holder sets or clears it.
//
// A reader that finds no bar enters with one compare-and-swap. A writer takes the lock, sets the
// bar, and may write once no reader is left. Both change the same word, so one always sees the
// other.
//
// If readers remain, the writer releases the lock, leaves the bar set, and waits in line. A barred
// reader waits in the same line for the same lock, lifts the bar, enters, and releases the lock. So
// neither side starves, a waiter holds nothing, and a writer's death is found as a Mutex holder's
// is.
#include "base/backoff.h"
#include "classes/line.h"
#include "classes/lock.h"
#include "objects/held.h"
#include "objects/pin.h"
#include "region/holds.h"
#include "waiting/event.h"

typedef enum { OBEY_BAR, PASS_BAR } bar_rule;

static bool has_readers(pt_object *lock) { return lock->state->readers & ~PT_READERS_BARRED; }

// Call inside pt_holds_begin. No process can record a read while this looks and clears the bit.
static void forget_finished_reads(pt_object *lock) {
  if (lock->holds > 0 || !pt_holds_exclude_readers(lock)) return;
  lock->state->readers &= ~PT_READERS_ON_RECORD;
  pt_holds_drop_read(lock);
  pt_notify(lock);
}

static int count_in(pt_object *lock, bar_rule rule) {
  pt_state *state = lock->state;
  bool on_record = lock->parent != NULL;
  uint32_t seen = state->readers, next;
  do {
    if ((seen & PT_READERS_BARRED) && rule == OBEY_BAR) return EBUSY;
    if (!on_record && (seen & ~PT_READERS_BARRED) == PT_READERS_ON_RECORD - 1) return EOVERFLOW;
    next = on_record ? seen | PT_READERS_ON_RECORD : seen + 1;
  } while (!atomic_compare_exchange_weak(&state->readers, &seen, next));
  return 0;
}

// Call inside pt_holds_begin.
static void end_shared_read(pt_object *lock) {
  if (--lock->holds > 0) return;
  pt_holds_drop_read(lock);
  forget_finished_reads(lock);
}

// In a region the read is recorded before the bit is set, so a writer that finds no record may
// safely clear the bit.
static int step_in(pt_object *lock, bar_rule rule) {
  if (!lock->parent) return count_in(lock, rule);
  if ((lock->state->readers & PT_READERS_BARRED) && rule == OBEY_BAR) return EBUSY;
  pt_holds_begin();
  int status = lock->holds ? 0 : pt_holds_record_read(lock);
  if (!status) {
    lock->holds++;
    status = count_in(lock, rule);
    if (status) end_shared_read(lock);
  }
  pt_holds_end();
  return status;
}

static void step_out(pt_object *lock) {
  if (lock->parent) {
    pt_holds_begin();
    end_shared_read(lock);
    pt_holds_end();
  } else if (atomic_fetch_sub(&lock->state->readers, 1) == (PT_READERS_BARRED | 1)) {
    pt_notify(lock);
  }
}

static int take_read(pt_object *lock, void *rule) {
  int status = step_in(lock, *(bar_rule *)rule);
  if (status) return status;
  status = pt_is_usable(lock) ? pt_lock_condition(lock->state) : PT_OWN_ANSWER(EINVAL);
  if (status && status != EOWNERDEAD) step_out(lock);
  return status;
}

// Takes a read. A thread that already has one follows `if_reading`, and any other obeys the bar.
static int enter(pt_object *lock, bar_rule if_reading) {
  return pt_share_take(lock, take_read, &(bar_rule){pt_shares_of(lock) ? if_reading : OBEY_BAR});
}

// A thread that is already reading may pass the bar, or it would deadlock with the writer. A task
// may not, since its waiting does not block the earlier read.
int pt_read_attempt(pt_object *lock, pt_mode mode, pt_obstacle *obstacle) {
  enum { MOST_ROUNDS = 64 };
  int status = enter(lock, mode == PT_MODE_TASK ? OBEY_BAR : PASS_BAR);
  if (status != EBUSY) return status;
  // Even a try stays behind a waiting writer, or a stream of tries could starve that writer.
  bool writer_waits = lock->state->wanted_by && has_readers(lock);
  if (mode == PT_MODE_TRYING && writer_waits &&
      (!pt_line_is_promised(lock) || pt_line_must_yield(lock, obstacle))) {
    return EBUSY;
  }
  status = pt_lock_attempt(lock, mode, obstacle);
  if (status && status != EOWNERDEAD) return status;
  shim_readers_admit(lock->id);
  status = enter(lock, OBEY_BAR);
  // Another process is clearing the record, which takes an instant and should not fail a try.
  for (int round = 0; status == EBUSY && mode == PT_MODE_TRYING && round < MOST_ROUNDS; round++) {
    pt_back_off(round);
    status = enter(lock, OBEY_BAR);
  }
  shim_lock_release(lock->id);
  if (status == EBUSY) obstacle->pause = PT_TURN_MS;
  // A task of this thread may be waiting to write, and must wake up to set the bar again.
  if (lock->parent) pt_notify(lock);
  return status;
}

static bool readers_remain(pt_object *lock, pt_obstacle *obstacle) {
  if (lock->state->readers & PT_READERS_ON_RECORD && lock->parent) {
    pt_holds_begin();
    forget_finished_reads(lock);
    pt_holds_end();
  }
  obstacle->has_readers = has_readers(lock);
  if (obstacle->has_readers && lock->parent) obstacle->pause = PT_SLICE_MS;
  return obstacle->has_readers;
}

int pt_write_attempt(pt_object *lock, pt_mode mode, pt_obstacle *obstacle) {
  pt_state *state = lock->state;
  if (mode == PT_MODE_BLOCKING && pt_shares_of(lock)) return EDEADLK;
  // While readers remain, the only use of the lock is to set the bar. Taking it for nothing would
  // wake the other waiters on release.
  bool needs_no_bar = mode == PT_MODE_TRYING || (state->readers & PT_READERS_BARRED);
  if (needs_no_bar && readers_remain(lock, obstacle)) return EBUSY;
  int status = pt_lock_attempt(lock, mode, obstacle);
  if (status && status != EOWNERDEAD) return status;
  state->readers |= PT_READERS_BARRED;
  if (readers_remain(lock, obstacle)) {
    shim_lock_release(lock->id);
    return EBUSY;
  }
  state->is_writing = true;
  return status;
}

int shim_readers_leave(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!pt_shares_of(lock)) return PT_OWN_ANSWER(EPERM);
  step_out(lock);
  pt_share_drop(lock);
  return 0;
}

int shim_readers_held(int id) { return pt_shares_of(pt_find(id, PT_KIND_LOCK)) > 0; }

// Lifts the bar. Call with the lock held.
void shim_readers_admit(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!lock || lock->state->owner != pt_self->identity) return;
  lock->state->is_writing = false;
  lock->state->readers &= ~PT_READERS_BARRED;
}
