// How a thread or a task waits for a Mutex, an RwLock or a Semaphore. A task is an awaited call,
// which waits on its event loop. test/model/lock.pml models the protocol.
//
// EXCLUSION rests on one atomic step that a waiter takes for itself: the host mutex's trylock
// (lock.c), a change of the reader count (rwlock.c), or a change of the semaphore's value
// (semaphore.c). Nothing is ever handed to a waiter, so one that times out, aborts or is killed
// takes nothing with it. The rest of the protocol only decides who tries and when, so it cannot
// make two holders.
//
// A HOLDER'S DEATH is always reported to the next holder, as lock.c describes. A process's reads
// and permits are recorded as file locks, which die with it (holds.c).
//
// FAIRNESS comes from the line of waiters (line.c). One waiter is `first`, and an older one may
// replace it. The object is in one of two modes.
//   open      Whoever comes may take the object. This keeps a busy lock fast, since its holder
//             need not wait for anybody to be scheduled.
//   promised  `wanted_by` names the first waiter, and others leave the object to it. A blocked
//             thread asks for this once it has been first for PT_TURN_MS. A task asks at once,
//             since it cannot race from its event loop, and so does a writer that readers keep out.
// The oldest waiter becomes first, and the first is served, so nobody starves. A promise lapses
// once the object has been free for the waiter's grace period, in case that waiter is stopped,
// killed or blocked elsewhere. A task that misses its turn keeps trying for a moment at its next
// attempt, long enough for a short hold to end. Only if that fails does it ask for twice the grace,
// so even a very busy event loop is served. A try that will not wait ignores promises, except that
// a reader stays behind a waiting writer.
//
// NO WAKE-UP IS LOST, because a waiter reads the word that it will sleep on before it tries.
//   first, open      It naps and tries again, so that a lock's holder makes no system call. A
//                    semaphore's first waiter sleeps on `event` instead.
//   first, promised  It sleeps on `event`. Between processes it sleeps on the host mutex's own
//                    futex word, which the kernel and the 0.1 release also wake.
//   other threads    They sleep on `turn`. A waiter that leaves with nobody first wakes one.
//   tasks            A helper thread sleeps for them, as a promised thread would (watch.c).
// A process can be killed between a change and its wake-up, so every sleep also has a time limit.
//
// Two times decide who gets the object: PT_TURN_MS starts a promise, and PT_GRACE_MS ends one. The
// others (PT_SPIN_MS, PT_NAP_MS, PT_SLICE_MS) are those of every wait, and only space the attempts.
#include <math.h>

#include "base/backoff.h"
#include "classes/line.h"
#include "classes/lock.h"
#include "objects/environment.h"
#include "objects/pin.h"
#include "region/recovery.h"
#include "shim/host_mutex.h"

static bool is_of_semaphore(pt_want want) {
  return want == PT_WANT_SIGNAL || want == PT_WANT_PERMIT;
}

static pt_object *use(int id, int want) {
  return pt_use(id, is_of_semaphore((pt_want)want) ? PT_KIND_SEMAPHORE : PT_KIND_LOCK);
}

static int attempt(pt_object *object, pt_want want, pt_mode mode, pt_obstacle *obstacle) {
  *obstacle = (pt_obstacle){.pause = INFINITY};
  switch (want) {
    case PT_WANT_MUTEX:
      return pt_lock_attempt(object, mode, obstacle);
    case PT_WANT_WRITE:
      return pt_write_attempt(object, mode, obstacle);
    case PT_WANT_READ:
      return pt_read_attempt(object, mode, obstacle);
    default:
      return pt_semaphore_attempt(object, want, mode, obstacle);
  }
}

// A mutex with a priority protocol is waited for inside the host's lock call, because the host must
// see each waiter to act on its priority.
static int wait_inside_host(pt_object *lock, const pt_deadline *deadline, int64_t since) {
  for (;;) {
    pt_obstacle obstacle;
    double left = pt_time_left(deadline);
    int status =
        attempt(lock, PT_WANT_MUTEX, left > 0 ? PT_MODE_BLOCKING : PT_MODE_TRYING, &obstacle);
    if (status != EBUSY) return status;
    if (left <= 0) return ETIMEDOUT;
    pt_deadline slice = pt_deadline_after(fmin(fmin(left, pt_slice()), pt_patience_left(deadline)));
    if (obstacle.is_held) {
      status = pt_mutex_revive(&lock->state->host.mutex, pt_mutex_wait(lock, &slice));
      if (status == 0) status = pt_lock_admit_waiter(lock, &obstacle);
      if (status != ETIMEDOUT && status != EBUSY) return status;
      pt_line_claim(lock, since, PT_GRACE_MS, PT_INSIST_NOW);
    } else {
      pt_nap(fmin(left, PT_TURN_MS));
    }
    if ((status = pt_interruption(deadline))) return status;
  }
}

