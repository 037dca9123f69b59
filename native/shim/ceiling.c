// The priority ceiling of any object that is a mutex.
#include "base/stand_in.h"
#include "objects/environment.h"
#include "objects/pin.h"
#include "waiting/event.h"

#if HAVE_PRIOCEILING

int shim_mutex_getprioceiling(int id, int kind) {
  pt_object *mutex = pt_use(id, (pt_kind)kind);
  if (!mutex) return PT_OWN_ANSWER(EINVAL);
  int ceiling = 0;
  int status = pthread_mutex_getprioceiling(&mutex->state->host.mutex, &ceiling);
  return pt_unpin(mutex, pt_give(status, ceiling));
}

static int would_not_block(void *target) {
  pt_state *state = target;
  uint64_t owner = state->owner;
  bool host_answers =
      owner == pt_self->identity && (state->mutex_options & PT_MUTEX_HOST_CHECKS_OWNER);
  if (!owner || host_answers || !(state->mutex_options & PT_MUTEX_PROTECT)) return 0;
  pt_stand_in(PT_ROLE_CEILING_WAIT);
  return EBUSY;
}

static int await_no_owner(void *state, clockid_t clock, const struct timespec *at) {
  return pt_poll(would_not_block, state, clock, at);
}

int shim_mutex_setprioceiling(int id, int kind, int ceiling) {
  pt_object *mutex = pt_use(id, (pt_kind)kind);
  if (!mutex) return PT_OWN_ANSWER(EINVAL);
  // The host's call has no timed form, and would block where it could not be stopped.
  int old = 0;
  int status = pt_wait_in_slices(await_no_owner, mutex->state, &(pt_deadline){.forever = true});
  if (!status) status = pthread_mutex_setprioceiling(&mutex->state->host.mutex, ceiling, &old);
  pt_notify(mutex);  // the host held the mutex for a moment
  return pt_unpin(mutex, pt_give(status, old));
}

#else
int shim_mutex_getprioceiling(PT_UNUSED int id, PT_UNUSED int kind) { return ENOSYS; }
int shim_mutex_setprioceiling(PT_UNUSED int id, PT_UNUSED int kind, PT_UNUSED int ceiling) {
  return ENOSYS;
}
#endif
