// Taking and releasing the lock behind Mutex and RwLock. acquire.c describes the waiting.
//
// The lock is a host mutex plus three fields, which only the holder of that mutex changes.
//   owner        It is set just after the mutex is taken, and cleared just before it is released.
//   depth        It counts recursive locks. Nobody may lock again while a task has one of them.
//   mutex_flags  OWNER_DIED stays until markConsistent(). UNRECOVERABLE is permanent, and so is
//                STALLED, which takes the place of OWNER_DIED in a lock that is not robust.
//
// Whoever gets the mutex and finds `owner` set knows that the holder died. It releases the mutex
// again until that process has wholly gone, and with it any I/O in flight. Then it sets the flag,
// and only after that replaces `owner`, so the death is remembered even if this thread is killed
// too. Where the kernel fails to free a dead thread's mutex, a waiter does (recovery.c).
//
// The host mutex is always of the normal type and is made consistent at once, so hosts' differences
// in recursion and recovery never show.
#include "classes/lock.h"

#include <math.h>

#include "base/backoff.h"
#include "classes/line.h"
#include "objects/environment.h"
#include "objects/held.h"
#include "objects/pin.h"
#include "region/process.h"
#include "region/recovery.h"
#include "shim/host_mutex.h"
#include "waiting/event.h"

static int unlock_host(pt_object *lock, int status) {
  pthread_mutex_unlock(&lock->state->host.mutex);
  // In a region, waiters sleep on the mutex's own futex word, which the unlock has woken.
  if (lock->parent) return status;
// The unlock must be visible before the sleepers are counted. On x86-64 and wasm it is a full
// barrier already.
#if !defined(__x86_64__) && !defined(__wasm__)
  atomic_thread_fence(memory_order_seq_cst);
#endif
  pt_notify(lock);
  return status;
}

// Call once `owner` is cleared.
static inline int end_hold(pt_object *lock) {
  bool has_reference = pt_held_end_exclusive(lock);
  unlock_host(lock, 0);
  if (!PT_LIKELY(!has_reference)) pt_release(lock);
  return 0;
}

static void note_death(pt_state *state) {
  // Readers and waiting writers hold an RwLock's mutex briefly without touching the data, so their
  // death damages nothing.
  bool harmless = (state->mutex_options & PT_LOCK_READABLE) && !state->is_writing;
  if (!harmless)
    state->mutex_flags |=
        state->mutex_options & PT_MUTEX_STALLS ? PT_MUTEX_STALLED : PT_MUTEX_OWNER_DIED;
  state->is_writing = 0;
  state->owner = 0;
}

// Runs on a thread that ends while its process lives on. The thread records its own death, so the
// next holder does not wait for the process to go.
void pt_lock_owner_ended(pt_object *lock) {
  if (lock->state->owner == pt_self->identity) {
    note_death(lock->state);
    end_hold(lock);
  } else if (pt_self->held == &lock->hold) {
    pt_held_remove(&lock->hold);  // the region's file was overwritten, which lost `owner`
  }
}

int pt_lock_condition(pt_state *state) {
  uint32_t flags = state->mutex_flags;
  return flags & PT_MUTEX_UNRECOVERABLE ? ENOTRECOVERABLE
         : flags & PT_MUTEX_OWNER_DIED  ? EOWNERDEAD
                                        : 0;
}

static inline int take(pt_object *lock, pt_mode mode, int status) {
  pt_thread *self = pt_self;
  pt_state *state = lock->state;
  PT_POKE(state->host.with_line.line.marking_owner, self->identity);
  PT_POKE(state->owner, self->identity);
  state->depth = 1;
  lock->task_holds = mode == PT_MODE_TASK;
  pt_held_add(self, &lock->hold);
  return status;
}

// Nothing announces that a process has gone, so waiters poll. The pause grows with the time since
// the death was first seen.
static bool is_still_dying(pt_object *lock, pt_obstacle *obstacle) {
  _Atomic int64_t *seen_at = &pt_line_of(lock)->death_seen_at;
  if (pt_owner_has_gone(lock, lock->state->owner)) {
    *seen_at = 0;
    return false;
  }
  int64_t now = pt_now_us();
  if (!*seen_at || *seen_at > now) *seen_at = now;
  obstacle->pause = fmin(PT_SLICE_MS, (double)(now - *seen_at) / 1e3 / 32 + 0.02);
  return true;
}

