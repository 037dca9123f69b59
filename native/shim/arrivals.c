// `barrier_arrivals` holds the round in its high half and the number of arrivals in its low half.
// The last party starts the next round with the same compare-and-swap that counts it, so a waiter
// only has to see the round change. A waiter that is interrupted withdraws its arrival, unless the
// round has ended meanwhile.
#include "shim/arrivals.h"

#include "waiting/event.h"

static uint32_t round_of(uint64_t state) { return (uint32_t)(state >> 32); }

int pt_round_has_ended(pt_object *barrier, double round) {
  return round_of(barrier->state->barrier_arrivals) == (uint32_t)round ? EBUSY : 0;
}

bool pt_has_arrivals(pt_object *barrier) { return (uint32_t)barrier->state->barrier_arrivals != 0; }

uint32_t pt_arrive(pt_object *barrier, bool *was_last) {
  pt_state *state = barrier->state;
  uint64_t seen = state->barrier_arrivals, next;
  do {
    *was_last = (uint32_t)seen + 1 >= state->barrier_parties;
    next = *was_last ? (uint64_t)(round_of(seen) + 1) << 32 : seen + 1;
  } while (!atomic_compare_exchange_weak(&state->barrier_arrivals, &seen, next));
  if (*was_last) pt_notify(barrier);
  return round_of(seen);
}

int pt_arrive_and_wait(pt_object *barrier, bool *was_last) {
  uint32_t round = pt_arrive(barrier, was_last);
  int status = pt_await(barrier, pt_round_has_ended, round, &(pt_deadline){.forever = true});
  for (uint64_t seen = barrier->state->barrier_arrivals; status && round_of(seen) == round;) {
    if (atomic_compare_exchange_weak(&barrier->state->barrier_arrivals, &seen, seen - 1))
      return status;
  }
  return 0;
}
