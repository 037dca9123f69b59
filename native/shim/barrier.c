// pthread_barrier_t. A thread inside the host's wait cannot be stopped, so threads first gather in
// a wait that can be (arrivals.c), and call the host only when all of them have arrived.
#include "base/stand_in.h"
#include "objects/environment.h"
#include "objects/pin.h"
#include "shim/arrivals.h"

#if HAVE_BARRIERS

static int destroy(pt_object *barrier) {
  return pthread_barrier_destroy(&barrier->state->host.barrier);
}

const pt_kind_ops pt_BARRIER_ops = {
    .in_use = pt_has_arrivals, .destroy = destroy, .waited_on = pt_has_arrivals};

static int init(pt_object *barrier, pt_object *attr, const void *argument) {
  double count = *(const double *)argument;
  barrier->state->barrier_parties = (uint32_t)count;
  return pthread_barrier_init(&barrier->state->host.barrier,
                              attr ? &attr->state->host.barrierattr : NULL, (unsigned)count);
}

int shim_barrier_init(int id, int attr, double count) {
  return pt_initialize_with_attr(id, PT_KIND_BARRIER, init, attr, PT_KIND_BARRIERATTR, &count);
}

// Leaves in `value` whether this is the serial thread.
int shim_barrier_wait(int id) {
  PT_USE(barrier, id, BARRIER);
  if (barrier->parent) pt_stand_in(PT_ROLE_SHARED_BARRIER);
  bool serial;
  int status = pt_arrive_and_wait(barrier, &serial);
  // In a region the host's wait is skipped, since a process that was killed after it arrived would
  // leave the others there for good.
  if (status || barrier->parent) return pt_unpin(barrier, pt_give(status, serial));
  status = pthread_barrier_wait(&barrier->state->host.barrier);
  serial = status == PTHREAD_BARRIER_SERIAL_THREAD;
  return pt_unpin(barrier, pt_give(serial ? 0 : status, serial));
}

#else
const pt_kind_ops pt_BARRIER_ops = {0};
int shim_barrier_init(PT_UNUSED int id, PT_UNUSED int attr, PT_UNUSED double count) {
  return ENOSYS;
}
int shim_barrier_wait(PT_UNUSED int id) { return ENOSYS; }
#endif
