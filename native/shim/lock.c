// The host mutex is always of the normal type and always made consistent at once, so none of the
// hosts' quirks is reached. `owner` is set for as long as a thread holds the lock; whoever gets
// the mutex and finds it still set knows that the last holder died.
#include "lock.h"

#include <math.h>

#include "event.h"
#include "gate.h"
#include "host_mutex.h"
#include "seat.h"

static int let_go(pt_object *lock, int status) {
  pthread_mutex_unlock(&lock->cell->host.mutex);
#if !defined(__x86_64__) && !defined(__wasm__)
  atomic_thread_fence(memory_order_seq_cst);  // there the unlock is a full barrier already
#endif
  pt_notify(lock, false);
  return status;
}

static void owner_ended(pt_object *lock) {
  pt_readers_owner_ended(lock);
  if (lock->cell->owner != pt_self->identity) return;
  pt_self->held--;
  let_go(lock, 0);
}

static bool is_held(pt_object *lock) {
  return (lock->cell->count & ~PT_READERS_BARRED) || pt_mutex_is_held(lock);
}

const pt_kind_ops pt_LOCK_ops = {.in_use = is_held,
                                 .destroy = pt_mutex_destroy,
                                 .attempt = pt_readers_drain,
                                 .owner_ended = owner_ended};

static int configure(pthread_mutexattr_t *attr, bool shared, int protocol, int ceiling) {
  int status = pthread_mutexattr_settype(attr, PTHREAD_MUTEX_NORMAL);
  if (!status && shared) status = pthread_mutexattr_setpshared(attr, PTHREAD_PROCESS_SHARED);
  if (!status && protocol != PTHREAD_PRIO_NONE)
    status = pthread_mutexattr_setprotocol(attr, protocol);
  if (status) return status;
  if (protocol == PTHREAD_PRIO_PROTECT) {
#if HAVE_PRIOCEILING
    return pthread_mutexattr_setprioceiling(attr, ceiling);
#else
    return (void)ceiling, ENOTSUP;
#endif
  }
#if HAVE_ROBUST
  // Within a process, a thread's end is seen by owner_ended. Only the kernel sees a kill.
  if (shared) return pthread_mutexattr_setrobust(attr, PTHREAD_MUTEX_ROBUST);
#endif
  return 0;
}

// Bits of the argument of `init`, above the ceiling and the protocol.
enum { CEILING_MASK = 0xff, PROTOCOL_SHIFT = 8, PROTOCOL_MASK = 0xf, CONFIG_SHIFT = 12 };

static int init(pt_object *lock, pt_object *unused, double argument) {
  (void)unused;
  int packed = (int)argument;
  pthread_mutexattr_t attr;
  pthread_mutexattr_init(&attr);
  int status = configure(&attr, lock->parent, packed >> PROTOCOL_SHIFT & PROTOCOL_MASK,
                         packed & CEILING_MASK);
  if (!status) status = pt_mutex_init(lock, &attr);
  pthread_mutexattr_destroy(&attr);
  lock->cell->config &= ~(uint32_t)PT_MUTEX_STALLS;
  lock->cell->config |= (uint32_t)packed >> CONFIG_SHIFT;
  return status;
}

int shim_lock_init(int id, int protocol, int ceiling, int recursive, int robust, int readable) {
  int config = (recursive ? PT_MUTEX_RECURSIVE : 0) | (robust ? 0 : PT_MUTEX_STALLS) |
               (readable ? PT_LOCK_READABLE : 0);
  int packed = config << CONFIG_SHIFT | (protocol & PROTOCOL_MASK) << PROTOCOL_SHIFT |
               (ceiling & CEILING_MASK);
  return pt_initialize(id, PT_KIND_LOCK, init, 0, PT_KIND_FREE, packed);
}

int pt_lock_condition(pt_cell *cell) {
  uint32_t flags = cell->flags;
  return flags & PT_MUTEX_UNRECOVERABLE ? ENOTRECOVERABLE
         : flags & PT_MUTEX_OWNER_DIED  ? EOWNERDEAD
                                        : 0;
}

// A host mutex goes to whoever is quickest, and an event loop never is. So a waiter that has lost
// sets `wanted_by`, and the next thread to win stands back for a moment, once.
static void start_wanting(pt_cell *cell) {
  uint64_t nobody = 0;
  atomic_compare_exchange_strong(&cell->wanted_by, &nobody, pt_self->identity);
}

static void clear_wanting(pt_cell *cell) {
  cell->yield_until = 0;
  cell->wanted_by = 0;
}

static bool is_yielding(pt_cell *cell) {
  int64_t until = cell->yield_until;
  if (!until || cell->wanted_by == pt_self->identity) return false;
  double left = (double)until - pt_now(CLOCK_MONOTONIC);
  return left > 0 && left <= PT_YIELD_MS + 1;
}