static int wait_in_line(pt_object *object, pt_want want, const pt_deadline *deadline,
                        int64_t since) {
  pt_state *state = object->state;
  pt_line *line = pt_line_of(object);
  bool listens = false;
  int status = pt_interruption(deadline);
  // A waiter for a mutex or a read skips the first attempt: its try has only just failed, and
  // another would slow the holder down.
  for (bool tries = is_of_semaphore(want) || want == PT_WANT_WRITE; !status; tries = true) {
    uint32_t turn = line->turn, event = state->event;
    double left = pt_time_left(deadline);
    pt_obstacle obstacle = {.pause = INFINITY};
    if (tries || left <= 0) {
      status = attempt(object, want, left > 0 ? PT_MODE_BLOCKING : PT_MODE_TRYING, &obstacle);
      if (status != EBUSY) break;
    }
    if (left <= 0) {
      status = ETIMEDOUT;
      break;
    }
    pt_place place = pt_line_claim(object, since, PT_GRACE_MS,
                                   obstacle.has_readers ? PT_INSIST_NOW : PT_INSIST_LATER);
    bool should_listen = place == PT_PROMISED || (place == PT_FIRST && is_of_semaphore(want));
    double pause = fmin(fmin(left, pt_slice()), fmin(obstacle.pause, pt_patience_left(deadline)));
    status = 0;
    if (should_listen != listens) {
      // A release changes `event` only while `sleepers` is nonzero, so try again before sleeping.
      listens = should_listen;
      state->sleepers += listens ? 1 : (uint32_t)-1;
      continue;
    }
    if (place == PT_BEHIND) {
      // The sleep must end when the promise lapses, and only an attempt gives that time.
      if (!tries && pt_line_is_promised(object)) continue;
      pt_line_sleep(object, turn, pause);
    } else if (!listens) {
      pt_nap(fmin(left, PT_NAP_MS));
    } else if (obstacle.is_held && object->parent) {
      pt_host_word_sleep(object, pause);
    } else {
      pt_futex_wait(&state->event, event, pause, pt_futex_scope_of(object));
    }
    status = pt_interruption(deadline);
  }
  if (listens) state->sleepers--;
  return status;
}

// After PT_STILL_WAITING the caller keeps its place in the line, and either resumes or leaves.
static int resume(pt_object *object, pt_want want, const pt_deadline *deadline) {
  bool has_protocol = !is_of_semaphore(want) &&
                      (object->state->mutex_options & (PT_MUTEX_INHERIT | PT_MUTEX_PROTECT));
  int64_t since = pt_self->waiting_since;
  object->waiting++;
  pt_self->waiting_on = object;
  int status = has_protocol ? wait_inside_host(object, deadline, since)
                            : wait_in_line(object, want, deadline, since);
  pt_self->waiting_on = NULL;
  if (status != PT_STILL_WAITING) pt_line_leave(object);
  object->waiting--;
  return status;
}

static int wait(pt_object *object, pt_want want, const pt_deadline *deadline) {
  pt_self->waiting_since = pt_now_us();
  return resume(object, want, deadline);
}

static int spin_then_wait(pt_object *object, pt_want want, const pt_deadline *deadline) {
  pt_obstacle obstacle;
  int status;
  double began = 0;
  do status = attempt(object, want, PT_MODE_BLOCKING, &obstacle);
  while (status == EBUSY && deadline->forever && pt_linger(&began, PT_SPIN_MS));
  return status == EBUSY ? wait(object, want, deadline) : status;
}

// Gives 0 or EOWNERDEAD on success, EBUSY if the caller would have to wait, and EDEADLK if it would
// have to wait for itself.
int shim_acquire_try(int id, int want, int mode) {
  pt_object *object = use(id, want);
  pt_obstacle obstacle;
  if (!object) return PT_OWN_ANSWER(EINVAL);
  return pt_unpin(object, attempt(object, (pt_want)want, (pt_mode)mode, &obstacle));
}