// Call with the host mutex held. The mutex stays held only if this gives 0 or EOWNERDEAD.
static int admit(pt_object *lock, pt_mode mode, pt_obstacle *obstacle) {
  pt_state *state = lock->state;
  if (!pt_is_usable(lock)) return unlock_host(lock, PT_OWN_ANSWER(EINVAL));
  // A terminated thread must not take the lock, or it would be reported as a holder that died.
  if (pt_self->terminated) return unlock_host(lock, PT_STOPPED);
  if (state->owner && lock->parent && is_still_dying(lock, obstacle))
    return unlock_host(lock, EBUSY);
  if (state->owner) note_death(state);
  if (state->mutex_flags & PT_MUTEX_STALLED) return unlock_host(lock, EBUSY);
  int status = pt_lock_condition(state);
  return status == ENOTRECOVERABLE ? unlock_host(lock, status) : take(lock, mode, status);
}

int pt_lock_admit_waiter(pt_object *lock, pt_obstacle *obstacle) {
  return pt_glue_stopping() ? unlock_host(lock, PT_STOPPED)
                            : admit(lock, PT_MODE_BLOCKING, obstacle);
}

static int enter_again(pt_object *lock, pt_mode mode) {
  pt_state *state = lock->state;
  bool may =
      (state->mutex_options & PT_MUTEX_RECURSIVE) && !lock->task_holds && mode != PT_MODE_TASK;
  if (!may) return EDEADLK;
  int status = state->depth == INT32_MAX ? EOVERFLOW : pt_lock_condition(state);
  if (status == 0 || status == EOWNERDEAD) state->depth++;
  return status;
}

// glibc refuses a priority-ceiling mutex to a thread that is not real-time, but corrupts its
// records and grants the next attempt. So such a thread is refused before it reaches the host.
static bool may_take_ceiling(void) {
  int policy = SCHED_OTHER;
  struct sched_param param;
  pthread_getschedparam(pthread_self(), &policy, &param);
  return policy == SCHED_FIFO || policy == SCHED_RR;
}

// Whether the host mutex, if held at all, is held only briefly and by nobody who owns the lock.
static bool is_held_briefly(pt_state *state) {
  return !state->owner || ((state->mutex_options & PT_LOCK_READABLE) && !state->is_writing);
}

static bool looks_held(pt_object *lock) {
  return lock->parent ? pt_host_word_is_locked(lock) : lock->state->owner != 0;
}

// `status` is the answer of the host's trylock.
static __attribute__((noinline)) int conclude(pt_object *lock, pt_mode mode, int status,
                                              pt_obstacle *obstacle) {
  enum { MOST_ROUNDS = 100 };
  pt_state *state = lock->state;
  // A try should not fail because of a thread that has the host mutex for an instant only.
  for (int round = 0;
       mode == PT_MODE_TRYING && status == EBUSY && is_held_briefly(state) && round < MOST_ROUNDS;
       round++) {
    pt_back_off(round);
    status = pthread_mutex_trylock(&state->host.mutex);
  }
  status = pt_mutex_revive(&state->host.mutex, status);
  obstacle->is_held = status == EBUSY;
  return status ? status : admit(lock, mode, obstacle);
}

static int try_host_mutex(pt_object *lock, pt_mode mode, pt_obstacle *obstacle) {
  pt_state *state = lock->state;
  uint64_t owner = state->owner;
  // recovery.c explains why a thread that has the recorded owner's kernel id needs the recovery
  // lock.
  bool has_owners_id = lock->parent && owner && pt_identity_thread(owner) == pt_self->kernel_id;
  if (has_owners_id && !pt_recovery_begin(lock)) {
    obstacle->pause = PT_TURN_MS;
    return EBUSY;
  }
  int status = conclude(lock, mode, pthread_mutex_trylock(&state->host.mutex), obstacle);
  if (has_owners_id) pt_recovery_end(lock);
  return status;
}

int pt_lock_attempt(pt_object *lock, pt_mode mode, pt_obstacle *obstacle) {
  pt_state *state = lock->state;
  if (!pt_is_usable(lock)) return PT_OWN_ANSWER(EINVAL);
  if (state->owner == pt_self->identity) return enter_again(lock, mode);
  if (state->mutex_flags & PT_MUTEX_STALLED) return EBUSY;
  if ((state->mutex_options & PT_MUTEX_PROTECT) && !may_take_ceiling()) return EINVAL;
  if (lock->parent) pt_lock_recover(lock);
  if (mode != PT_MODE_TRYING && !(state->mutex_flags & PT_MUTEX_UNRECOVERABLE)) {
    obstacle->is_held = looks_held(lock);
    if (obstacle->is_held || pt_line_must_yield(lock, obstacle)) return EBUSY;
  }
  return try_host_mutex(lock, mode, obstacle);
}

