// The host mutex is always of the normal type and always made consistent at once, so none of the
// hosts' quirks is reached. `owner` is set for as long as a thread holds the lock; whoever gets
// the mutex and finds it still set knows that the last holder died.
#include "lock.h"

#include "event.h"
#include "fairness.h"
#include "gate.h"
#include "host_mutex.h"
#include "seat.h"

static int let_go(pt_object *lock, int status) {
  pthread_mutex_unlock(&lock->cell->host.mutex);
  if (lock->parent) return status;  // there the watchers wait on the host mutex: see watch.c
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

int pt_lock_condition(pt_cell *cell) {
  uint32_t flags = cell->flags;
  return flags & PT_MUTEX_UNRECOVERABLE ? ENOTRECOVERABLE
         : flags & PT_MUTEX_OWNER_DIED  ? EOWNERDEAD
                                        : 0;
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
  if (asker != PT_BY_TRYING && pt_must_yield(lock)) return let_go(lock, EAGAIN);
  return take(cell, asker, status);
}

// Call with the host mutex held, after waiting for it.
int pt_lock_admit_waiter(pt_object *lock) {
  // A thread that is being terminated would pass for a holder that died.
  return pt_glue_stopping() ? let_go(lock, PT_STOPPED) : admit(lock, PT_BY_BLOCKING);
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
  if (asker == PT_BY_LOSING_TASK) pt_start_wanting(cell);
  return EBUSY;
}

static __attribute__((noinline)) int try_carefully(pt_object *lock, int asker) {
  pt_cell *cell = lock->cell;
  if (!pt_is_usable(lock)) return PT_GUARD(EINVAL);
  if (cell->owner != pt_self->identity) {
    if (cell->flags & PT_MUTEX_STALLED) return EBUSY;
    if (asker != PT_BY_TRYING && pt_is_yielding(cell)) return EAGAIN;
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
