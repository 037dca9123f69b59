// The Semaphore class. The host's semaphore is only ever tried, never waited on, so that waiters
// can stand in line (acquire.c). test/model/permits.pml models it.
//
// A unit is taken either as a signal, which is consumed for good, or as a permit, which comes back
// when its owner releases it or dies. A thread's permits are listed in its environment, and are
// returned when the thread ends.
//
// In a region, each process also records its permits as a file lock (holds.c), and the semaphore
// counts how many are out. A permit is recorded before it is counted, and uncounted before its
// record is removed. So any excess of the count over the records belongs to dead processes. These
// permits are the orphans, and whoever finds the semaphore empty returns them.
//
// Setting the limit is one store, which a kill cannot split, and leaves the host's value alone. The
// balance is that value, plus the change of the limit, less the loans: the units that were taken
// from a raise. A taker looks at the balance again once it has a unit, and gives the unit back if
// it has overdrawn. The 0.2 release sees only the host's value, so that is taken from last and
// returned to first.
#include <limits.h>
#include <math.h>

#include "classes/line.h"
#include "objects/environment.h"
#include "objects/held.h"
#include "objects/pin.h"
#include "region/holds.h"
#include "waiting/event.h"

static sem_t *host_of(pt_object *semaphore) { return &semaphore->state->host.sem; }

// Between processes, a permit must be taken and counted in one step, which a kill cannot split. The
// host keeps its value in the low half of this word and its number of waiters in the high half. It
// never has waiters, so the high half counts the permits that are out. That costs sem_post only a
// needless wake-up.
static _Atomic uint64_t *word_of(pt_object *semaphore) {
  return (_Atomic uint64_t *)semaphore->state->host.bytes;
}
static const uint64_t ONE_OUT = (uint64_t)1 << 32;

_Static_assert(sizeof(sem_t) <= 32, "the limit lies behind it");
static pt_limit *limit_of(pt_object *semaphore) { return &semaphore->state->host.with_limit.limit; }

// It is negative while more is out than a lowered limit allows.
static int64_t balance_of(pt_object *semaphore) {
  pt_limit *limit = limit_of(semaphore);
  for (;;) {
    uint64_t loans = limit->loans;
    int value = 0;
    sem_getvalue(host_of(semaphore), &value);
    int64_t balance = (int64_t)value + limit->change - (uint32_t)loans;
    if (loans == limit->loans) return balance;
  }
}

// Takes one of the units that raising the limit added, if any is left. `out` is ONE_OUT to count it
// as a permit.
static bool borrow(pt_object *semaphore, uint64_t out) {
  pt_limit *limit = limit_of(semaphore);
  for (uint64_t seen = limit->loans; (int64_t)(uint32_t)seen < limit->change;)
    if (atomic_compare_exchange_weak(&limit->loans, &seen, seen + 1 + out)) return true;
  return false;
}

static void announce(pt_object *semaphore) {
  pt_notify(semaphore);
  // The first waiter needs only one unit and may be slow to take it, so a spare one goes to the
  // waiters behind.
  if (pt_line_of(semaphore)->first && balance_of(semaphore) > 1) pt_line_wake_one(semaphore);
}

static uint64_t with_returned(uint64_t word, uint32_t count) {
  uint64_t room = SEM_VALUE_MAX - (uint32_t)word;
  return word - count * ONE_OUT + (count < room ? count : room);
}

static uint32_t out_of(uint64_t word, uint32_t most) {
  return word / ONE_OUT < most ? (uint32_t)(word / ONE_OUT) : most;
}

// Returns `count` permits: to the host's value while that has permits out, and the rest as repaid
// loans. Permits are all alike, so it does not matter where these were taken from.
static void uncount(pt_object *semaphore, uint32_t count) {
  _Atomic uint64_t *word = word_of(semaphore), *loans = &limit_of(semaphore)->loans;
  uint64_t seen = *word;
  while (!atomic_compare_exchange_weak(word, &seen, with_returned(seen, out_of(seen, count)))) {
  }
  count -= out_of(seen, count);
  if (!count) return;
  seen = *loans;
  while (!atomic_compare_exchange_weak(loans, &seen, seen - out_of(seen, count) * (ONE_OUT + 1))) {
  }
}

static uint64_t counted(pt_object *semaphore) {
  return *word_of(semaphore) / ONE_OUT + limit_of(semaphore)->loans / ONE_OUT;
}

// Call inside pt_holds_begin.
static uint32_t orphans_in(pt_object *semaphore, uint64_t out) {
  if (out <= (uint64_t)semaphore->holds) return 0;
  uint64_t recorded = (uint64_t)semaphore->holds + pt_holds_count_others(semaphore);
  return out > recorded ? (uint32_t)(out - recorded) : 0;
}

static void return_orphans(pt_object *semaphore) {
  if (!semaphore->parent || !counted(semaphore)) return;
  pt_holds_begin();
  if (orphans_in(semaphore, counted(semaphore)) && pt_holds_enter(semaphore, PT_COUNTING_PERMITS)) {
    // Nothing is taken meanwhile, so an unchanged count means that nothing was released either.
    uint64_t out;
    uint32_t orphans;
    do orphans = orphans_in(semaphore, out = counted(semaphore));
    while (out != counted(semaphore));
    uncount(semaphore, orphans);
    pt_holds_exit(semaphore);
    announce(semaphore);
  }
  pt_holds_end();
}

static int count_permit(pt_object *semaphore) {
  if (borrow(semaphore, ONE_OUT)) return 0;
  _Atomic uint64_t *word = word_of(semaphore);
  for (uint64_t seen = *word; (uint32_t)seen;)
    if (atomic_compare_exchange_weak(word, &seen, seen - 1 + ONE_OUT)) return 0;
  return EBUSY;
}

