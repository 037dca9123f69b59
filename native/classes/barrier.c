// The Barrier class. Unlike the host's barrier, it can be awaited.
#include "objects/environment.h"
#include "objects/pin.h"
#include "shim/arrivals.h"

const pt_kind_ops pt_AWAITABLE_BARRIER_ops = {.attempt = pt_round_has_ended,
                                              .waited_on = pt_has_arrivals};

static int init(pt_object *barrier, PT_UNUSED pt_object *attr, const void *argument) {
  double count = *(const double *)argument;
  barrier->state->barrier_parties = (uint32_t)count;
  return 0;
}

int shim_awaitable_barrier_init(int id, double count) {
  return pt_initialize(id, PT_KIND_AWAITABLE_BARRIER, init, &count);
}

// A task does not block here. It gets the number of its round, and awaits the end of that round.
int shim_awaitable_barrier_arrive(int id, int mode) {
  PT_USE(barrier, id, AWAITABLE_BARRIER);
  if (pt_self->terminated) return pt_unpin(barrier, PT_STOPPED);
  bool was_last;
  int status = 0;
  if (mode == PT_MODE_BLOCKING) {
    status = pt_arrive_and_wait(barrier, &was_last);
  } else {
    pt_out()->arrival.round = pt_arrive(barrier, &was_last);
  }
  pt_out()->arrival.was_last = was_last;
  return pt_unpin(barrier, status);
}
