// pthread_spinlock_t. The spinning is done here, with the host's trylock, so that it can be
// stopped.
#include "objects/pin.h"
#include "objects/thread_record.h"
#include "waiting/event.h"

#if HAVE_SPIN_LOCKS

static bool is_held(pt_object *lock) { return lock->state->owner != 0; }
static int destroy(pt_object *lock) { return pthread_spin_destroy(&lock->state->host.spin); }
const pt_kind_ops pt_SPIN_ops = {
    .in_use = is_held, .destroy = destroy, .waited_on = pt_has_sleepers};

static int init(pt_object *lock, PT_UNUSED pt_object *attr, const void *argument) {
  int pshared = *(const int *)argument;
  return pthread_spin_init(&lock->state->host.spin, pshared);
}

int shim_spin_init(int id, int pshared) { return pt_initialize(id, PT_KIND_SPIN, init, &pshared); }

static int attempt(void *state) { return pthread_spin_trylock(&((pt_state *)state)->host.spin); }

static int spin(void *state, clockid_t clock, const struct timespec *at) {
  return pt_poll(attempt, state, clock, at);
}

int shim_spin_lock(int id, int mode) {
  PT_USE(lock, id, SPIN);
  int status = attempt(lock->state);
  if (status == EBUSY && mode == PT_MODE_BLOCKING) {
    bool own = lock->state->owner == pt_self->identity;
    status = own ? PT_OWN_ANSWER(EDEADLK)
                 : pt_block_on(lock, spin, lock->state, &(pt_deadline){.forever = true});
  }
  // A terminated waiter would never unlock it.
  if (!status && pt_self->terminated) {
    pthread_spin_unlock(&lock->state->host.spin);
    status = PT_STOPPED;
  }
  if (!status) lock->state->owner = pt_self->identity;
  return pt_unpin(lock, status);
}

int shim_spin_unlock(int id) {
  PT_USE(lock, id, SPIN);
  if (lock->state->owner != pt_self->identity) return pt_unpin(lock, PT_OWN_ANSWER(EPERM));
  lock->state->owner = 0;
  return pt_unpin(lock, pthread_spin_unlock(&lock->state->host.spin));
}

#else
const pt_kind_ops pt_SPIN_ops = {0};
int shim_spin_init(PT_UNUSED int id, PT_UNUSED int pshared) { return ENOSYS; }
int shim_spin_lock(PT_UNUSED int id, PT_UNUSED int mode) { return ENOSYS; }
int shim_spin_unlock(PT_UNUSED int id) { return ENOSYS; }
#endif
