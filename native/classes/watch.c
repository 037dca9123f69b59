// The sleep that a helper thread performs for the tasks of an event loop.
//
// A watch is a futex word and the value last seen in it. The word is the object's `event`, or the
// host mutex's own word for a lock in a region. A watch fires when the word changes, its deadline
// passes, or the lock's holder is found dead. The helper never takes the object. It only tells the
// event loop to try again, so a watch that fires needlessly or is dropped does no harm.
#include <math.h>

#include "api/glue.h"
#include "base/time.h"
#include "region/recovery.h"
#include "waiting/relay.h"

// A process may die without waking anybody, so the holders of watched locks are checked this often.
// The helper thread does that, since waking an event loop for thousands of locks costs too much.
enum { RECHECK_MS = 500 };

bool pt_watch_open(pt_watch *watch, int id, int seen, double timeout, bool on_lock) {
  pt_object *object = pt_find_any(id);
  if (!object) return false;
  pt_retain(object);
  on_lock = on_lock && object->parent && object->kind == PT_KIND_LOCK;
  double now = pt_now(CLOCK_MONOTONIC);
  if (object->parent && !on_lock) timeout = fmin(timeout, 2 * RECHECK_MS);
  *watch = (pt_watch){.object = object,
                      .on_lock = on_lock,
                      .seen = on_lock ? pt_host_word_arm(object) : (uint32_t)seen,
                      .deadline = now + timeout};
  return true;
}

static _Atomic uint32_t *word_of(const pt_watch *watch) {
  return watch->on_lock ? pt_host_word(watch->object) : &watch->object->state->event;
}

void pt_watch_close(pt_watch *watch) {
  if (watch->relay) pt_relay_stop(watch->relay);
  if (watch->on_lock) pt_host_word_pass_on(watch->object);
  pt_release(watch->object);
}

void pt_watch_interrupt(uint32_t *control) {
  ++*(_Atomic uint32_t *)control;
  pt_futex_wake((_Atomic uint32_t *)control, 1, PT_FUTEX_PRIVATE);
}

// Sleeps on the control word, which follows the watches' words, while relays sleep on those. A
// watch that can get no relay is polled.
static void wait_through_relays(pt_watch *const *watches, const pt_futex_word *words, int count,
                                double ms) {
  enum { POLL_MS = 10 };
  pt_futex_word control = words[count];
  bool polls = false;
  for (int index = 0; index < count; index++) {
    pt_watch *watch = watches[index];
    if (watch->relay ? pt_relay_has_fired(watch->relay) : *words[index].word != watch->seen) return;
    if (!watch->relay && !polls) watch->relay = pt_relay_start(words[index], control.word);
    polls = polls || !watch->relay;
  }
  pt_futex_wait(control.word, control.seen, polls ? fmin(ms, POLL_MS) : ms, control.scope);
}

void pt_watch_wait(pt_watch *const *watches, int count, const uint32_t *control, uint32_t seen,
                   double timeout, double *recheck_at) {
  pt_futex_word words[PT_WATCHES_PER_THREAD + 1];
  double now = pt_now(CLOCK_MONOTONIC), until = now + timeout;
  for (int index = 0; index < count; index++) {
    const pt_watch *watch = watches[index];
    words[index] = (pt_futex_word){word_of(watch), watch->seen, pt_futex_scope_of(watch->object)};
    if (watch->on_lock && !*recheck_at) *recheck_at = now + RECHECK_MS;
    until = fmin(until, watch->on_lock && !watch->seen ? now : watch->deadline);
  }
  words[count] = (pt_futex_word){(_Atomic uint32_t *)control, seen, PT_FUTEX_PRIVATE};
  if (*recheck_at) until = fmin(until, *recheck_at);
  if (until > now && !pt_futex_wait_any(words, count + 1, until - now))
    wait_through_relays(watches, words, count, until - now);

  now = pt_now(CLOCK_MONOTONIC);
  bool rechecks = *recheck_at && now >= *recheck_at;
  if (rechecks) *recheck_at = 0;
  uint64_t live_owner = 0;  // one holder often has many of the locks
  for (int index = 0; index < count; index++) {
    pt_watch *watch = watches[index];
    watch->fired = *word_of(watch) != watch->seen || now >= watch->deadline ||
                   (watch->on_lock && !watch->seen) ||
                   (watch->relay && pt_relay_has_fired(watch->relay));
    uint64_t owner = watch->object->state->owner;
    if (watch->fired || !watch->on_lock || !rechecks || (owner && owner == live_owner)) continue;
    watch->fired = pt_lock_is_abandoned(watch->object);
    if (!watch->fired) live_owner = owner;
  }
}
