// pthread_mutex_t, with the host's own behaviour. The shim also records `owner` and `depth`, so
// that it can refuse an unlock that would be undefined in the host.
#include "shim/mutex.h"

#include "base/stand_in.h"
#include "objects/pin.h"
#include "objects/thread_record.h"
#include "shim/host_mutex.h"
#include "waiting/event.h"

const pt_kind_ops pt_MUTEX_ops = {.in_use = pt_mutex_is_held, .destroy = pt_mutex_destroy};

static int init(pt_object *mutex, pt_object *attr, const void *argument) {
  bool is_static = *(const int *)argument == PT_INIT_STATIC;
  if (!is_static) return pt_mutex_init(mutex, attr ? &attr->state->host.mutexattr : NULL);
  mutex->state->host.mutex = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
  return 0;
}

int shim_mutex_init(int id, int attr, int how) {
  return pt_initialize_with_attr(id, PT_KIND_MUTEX, init, attr, PT_KIND_MUTEXATTR, &how);
}

// Records the caller as the owner. Its pin is left in place and counted in `owned_pins` (object.h).
static inline int own(pt_object *mutex, int status) {
  pt_state *state = mutex->state;
  uint64_t self = pt_self->identity;
  state->depth = PT_PEEK(state->owner) == self ? state->depth + 1 : 1;
  PT_POKE(state->owner, self);
  PT_POKE(mutex->owned_pins, PT_PEEK(mutex->owned_pins) + PT_PIN);
  return status;
}

// Deals with the host's answer to a lock call. `deadline` is NULL for trylock.
static int conclude(pt_object *mutex, int status, const pt_deadline *deadline) {
  pt_state *state = mutex->state;
  if (status == ENOTRECOVERABLE) state->mutex_flags |= PT_MUTEX_UNRECOVERABLE;
  // A terminated waiter would never unlock it.
  if (!status && deadline && pt_self->terminated) {
    pthread_mutex_unlock(&state->host.mutex);
    status = PT_STOPPED;
  }
  if (status && status != EOWNERDEAD) return pt_unpin(mutex, status);
  if (!(state->mutex_options & PT_MUTEX_STALLS) || (!status && !state->mutex_flags))
    return own(mutex, status);
  // The owner died, and the mutex is robust only because pt_mutex_init made it so. It must now
  // behave as if it were locked for good.
  pt_stand_in(PT_ROLE_STALL);
  state->mutex_flags |= PT_MUTEX_STALLED;
  pt_mutex_revive(&state->host.mutex, status);
  pthread_mutex_unlock(&state->host.mutex);
  return pt_unpin(mutex, deadline ? pt_wait_out(deadline) : EBUSY);
}

int pt_mutex_lock(pt_object *mutex, const pt_deadline *deadline) {
  if (!pt_pin(mutex)) return PT_OWN_ANSWER(EINVAL);
  return conclude(mutex, pt_mutex_wait(mutex, deadline), deadline);
}

static const pt_deadline forever = {.forever = true, .for_host = true};

static __attribute__((noinline)) int lock_slowly(pt_object *mutex, int status) {
  return conclude(mutex, status == EBUSY ? pt_mutex_wait(mutex, &forever) : status, &forever);
}

int shim_mutex_lock(int id) {
  PT_USE(mutex, id, MUTEX);
  pt_state *state = mutex->state;
  if (PT_LIKELY(!(state->mutex_options & PT_MUTEX_ROBUST))) {
    int status = pthread_mutex_trylock(&state->host.mutex);
    return PT_LIKELY(status == 0) ? own(mutex, 0) : lock_slowly(mutex, status);
  }
  // A robust mutex is tried with an expired deadline, because glibc's trylock would leave an
  // unrecoverable one locked.
  if (state->mutex_options & PT_MUTEX_INHERIT) return lock_slowly(mutex, EBUSY);
  int status = pt_mutex_timed(&state->host.mutex, CLOCK_REALTIME, &(struct timespec){0, 0});
  return lock_slowly(mutex, status == ETIMEDOUT ? EBUSY : status);
}

int shim_mutex_trylock(int id) {
  PT_USE(mutex, id, MUTEX);
  return conclude(mutex, pthread_mutex_trylock(&mutex->state->host.mutex), NULL);
}

int shim_mutex_timedlock(int id, int clock, double seconds, double nanoseconds) {
  if (!HAVE_TIMED_LOCKS) return ENOSYS;
  pt_object *mutex = pt_find(id, PT_KIND_MUTEX);
  pt_deadline deadline = pt_deadline_at(clock, seconds, nanoseconds);
  return mutex ? pt_mutex_lock(mutex, &deadline) : PT_OWN_ANSWER(EINVAL);
}

static __attribute__((noinline)) int unlock_as_non_owner(pt_object *mutex) {
  if (!pt_pin(mutex)) return PT_OWN_ANSWER(EINVAL);
  // Where the host does not check, it would let two threads in, and glibc may then abort.
  bool checks = mutex->state->mutex_options & PT_MUTEX_HOST_CHECKS_OWNER;
  bool wedged = mutex->state->mutex_flags & PT_MUTEX_UNRECOVERABLE;
  return pt_unpin(mutex, checks && !wedged ? pthread_mutex_unlock(&mutex->state->host.mutex)
                                           : PT_OWN_ANSWER(EPERM));
}

// The owner needs no pin: a locked mutex cannot be destroyed.
int pt_mutex_unlock(pt_object *mutex) {
  pt_state *state = mutex->state;
  if (!PT_LIKELY(PT_PEEK(state->owner) == pt_self->identity)) return unlock_as_non_owner(mutex);
  if (--state->depth == 0) PT_POKE(state->owner, 0);
  return pthread_mutex_unlock(&state->host.mutex);
}

int shim_mutex_unlock(int id) {
  pt_object *mutex = pt_find(id, PT_KIND_MUTEX);
  return mutex ? pt_mutex_unlock(mutex) : PT_OWN_ANSWER(EINVAL);
}

// Locks the mutex on a thread that has no pt_self and ends straight afterwards, to probe how the
// host treats a dead owner.
int shim_mutex_abandon(int id) {
  PT_USE(mutex, id, MUTEX);
  return pt_unpin(mutex, pthread_mutex_trylock(&mutex->state->host.mutex));
}

int shim_mutex_consistent(PT_UNUSED int id) {
#if HAVE_ROBUST
  PT_USE(mutex, id, MUTEX);
  return pt_unpin(mutex, pthread_mutex_consistent(&mutex->state->host.mutex));
#else
  return ENOSYS;
#endif
}
