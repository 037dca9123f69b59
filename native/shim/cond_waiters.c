// Tracks which waiters of a condition variable have been released.
//
// `cond_waiters` packs an epoch, the number of waiters in that epoch, and the number of unclaimed
// signals. Each step below is one compare-and-swap.
//   signal     It adds a signal, unless every waiter has one already.
//   broadcast  It starts a new epoch, which releases every waiter of an earlier one.
//   join       It adds a waiter. If signals are unclaimed, it starts a new epoch first.
//   claim      It succeeds if the waiter's epoch is over, or takes one of the signals.
// So no signal goes to a waiter that came after it, at the price of a spurious wake-up, which POSIX
// allows. Signals are not addressed to anybody, so a waiter that leaves takes none from the rest.
#include "shim/cond_waiters.h"

enum { FIELD_BITS = 20, FIELD_MAX = (1 << FIELD_BITS) - 1, EPOCH_MAX = (1 << 24) - 1 };

typedef struct {
  int epoch, waiters, signals;
} tally;

static tally unpack(uint64_t word) {
  return (tally){(int)(word >> 2 * FIELD_BITS), (word >> FIELD_BITS) & FIELD_MAX, word & FIELD_MAX};
}

static bool commit(pt_state *state, uint64_t *seen, tally next) {
  uint64_t word = (uint64_t)(next.epoch & EPOCH_MAX) << 2 * FIELD_BITS |
                  (uint64_t)next.waiters << FIELD_BITS | (uint64_t)next.signals;
  return atomic_compare_exchange_weak(&state->cond_waiters, seen, word);
}

pt_joining pt_cond_waiters_join(pt_state *state) {
  for (uint64_t seen = state->cond_waiters;;) {
    tally now = unpack(seen);
    if (now.waiters == FIELD_MAX) return (pt_joining){.epoch = -1};
    tally next =
        now.signals ? (tally){now.epoch + 1, 1, 0} : (tally){now.epoch, now.waiters + 1, 0};
    if (commit(state, &seen, next))
      return (pt_joining){next.epoch & EPOCH_MAX, now.waiters > 0 && now.signals};
  }
}

bool pt_cond_waiters_claim(pt_state *state, int epoch) {
  for (uint64_t seen = state->cond_waiters;;) {
    tally now = unpack(seen);
    if (now.epoch != epoch) return true;
    if (!now.signals) return false;
    if (commit(state, &seen, (tally){now.epoch, now.waiters - 1, now.signals - 1})) return true;
  }
}

void pt_cond_waiters_unclaim(pt_state *state, int epoch) {
  for (uint64_t seen = state->cond_waiters;;) {
    tally now = unpack(seen);
    if (now.epoch != epoch || now.waiters == FIELD_MAX) return;
    if (commit(state, &seen, (tally){now.epoch, now.waiters + 1, now.signals + 1})) return;
  }
}

void pt_cond_waiters_leave(pt_state *state, int epoch) {
  for (uint64_t seen = state->cond_waiters;;) {
    tally now = unpack(seen);
    if (now.epoch != epoch || !now.waiters) return;
    int signals = now.signals - (now.signals == now.waiters);
    if (commit(state, &seen, (tally){now.epoch, now.waiters - 1, signals})) return;
  }
}

bool pt_cond_waiters_release(pt_state *state, pt_wakes wakes) {
  for (uint64_t seen = state->cond_waiters;;) {
    tally now = unpack(seen);
    if (now.signals >= now.waiters) return false;
    tally next = wakes == PT_WAKES_ALL ? (tally){now.epoch + 1, 0, 0}
                                       : (tally){now.epoch, now.waiters, now.signals + 1};
    if (commit(state, &seen, next)) return true;
  }
}

bool pt_cond_waiters_any_blocked(pt_object *object) {
  tally now = unpack(object->state->cond_waiters);
  return now.waiters > now.signals;
}