// Call with the host mutex held.
static bool must_yield(pt_cell *cell) {
  uint64_t wanted_by = cell->wanted_by;
  if (wanted_by && wanted_by != pt_self->identity) {
    if (!cell->yield_until) cell->yield_until = (int64_t)pt_now(CLOCK_MONOTONIC) + PT_YIELD_MS;
    if (is_yielding(cell)) return true;
  }
  if (wanted_by) clear_wanting(cell);
  return false;
}

void shim_lock_stop_wanting(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!lock || lock->cell->wanted_by != pt_self->identity) return;
  clear_wanting(lock->cell);
  pt_notify(lock, false);
}

// A task's hold has depth 0, so that nothing else on its thread can enter it.
static inline int take(pt_cell *cell, int asker, int status) {
  pt_thread *self = pt_self;
  PT_POKE(cell->owner, self->identity);
  cell->depth = asker < PT_BY_TASK;
  self->held++;
  return status;
}

static void note_death(pt_cell *cell) {
  // A readable lock is also held by readers passing through, and by a writer that is waiting.
  bool harmless = (cell->config & PT_LOCK_READABLE) && !cell->state;
  if (!harmless)
    cell->flags |= cell->config & PT_MUTEX_STALLS ? PT_MUTEX_STALLED : PT_MUTEX_OWNER_DIED;
  cell->state = 0;
  cell->owner = 0;
}

// Call with the host mutex held. Keeps it only with 0 or EOWNERDEAD.
static int admit(pt_object *lock, int asker) {
  pt_cell *cell = lock->cell;
  if (!pt_is_usable(lock)) return let_go(lock, PT_GUARD(EINVAL));
  if (cell->owner) note_death(cell);
  if (cell->flags & PT_MUTEX_STALLED) return let_go(lock, EBUSY);
  int status = pt_lock_condition(cell);
  if (status == ENOTRECOVERABLE) return let_go(lock, status);
  if (asker != PT_BY_TRYING && must_yield(cell)) return let_go(lock, EAGAIN);
  return take(cell, asker, status);
}

static int enter_again(pt_cell *cell, int asker) {
  bool may = (cell->config & PT_MUTEX_RECURSIVE) && cell->depth > 0 && asker < PT_BY_TASK;
  if (!may) return EDEADLK;
  int status = cell->depth == INT32_MAX ? EOVERFLOW : pt_lock_condition(cell);
  if (status == 0 || status == EOWNERDEAD) cell->depth++;
  return status;
}

// glibc refuses the first lock from an ordinary thread and, its records upset, grants the next.
static bool may_take_ceiling(void) {
  int policy = SCHED_OTHER;
  struct sched_param param;
  pthread_getschedparam(pthread_self(), &policy, &param);
  return policy == SCHED_FIFO || policy == SCHED_RR;
}

// `status` is the answer of the host's trylock.
static __attribute__((noinline)) int conclude(pt_object *lock, int asker, int status) {
  enum { MOST_ROUNDS = 100 };
  pt_cell *cell = lock->cell;
  // With no owner it is held for an instant only, and a try should not fail for that.
  for (int round = 0;
       asker == PT_BY_TRYING && status == EBUSY && !cell->owner && round < MOST_ROUNDS; round++) {
    pt_back_off(round);
    status = pthread_mutex_trylock(&cell->host.mutex);
  }
  status = pt_mutex_revive(&cell->host.mutex, status);
  if (status == 0) return admit(lock, asker);
  if (status != EBUSY) return status;
  if (cell->owner == pt_self->identity) return enter_again(cell, asker);
  if (asker == PT_BY_LOSING_TASK) start_wanting(cell);
  return EBUSY;
}

static __attribute__((noinline)) int try_carefully(pt_object *lock, int asker) {
  pt_cell *cell = lock->cell;
  if (!pt_is_usable(lock)) return PT_GUARD(EINVAL);
  if (cell->owner != pt_self->identity) {
    if (cell->flags & PT_MUTEX_STALLED) return EBUSY;
    if (asker != PT_BY_TRYING && is_yielding(cell)) return EAGAIN;
    if ((cell->config & PT_MUTEX_PROTECT) && !may_take_ceiling()) return EINVAL;
  }
  return conclude(lock, asker, pthread_mutex_trylock(&cell->host.mutex));
}

// Has the lock with 0 or EOWNERDEAD. EBUSY: another thread has it. EDEADLK: this one does.
// EAGAIN: it is being kept for another waiter.
int shim_lock_try(int id, int asker) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!lock) return PT_GUARD(EINVAL);
  pt_cell *cell = lock->cell;
  if (!PT_LIKELY(
          !(PT_PEEK(cell->flags) | PT_PEEK(cell->wanted_by) | (cell->config & PT_MUTEX_PROTECT)))) {
    return try_carefully(lock, asker);
  }
  int status = pthread_mutex_trylock(&cell->host.mutex);
  bool plain =
      !status && !(PT_PEEK(cell->owner) | PT_PEEK(cell->flags) | (lock->gate & PT_GATE_STATE));
  return PT_LIKELY(plain) ? take(cell, asker, 0) : conclude(lock, asker, status);
}