static int take_shared_permit(pt_object *semaphore, pt_obstacle *obstacle) {
  pt_holds_begin();
  int status = EBUSY;
  if (pt_holds_enter(semaphore, PT_TAKING_PERMIT)) {
    status = pt_holds_record_permit(semaphore);
    if (!status) status = count_permit(semaphore);
    if (status) pt_holds_trim_permits(semaphore);
    semaphore->holds += !status;
    pt_holds_exit(semaphore);
  } else {
    obstacle->pause = PT_TURN_MS;
  }
  pt_holds_end();
  return status;
}

static void return_shared_permit(pt_object *semaphore) {
  pt_holds_begin();
  uncount(semaphore, 1);
  semaphore->holds--;
  pt_holds_trim_permits(semaphore);
  pt_holds_end();
}

static int take_signal(pt_object *semaphore) {
  if (borrow(semaphore, 0)) return 0;
  return sem_trywait(host_of(semaphore)) == 0 ? 0 : errno == EAGAIN ? EBUSY : errno;
}

static int take_permit(pt_object *semaphore, void *obstacle) {
  if (semaphore->parent) return take_shared_permit(semaphore, obstacle);
  int status = take_signal(semaphore);
  if (!status) semaphore->state->permits_out++;
  return status;
}

int pt_semaphore_attempt(pt_object *semaphore, pt_want want, pt_mode mode, pt_obstacle *obstacle) {
  while (!pt_self->terminated) {
    if (balance_of(semaphore) <= 0) return_orphans(semaphore);
    // A process may die with a permit at any time, and that wakes nobody.
    if (semaphore->parent) obstacle->pause = PT_SLICE_MS;
    int64_t balance = balance_of(semaphore);
    if (balance <= 0) return EBUSY;
    // A promise reserves only the last unit.
    if (balance == 1 && mode != PT_MODE_TRYING && pt_line_must_yield(semaphore, obstacle))
      return EBUSY;
    int status = want == PT_WANT_PERMIT ? pt_share_take(semaphore, take_permit, obstacle)
                                        : take_signal(semaphore);
    // The unit is given back if the thread was terminated, or the limit lowered, since the checks
    // above.
    if (status || (!pt_self->terminated && balance_of(semaphore) >= 0)) return status;
    if (want == PT_WANT_PERMIT) {
      shim_permit_release(semaphore->id);
    } else {
      sem_post(host_of(semaphore));
      announce(semaphore);
    }
  }
  return PT_STOPPED;
}

int shim_permit_release(int id) {
  pt_object *semaphore = pt_find(id, PT_KIND_SEMAPHORE);
  if (!pt_shares_of(semaphore)) return PT_OWN_ANSWER(EPERM);
  if (semaphore->parent) {
    return_shared_permit(semaphore);
  } else {
    sem_post(host_of(semaphore));
    semaphore->state->permits_out--;
  }
  announce(semaphore);
  pt_share_drop(semaphore);
  return 0;
}

static void owner_ended(pt_object *semaphore) {
  while (pt_shares_of(semaphore)) shim_permit_release(semaphore->id);
}

static bool has_permits_out(pt_object *semaphore) { return semaphore->state->permits_out > 0; }
static bool has_waiters(pt_object *semaphore) { return semaphore->waiting > 0; }

static int destroy(pt_object *semaphore) {
  return HAVE_SEMAPHORES ? pt_errno_of(sem_destroy(host_of(semaphore))) : 0;
}

const pt_kind_ops pt_SEMAPHORE_ops = {.in_use = has_permits_out,
                                      .destroy = destroy,
                                      .owner_ended = owner_ended,
                                      .interrupt = pt_line_wake_all,
                                      .waited_on = has_waiters};

static int init(pt_object *semaphore, PT_UNUSED pt_object *attr, const void *value) {
  if (!HAVE_SEMAPHORES) return ENOSYS;
  limit_of(semaphore)->loans = 0;
  limit_of(semaphore)->change = 0;
  return pt_errno_of(
      sem_init(host_of(semaphore), semaphore->parent != NULL, (unsigned)*(const double *)value));
}

int shim_semaphore_init(int id, double value) {
  int status = pt_initialize(id, PT_KIND_SEMAPHORE, init, &value);
  // Every opener writes it, because an older release may have initialised the semaphore.
  if (!status || status == PT_OWN_ANSWER(EBUSY))
    limit_of(pt_find(id, PT_KIND_SEMAPHORE))->first_value = (uint32_t)value;
  return status;
}

int shim_semaphore_post(int id) {
  PT_USE(semaphore, id, SEMAPHORE);
  bool is_full = limit_of(semaphore)->change > 0 && balance_of(semaphore) >= SEM_VALUE_MAX;
  int status = is_full ? EOVERFLOW : pt_errno_of(sem_post(host_of(semaphore)));
  announce(semaphore);
  return pt_unpin(semaphore, status);
}

int shim_semaphore_value(int id) {
  PT_USE(semaphore, id, SEMAPHORE);
  return_orphans(semaphore);
  double value = fmin(fmax((double)balance_of(semaphore), 0), SEM_VALUE_MAX);
  return pt_unpin(semaphore, pt_give(0, value));
}

int shim_semaphore_limit(int id) {
  PT_USE(semaphore, id, SEMAPHORE);
  pt_limit *limit = limit_of(semaphore);
  return pt_unpin(semaphore, pt_give(0, (double)limit->first_value + limit->change));
}

int shim_semaphore_set_limit(int id, int count) {
  PT_USE(semaphore, id, SEMAPHORE);
  pt_limit *limit = limit_of(semaphore);
  limit->change = (int32_t)((int64_t)count - limit->first_value);
  announce(semaphore);
  return pt_unpin(semaphore, 0);
}