static __attribute__((noinline)) int try_slowly(pt_object *lock, pt_mode mode) {
  return pt_lock_attempt(lock, mode, &(pt_obstacle){.pause = INFINITY});
}

// This is the uncontended path of pt_lock_attempt. It needs no pin, because a locked mutex cannot
// be destroyed.
int shim_lock_try(int id, int mode) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!lock) return PT_OWN_ANSWER(EINVAL);
  pt_state *state = lock->state;
  uint64_t unusual = PT_PEEK(state->owner) | PT_PEEK(state->wanted_by) |
                     PT_PEEK(state->mutex_flags) | (state->mutex_options & PT_MUTEX_PROTECT);
  if (!PT_LIKELY(!unusual)) return try_slowly(lock, (pt_mode)mode);
  int status = pthread_mutex_trylock(&state->host.mutex);
  if (!PT_LIKELY(status != EBUSY)) return try_slowly(lock, (pt_mode)mode);
  bool plain = !status && !(PT_PEEK(state->owner) | PT_PEEK(state->mutex_flags) |
                            (lock->use_count & PT_USE_REFUSED) | PT_PEEK(pt_self->terminated));
  if (PT_LIKELY(plain)) return take(lock, (pt_mode)mode, 0);
  return conclude(lock, (pt_mode)mode, status, &(pt_obstacle){.pause = INFINITY});
}

static pt_object *held_lock(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  return lock && PT_PEEK(lock->state->owner) == pt_self->identity ? lock : NULL;
}

int shim_lock_release(int id) {
  pt_object *lock = held_lock(id);
  if (!lock) return PT_OWN_ANSWER(EPERM);
  pt_state *state = lock->state;
  if (state->depth > 1) {
    state->depth--;
    return 0;
  }
  PT_POKE(state->owner, 0);
  return end_hold(lock);
}

// Gives -1 unless this thread holds the lock. Out: how many of those holds are tasks'.
int shim_lock_depth(int id) {
  pt_object *lock = held_lock(id);
  return lock ? pt_give((int)lock->state->depth, lock->task_holds) : -1;
}

void shim_lock_set_depth(int id, int depth, int task_holds) {
  pt_object *lock = held_lock(id);
  if (!lock) return;
  lock->state->depth = (uint32_t)depth;
  lock->task_holds = (uint32_t)task_holds;
}

int shim_lock_mark(int id, int mark) {
  pt_object *lock = held_lock(id);
  if (!lock) return PT_OWN_ANSWER(EPERM);
  _Atomic uint32_t *flags = &lock->state->mutex_flags;
  if (mark == PT_MARK_UNRECOVERABLE) *flags |= PT_MUTEX_UNRECOVERABLE;
  if (mark == PT_MARK_POISONED) *flags |= PT_MUTEX_OWNER_DIED;
  if (mark != PT_MARK_CONSISTENT) return 0;
  if (*flags & PT_MUTEX_UNRECOVERABLE) return ENOTRECOVERABLE;
  *flags &= ~(uint32_t)PT_MUTEX_OWNER_DIED;
  return 0;
}

int shim_lock_is_unrecoverable(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  return lock && pt_lock_condition(lock->state) == ENOTRECOVERABLE;
}

// Fills the `holder` results, and puts the thread's name in the scratch area. Gives ESRCH if nobody
// holds the lock.
int shim_lock_holder(int id) {
  PT_USE(lock, id, LOCK);
  uint64_t owner = lock->state->owner;
  if (!owner || is_held_briefly(lock->state) || !looks_held(lock) ||
      (lock->parent && pt_lock_is_abandoned(lock)))
    return pt_unpin(lock, ESRCH);
  pt_results *out = pt_out();
  out->holder.pid = HAVE_FUTEX ? pt_identity_process(owner) : 0;
  out->holder.kernel_id = HAVE_FUTEX ? pt_identity_thread(owner) : 0;
  out->holder.name_size = pt_task_name(pt_identity_thread(owner), pt_bytes(), 64);
  return pt_unpin(lock, 0);
}