static int yield_is_over(pt_object *lock, double ticket) {
  return (void)ticket, is_yielding(lock->cell) ? EBUSY : 0;
}

// Waits for one turn at most. EBUSY means that it is time to try again.
static int wait_a_turn(pt_object *lock, int why, double left) {
  enum { PATIENCE_MS = 99 };  // within one slice
  pt_cell *cell = lock->cell;
  pt_deadline turn = pt_deadline_after(fmin(left, why == EAGAIN ? PT_YIELD_MS : PATIENCE_MS));
  int status;
  if (why == EAGAIN || (cell->flags & PT_MUTEX_STALLED)) {
    status = why == EAGAIN ? pt_await(lock, yield_is_over, 0, &turn) : pt_wait_out(&turn);
    return status < 0 ? status : EBUSY;
  }
  status = pt_mutex_revive(&cell->host.mutex, pt_mutex_wait(lock, &turn));
  // A thread that is being terminated would pass for a holder that died.
  if (status == 0)
    return pt_glue_stopping() ? let_go(lock, PT_STOPPED) : admit(lock, PT_BY_BLOCKING);
  if (status != ETIMEDOUT) return status;
  start_wanting(cell);
  status = pt_interruption(&turn);
  return status ? status : EBUSY;
}

static bool is_busy(int status) { return status == EBUSY || status == EAGAIN; }

// A waiter in the host's queue costs the holder a system call at every unlock, and one that tries
// again at once takes its cache line. So it first keeps away, for two naps: the shortest possible,
// unless others are napping too.
static int try_after_naps(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  int status = EBUSY;
  for (int naps = 0; status == EBUSY && naps < 2; naps++) {
    if (!lock || (lock->cell->config & (PT_MUTEX_INHERIT | PT_MUTEX_PROTECT))) break;
    pt_nap(fmin(1, 0.01 + 0.1 * lock->napping++));
    lock->napping--;
    status = shim_lock_try(id, PT_BY_BLOCKING);
  }
  return status;
}

static int try_while_signaller_leaves(int id) {
  int status;
  double began = 0;
  do status = shim_lock_try(id, PT_BY_BLOCKING);
  while (status == EBUSY && pt_linger(&began, 0.01));
  return status;
}

// A condition wait passes `resuming`, and cannot be cancelled here.
int shim_lock_wait(int id, double timeout, int resuming) {
  int status = resuming ? try_while_signaller_leaves(id) : timeout > 0 ? try_after_naps(id) : EBUSY;
  if (!is_busy(status)) return status;
  PT_USE(lock, id, LOCK);
  bool was_disabled = pt_self->cancel_disabled;
  pt_self->cancel_disabled |= resuming;
  pt_deadline deadline = pt_deadline_after(timeout);
  do {
    double left = pt_time_left(&deadline);
    status = shim_lock_try(id, left > 0 ? PT_BY_BLOCKING : PT_BY_TRYING);
    if (is_busy(status)) status = left > 0 ? wait_a_turn(lock, status, left) : ETIMEDOUT;
  } while (is_busy(status));
  shim_lock_stop_wanting(id);
  pt_self->cancel_disabled = was_disabled;
  return pt_unpin(lock, status);
}

static pt_object *held_lock(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  return lock && PT_PEEK(lock->cell->owner) == pt_self->identity ? lock : NULL;
}

int shim_lock_release(int id) {
  pt_object *lock = held_lock(id);
  if (!lock) return PT_GUARD(EPERM);
  pt_cell *cell = lock->cell;
  if (cell->depth > 1) return cell->depth--, 0;
  PT_POKE(cell->owner, 0);
  pt_self->held--;
  return let_go(lock, 0);
}

// Gives -1 unless this thread holds the lock.
int shim_lock_depth(int id) {
  pt_object *lock = held_lock(id);
  return lock ? (int)lock->cell->depth : -1;
}

void shim_lock_set_depth(int id, int depth) {
  pt_object *lock = held_lock(id);
  if (lock) lock->cell->depth = (uint32_t)depth;
}

int shim_lock_mark(int id, int consistent) {
  pt_object *lock = held_lock(id);
  if (!lock) return PT_GUARD(EPERM);
  if (!consistent) lock->cell->flags |= PT_MUTEX_UNRECOVERABLE;
  if (consistent && (lock->cell->flags & PT_MUTEX_UNRECOVERABLE)) return ENOTRECOVERABLE;
  if (consistent) lock->cell->flags &= ~(uint32_t)PT_MUTEX_OWNER_DIED;
  return 0;
}
