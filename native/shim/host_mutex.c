#include "shim/host_mutex.h"

#include "base/stand_in.h"
#include "objects/thread_record.h"

static bool is_robust(PT_UNUSED const pthread_mutexattr_t *attr) {
#if HAVE_ROBUST
  int robust = PTHREAD_MUTEX_STALLED;
  pthread_mutexattr_getrobust(attr, &robust);
  return robust == PTHREAD_MUTEX_ROBUST;
#else
  return false;
#endif
}

static bool make_robust(PT_UNUSED pthread_mutexattr_t *attr) {
#if HAVE_ROBUST
  return pthread_mutexattr_setrobust(attr, PTHREAD_MUTEX_ROBUST) == 0;
#else
  return false;
#endif
}

int pt_mutex_init(pt_object *object, const pthread_mutexattr_t *given) {
  pt_state *state = object->state;
  if (!given) return pthread_mutex_init(&state->host.mutex, NULL);
  pthread_mutexattr_t attr = *given;
  int type = PTHREAD_MUTEX_DEFAULT, protocol = PTHREAD_PRIO_NONE;
  pthread_mutexattr_gettype(&attr, &type);
  pthread_mutexattr_getprotocol(&attr, &protocol);
  if (is_robust(&attr)) state->mutex_options |= PT_MUTEX_ROBUST;
  if (type == PTHREAD_MUTEX_RECURSIVE) state->mutex_options |= PT_MUTEX_RECURSIVE;
  if (type == PTHREAD_MUTEX_RECURSIVE || type == PTHREAD_MUTEX_ERRORCHECK) {
    state->mutex_options |= PT_MUTEX_HOST_CHECKS_OWNER;
  }
  if (protocol == PTHREAD_PRIO_PROTECT) state->mutex_options |= PT_MUTEX_PROTECT;
  if (protocol == PTHREAD_PRIO_INHERIT) {
    state->mutex_options |= PT_MUTEX_INHERIT;
    // glibc aborts when the kernel hands it an inheriting mutex whose owner died, unless robust.
    if (!is_robust(&attr) && make_robust(&attr))
      state->mutex_options |= PT_MUTEX_ROBUST | PT_MUTEX_STALLS;
  }
  return pthread_mutex_init(&state->host.mutex, &attr);
}

int pt_mutex_init_inner(pt_object *object, pthread_mutex_t *mutex) {
  pthread_mutexattr_t attr;
  pthread_mutexattr_init(&attr);
  if (object->parent) {
    pthread_mutexattr_setpshared(&attr, PTHREAD_PROCESS_SHARED);
    make_robust(&attr);
  }
  int status = pthread_mutex_init(mutex, &attr);
  pthread_mutexattr_destroy(&attr);
  return status;
}

int pt_mutex_destroy(pt_object *object) {
  return pthread_mutex_destroy(&object->state->host.mutex);
}

PT_UNUSED static int try_lock(void *mutex) { return pthread_mutex_trylock(mutex); }

int pt_mutex_timed(void *mutex, clockid_t clock, const struct timespec *at) {
  if (!at) return pthread_mutex_lock(mutex);
#if HAVE_TIMED_LOCKS
  if (clock == CLOCK_REALTIME) return pthread_mutex_timedlock(mutex, at);
#endif
#if HAVE_CLOCK_WAITS
  return pthread_mutex_clocklock(mutex, clock, at);
#else
  return pt_poll(try_lock, mutex, clock, at);
#endif
}

int pt_mutex_revive(PT_UNUSED pthread_mutex_t *mutex, int status) {
#if HAVE_ROBUST
  if (status == EOWNERDEAD) return pthread_mutex_consistent(mutex);
#endif
  return status;
}

// Trying the lock also sees an unlock that has cleared `owner` and not yet finished.
bool pt_mutex_is_held(pt_object *object) {
  pt_state *state = object->state;
  if (state->mutex_options & PT_MUTEX_PROTECT) return state->owner != 0;
  if (state->mutex_flags & PT_MUTEX_STALLED) return true;
  if ((state->mutex_options & PT_MUTEX_RECURSIVE) && pt_self && state->owner == pt_self->identity)
    return true;
  int status = pt_mutex_revive(&state->host.mutex, pthread_mutex_trylock(&state->host.mutex));
  if (status == 0) pthread_mutex_unlock(&state->host.mutex);
  // glibc's trylock leaves an unrecoverable mutex looking locked, with no owner.
  return status == EBUSY && (state->owner || !(state->mutex_flags & PT_MUTEX_UNRECOVERABLE));
}

// The kernel detects deadlocks among priority-inheriting mutexes, and glibc 2.36 aborts when it
// reports one. So the threads that wait for such mutexes are listed here, and a wait that
// would close a cycle never reaches the kernel. That wait gives EDEADLK if the mutex checks its
// owner, and otherwise sleeps, as a deadlocked thread would.
typedef struct waiter {
  uint64_t identity;
  pt_state *mutex;
  struct waiter *next;
} waiter;

static pthread_mutex_t waiters_lock = PTHREAD_MUTEX_INITIALIZER;
static waiter *waiters;

// Adds the waiter, unless it would close a cycle. So the listed waiters never form one.
static bool enlist(waiter *self) {
  pthread_mutex_lock(&waiters_lock);
  uint64_t owner = self->mutex->owner;
  for (waiter *other = waiters; other && owner != self->identity;) {
    if (other->identity == owner) {
      owner = other->mutex->owner;
      other = waiters;
    } else {
      other = other->next;
    }
  }
  bool safe = owner != self->identity;
  if (safe) {
    self->next = waiters;
    waiters = self;
  }
  pthread_mutex_unlock(&waiters_lock);
  return safe;
}

static void delist(waiter *self) {
  pthread_mutex_lock(&waiters_lock);
  waiter **link = &waiters;
  while (*link != self) link = &(*link)->next;
  *link = self->next;
  pthread_mutex_unlock(&waiters_lock);
}

static int inheriting_mutex_timed(void *target, clockid_t clock, const struct timespec *at) {
  pt_state *state = target;
  bool checked = state->mutex_options & PT_MUTEX_HOST_CHECKS_OWNER;
  if (!at || (checked && state->owner == pt_self->identity)) {
    return pt_mutex_timed(&state->host.mutex, clock, at);
  }
  pt_deadline deadline = {.clock = clock, .at = *at};
  double left = pt_time_left(&deadline);
  waiter self = {pt_self->identity, state, NULL};
  if (!enlist(&self)) {
    if (checked) return PT_OWN_ANSWER(EDEADLK);
    pt_stand_in(PT_ROLE_STALL);
    pt_futex_wait(&state->event, state->event, left, PT_FUTEX_PRIVATE);
    return pt_time_left(&deadline) > 0 ? EINTR : ETIMEDOUT;
  }
  // Linux has monotonic deadlines for these mutexes only from 5.14.
  struct timespec real = pt_timespec_of(pt_now(CLOCK_REALTIME) + left);
  bool convert = clock == CLOCK_MONOTONIC && left > 0;
  int status =
      pt_mutex_timed(&state->host.mutex, convert ? CLOCK_REALTIME : clock, convert ? &real : at);
  delist(&self);
  return status;
}

int pt_mutex_wait(pt_object *object, const pt_deadline *deadline) {
  if (object->state->mutex_options & PT_MUTEX_INHERIT) {
    return pt_wait_in_slices(inheriting_mutex_timed, object->state, deadline);
  }
  return pt_wait_in_slices(pt_mutex_timed, &object->state->host.mutex, deadline);
}