// For a lock, call after a try has given EBUSY. A semaphore's wait is a cancellation point.
int shim_acquire_wait(int id, int want, double timeout, double patience) {
  pt_object *object = use(id, want);
  if (!object) return PT_OWN_ANSWER(EINVAL);
  pt_deadline deadline = pt_deadline_with_patience(timeout, patience);
  if (!is_of_semaphore((pt_want)want)) return pt_unpin(object, wait(object, want, &deadline));
  deadline.cancellation = PT_CANCELLATION_POINT;
  if (pt_cancel_is_due(PT_CANCELLATION_POINT)) return pt_unpin(object, PT_CANCELED);
  return pt_unpin(object, spin_then_wait(object, (pt_want)want, &deadline));
}

// Goes on with a wait for a lock that gave PT_STILL_WAITING. It may have missed a wake-up, so it
// tries first.
int shim_acquire_resume(int id, int want, double timeout, double patience) {
  PT_USE(lock, id, LOCK);
  pt_deadline deadline = pt_deadline_with_patience(timeout, patience);
  bool was_disabled = pt_self->cancel_disabled;
  pt_self->cancel_disabled |= want == PT_WANT_MUTEX_AGAIN;
  pt_want wanted = want == PT_WANT_MUTEX_AGAIN ? PT_WANT_MUTEX : (pt_want)want;
  int status = pt_interruption(&deadline);
  if (!status) status = attempt(lock, wanted, PT_MODE_BLOCKING, &(pt_obstacle){0});
  if (status == EBUSY) {
    status = resume(lock, wanted, &deadline);
  } else if (status != PT_STILL_WAITING) {
    pt_line_leave(lock);
  }
  pt_self->cancel_disabled = was_disabled;
  return pt_unpin(lock, status);
}

// Retakes the lock after a condition wait. Cleanup handlers need the lock, so this cannot be
// cancelled. It spins first because the signaller is usually about to unlock.
int shim_acquire_again(int id, double patience) {
  PT_USE(lock, id, LOCK);
  pt_deadline deadline = pt_deadline_with_patience(INFINITY, patience);
  bool was_disabled = pt_self->cancel_disabled;
  pt_self->cancel_disabled = true;
  int status = spin_then_wait(lock, PT_WANT_MUTEX, &deadline);
  pt_self->cancel_disabled = was_disabled;
  return pt_unpin(lock, status);
}

// Makes an attempt for a task that has waited `waited` milliseconds. While the task is first, it
// goes on trying for `patience` milliseconds. With EBUSY the task has joined the line, and the
// `blocked` results say how it should wait.
int shim_acquire_as_task(int id, int want, double waited, double grace, double patience) {
  pt_object *object = use(id, want);
  if (!object) return PT_OWN_ANSWER(EINVAL);
  pt_obstacle obstacle;
  int status = attempt(object, (pt_want)want, PT_MODE_TASK, &obstacle);
  if (status != EBUSY) return pt_unpin(object, status);
  int64_t now = pt_now_us(), since = now - (int64_t)(waited * 1e3);
  bool was_promised_away = pt_line_is_promised(object);
  bool is_first = pt_line_claim(object, since, grace, PT_INSIST_NOW) != PT_BEHIND;
  // The only obstacle may have been the promise that this task has just taken over.
  if (is_first && was_promised_away)
    status = attempt(object, (pt_want)want, PT_MODE_TASK, &obstacle);
  while (status == EBUSY && is_first && (double)(pt_now_us() - now) < patience * 1e3) {
    pt_nap(PT_NAP_MS);
    status = attempt(object, (pt_want)want, PT_MODE_TASK, &obstacle);
  }
  if (status != EBUSY) pt_line_leave(object);
  pt_results *out = pt_out();
  out->blocked.on_lock = obstacle.is_held && object->parent;
  out->blocked.pause = obstacle.pause;
  out->blocked.is_first = is_first;
  return pt_unpin(object, status);
}

static pt_object *with_line(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  return lock ? lock : pt_find(id, PT_KIND_SEMAPHORE);
}

// For a task that was first in line: whether it lost that place by missing its turn, and not to an
// older waiter.
int shim_acquire_has_lapsed(int id, double waited) {
  pt_object *object = with_line(id);
  if (!object || pt_line_of(object)->first == pt_self->identity) return false;
  return pt_line_of(object)->first_since >= pt_now_us() - (int64_t)((waited + PT_TURN_MS) * 1e3);
}

void shim_acquire_leave(int id) {
  pt_object *object = with_line(id);
  if (object) pt_line_leave(object);
}
