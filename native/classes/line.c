// The line of waiters for a lock or a semaphore. acquire.c says how waiters use it.
//
// The line is not a queue. It records only the first waiter, and the others compare their age with
// that one's each time they fail.
//   first        Any waiter may take this place if it is empty or holds a younger waiter.
//   wanted_by    The object is promised to this waiter. The first sets it, or any waiter does
//                on its behalf after PT_TURN_MS. It passes to whoever replaces the first.
//   yield_until  The promise lapses at this time. It is set by whoever first finds the object free
//                but promised, and renewed if the promised waiter has tried again meanwhile.
// A waiter clears `first` and `wanted_by` when it leaves. Anybody clears them for it when its
// promise lapses, which is how a dead waiter is removed.
//
// Exclusion never depends on these fields. A race costs at most a turn or a bounded sleep, so they
// are changed one at a time, under no lock.
#include "classes/line.h"

#include <limits.h>
#include <math.h>

#include "objects/thread_record.h"
#include "region/process.h"
#include "waiting/event.h"

bool pt_line_is_promised(pt_object *object) {
  uint64_t wanted_by = object->state->wanted_by;
  return wanted_by && wanted_by != pt_self->identity;
}

static bool swap(_Atomic uint64_t *word, uint64_t from, uint64_t to) {
  return atomic_compare_exchange_strong(word, &from, to);
}

pt_place pt_line_claim(pt_object *object, int64_t since, double grace, pt_insistence insistence) {
  pt_state *state = object->state;
  pt_line *line = pt_line_of(object);
  uint64_t self = pt_self->identity, first = line->first;
  int64_t now = pt_now_us();
  bool is_older = !first || since < line->first_since;
  if (first != self && is_older && swap(&line->first, first, self)) {
    line->first_since = since;
    line->grace = (uint32_t)grace;
    if (!first) line->claimed_at = now;
    if (first && swap(&state->wanted_by, first, self)) state->yield_until = 0;
    first = self;
  }
  // A time that was stored before a reboot may lie in the future, and counts as due.
  bool is_due = now - line->claimed_at >= PT_TURN_MS * 1000 || now < line->claimed_at;
  // Any waiter makes the promise for a first that is due, because a dead first is removed only when
  // its promise lapses.
  if (first && (is_due || (first == self && insistence == PT_INSIST_NOW)) &&
      swap(&state->wanted_by, 0, first)) {
    state->yield_until = 0;
    // If that waiter has left meanwhile, nobody else would withdraw the promise.
    if (line->first != first) swap(&state->wanted_by, first, 0);
  }
  if (first != self) return PT_BEHIND;
  if (state->wanted_by != self) return is_due ? PT_PROMISED : PT_FIRST;
  line->grace = (uint32_t)grace;
  line->has_answered = true;
  return PT_PROMISED;
}

static void wake(pt_object *object, int count) {
  pt_line *line = pt_line_of(object);
  line->turn++;
  if (line->behind) pt_futex_wake(&line->turn, count, pt_futex_scope_of(object));
}

void pt_line_wake_one(pt_object *object) { wake(object, 1); }
void pt_line_wake_all(pt_object *object) { wake(object, INT_MAX); }

void pt_line_sleep(pt_object *object, uint32_t turn, double ms) {
  pt_line *line = pt_line_of(object);
  line->behind++;
  pt_futex_wait(&line->turn, turn, ms, pt_futex_scope_of(object));
  line->behind--;
}

static void drop(pt_object *object, uint64_t waiter) {
  pt_state *state = object->state;
  pt_line *line = pt_line_of(object);
  // `first` is cleared before `wanted_by`, so that a promise made between the two is withdrawn
  // either here or by the waiter that made it.
  bool was_first = swap(&line->first, waiter, 0);
  bool was_promised = swap(&state->wanted_by, waiter, 0);
  if (was_promised) state->yield_until = 0;
  if (was_promised || was_first) pt_notify(object);
  if (!line->first) pt_line_wake_one(object);
}

void pt_line_leave(pt_object *object) { drop(object, pt_self->identity); }

bool pt_line_must_yield(pt_object *object, pt_obstacle *obstacle) {
  pt_state *state = object->state;
  pt_line *line = pt_line_of(object);
  uint64_t waiter = state->wanted_by;
  if (!waiter || waiter == pt_self->identity) return false;
  double grace = line->first == waiter ? fmax(line->grace, PT_GRACE_MS) : PT_GRACE_MS;
  double now = pt_now(CLOCK_MONOTONIC);
  int64_t until = state->yield_until;
  // A promised waiter that has tried again is alive, so it gets another grace period. It is woken
  // only once in each period.
  bool is_over = (double)until <= now || (double)until - now > grace;
  if (!until || (is_over && line->has_answered)) {
    line->has_answered = false;
    state->yield_until = until = (int64_t)(now + grace);
    pt_notify(object);
  }
  double left = (double)until - now;
  // A grace above PT_GRACE_MS is meant for a busy event loop, so a process that is stopped or dead
  // does not get it.
  bool lapsed = left <= 0 || left > grace ||
                (grace - left > PT_GRACE_MS && object->parent &&
                 !pt_process_can_run(pt_identity_process(waiter)));
  if (lapsed) {
    drop(object, waiter);
    return false;
  }
  obstacle->pause = fmin(obstacle->pause, fmin(left, PT_GRACE_MS));
  return true;
}
