// Waiting for a host mutex.
//
// The kernel detects deadlocks among priority-inheriting mutexes, and glibc 2.36 aborts when it
// reports one. So this file lists the threads that wait for such mutexes, and keeps a wait that
// would close a cycle from reaching the kernel. That wait gives EDEADLK if the mutex checks its
// owner, and otherwise sleeps, as a deadlocked thread would.
#include "shim/mutex_wait.h"

#include "base/stand_in.h"
#include "objects/thread_record.h"
#include "shim/host_mutex.h"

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
