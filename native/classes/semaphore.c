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
#include <limits.h>
#include <math.h>

#include "classes/line.h"
#include "region/holds.h"
#include "runtime/environment.h"
#include "runtime/event.h"
#include "runtime/held.h"
#include "runtime/pin.h"

static sem_t *host_of(pt_object *semaphore) { return &semaphore->state->host.sem; }

// Between processes, a permit must be taken and counted in one step, which a kill cannot split. The
// host keeps its value in the low half of this word and its number of waiters in the high half. It
// never has waiters, so the high half counts the permits that are out. That costs sem_post only a
// needless wake-up.
static _Atomic uint64_t *word_of(pt_object *semaphore) {
  return (_Atomic uint64_t *)semaphore->state->host.bytes;
}
static const uint64_t ONE_OUT = (uint64_t)1 << 32;

static int value_of(pt_object *semaphore) {
  int value = 0;
  sem_getvalue(host_of(semaphore), &value);
  return value;
}

static void announce(pt_object *semaphore) {
  pt_notify(semaphore);
  // The first waiter needs only one unit and may be slow to take it, so a spare one goes to the
  // waiters behind.
  if (pt_line_of(semaphore)->first && value_of(semaphore) > 1) pt_line_wake_one(semaphore);
}

static uint64_t with_returned(uint64_t word, uint32_t count) {
  uint64_t room = SEM_VALUE_MAX - (uint32_t)word;
  return word - count * ONE_OUT + (count < room ? count : room);
}

// Call inside pt_holds_begin.
static uint32_t orphans_in(pt_object *semaphore, uint64_t word) {
  uint64_t out = word / ONE_OUT;
  if (out <= (uint64_t)semaphore->holds) return 0;
  uint64_t recorded = (uint64_t)semaphore->holds + pt_holds_count_others(semaphore);
  return out > recorded ? (uint32_t)(out - recorded) : 0;
}

static void return_orphans(pt_object *semaphore) {
  _Atomic uint64_t *word = word_of(semaphore);
  if (!semaphore->parent || *word < ONE_OUT) return;
  pt_holds_begin();
  if (orphans_in(semaphore, *word) && pt_holds_enter(semaphore, PT_COUNTING_PERMITS)) {
    uint64_t seen;
    uint32_t orphans;
    do orphans = orphans_in(semaphore, seen = *word);
    while (!atomic_compare_exchange_strong(word, &seen, with_returned(seen, orphans)));
    pt_holds_exit(semaphore);
    announce(semaphore);
  }
  pt_holds_end();
}

static int take_shared_permit(pt_object *semaphore, pt_obstacle *obstacle) {
  _Atomic uint64_t *word = word_of(semaphore);
  pt_holds_begin();
  int status = EBUSY;
  if (pt_holds_enter(semaphore, PT_TAKING_PERMIT)) {
    status = pt_holds_record_permit(semaphore);
    uint64_t seen = *word;
    while (!status &&
           !atomic_compare_exchange_weak(word, &seen, (uint32_t)seen ? seen - 1 + ONE_OUT : seen)) {
    }
    if (!status && !(uint32_t)seen) status = EBUSY;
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
  _Atomic uint64_t *word = word_of(semaphore);
  pt_holds_begin();
  uint64_t seen = *word;
  while (!atomic_compare_exchange_weak(word, &seen, with_returned(seen, seen >= ONE_OUT))) {
  }
  semaphore->holds--;
  pt_holds_trim_permits(semaphore);
  pt_holds_end();
}

static int take_signal(pt_object *semaphore) {
  return sem_trywait(host_of(semaphore)) == 0 ? 0 : errno == EAGAIN ? EBUSY : errno;
}

static int take_permit(pt_object *semaphore, void *obstacle) {
  if (semaphore->parent) return take_shared_permit(semaphore, obstacle);
  int status = take_signal(semaphore);
  if (!status) semaphore->state->permits_out++;
  return status;
}

// terminate() may have returned since the caller last looked, and the unit be one posted after it.
static int give_back_if_terminated(pt_object *semaphore, pt_want want) {
  if (!pt_self->terminated) return 0;
  if (want == PT_WANT_PERMIT) {
    shim_permit_release(semaphore->id);
  } else {
    shim_semaphore_post(semaphore->id);
  }
  return PT_STOPPED;
}

int pt_semaphore_attempt(pt_object *semaphore, pt_want want, pt_mode mode, pt_obstacle *obstacle) {
  if (pt_self->terminated) return PT_STOPPED;
  if (value_of(semaphore) == 0) return_orphans(semaphore);
  // A process may die with a permit at any time, and that wakes nobody.
  if (semaphore->parent) obstacle->pause = PT_RECHECK_MS;
  int value = value_of(semaphore);
  if (value == 0) return EBUSY;
  // A promise reserves only the last unit.
  if (value == 1 && mode != PT_MODE_TRYING && pt_line_must_yield(semaphore, obstacle)) return EBUSY;
  int status = want == PT_WANT_PERMIT ? pt_share_take(semaphore, take_permit, obstacle)
                                      : take_signal(semaphore);
  return status ? status : give_back_if_terminated(semaphore, want);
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

static int init(pt_object *semaphore, pt_object *attr, const void *value) {
  (void)attr;
  if (!HAVE_SEMAPHORES) return ENOSYS;
  return pt_errno_of(
      sem_init(host_of(semaphore), semaphore->parent != NULL, (unsigned)*(const double *)value));
}

int shim_semaphore_init(int id, double value) {
  return pt_initialize(id, PT_KIND_SEMAPHORE, init, &value);
}

int shim_semaphore_post(int id) {
  PT_USE(semaphore, id, SEMAPHORE);
  int status = pt_errno_of(sem_post(host_of(semaphore)));
  announce(semaphore);
  return pt_unpin(semaphore, status);
}

int shim_semaphore_value(int id) {
  PT_USE(semaphore, id, SEMAPHORE);
  return_orphans(semaphore);
  return pt_unpin(semaphore, pt_give(0, value_of(semaphore)));
}
