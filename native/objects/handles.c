// The calls that JavaScript makes on any handle: retain, release, wait, destroy and dispose. Each
// reference and pending wait is counted in the calling environment's stake, so that the
// environment's end can undo it.
#include "objects/handles.h"

#include "objects/environment.h"
#include "objects/held.h"
#include "objects/pin.h"

int shim_object_retain(int id) {
  pt_object *object = pt_find_any(id);
  return object && pt_try_retain(object) ? pt_hand_over(object) : 0;
}

void shim_object_release(int id) {
  pt_environment *environment = pt_self->environment;
  pt_stake *stake = pt_stake_find(&environment->stakes, id);
  if (!stake || !stake->references || --stake->references > 0) return;
  pt_held_secure(pt_self, stake->object);
  pt_held_secure(environment->node_thread, stake->object);
  pt_stake_trim(&environment->stakes, stake);
}

// Whether dispose() closes only the handle that it is called on, and leaves the object to others.
int shim_object_has_closable_handles(int id) {
  pt_object *object = pt_find_any(id);
  return object &&
         (object->parent || object->kind == PT_KIND_REGION || object->kind == PT_KIND_THREAD);
}

int shim_wait_begin(int id, int interest) {
  bool watching = interest == PT_INTEREST_LISTEN;
  pt_object *object = pt_find_any(id);
  if (!object || !pt_pin(object)) return PT_OWN_ANSWER(EINVAL);
  pt_stake *stake = pt_stake_add(&pt_self->environment->stakes, object);
  if (!stake) return pt_unpin(object, ENOMEM);
  stake->pins++;
  stake->watches += watching;
  object->state->watchers += watching;
  return 0;
}

static void end_wait(pt_stake *stake, bool watching) {
  stake->pins--;
  stake->watches -= watching;
  stake->object->state->watchers -= watching;
  pt_unpin(stake->object, 0);
}

void shim_wait_end(int id, int interest) {
  pt_stakes *stakes = &pt_self->environment->stakes;
  pt_stake *stake = pt_stake_find(stakes, id);
  if (!stake || !stake->pins) return;
  end_wait(stake, interest == PT_INTEREST_LISTEN);
  // The task may have taken the lock after its last handle was released. The hold then needs a
  // reference of its own, because the stake is about to go.
  if (!stake->references) pt_held_secure(pt_self, stake->object);
  pt_stake_trim(stakes, stake);
}

static void end_waits(pt_stakes *stakes, pt_stake *stake) {
  while (stake->pins) end_wait(stake, stake->watches > 0);
  pt_stake_trim(stakes, stake);
}

void pt_handles_end_waits(pt_environment *environment) {
  pt_object *reservation = environment->reservation;
  environment->reservation = NULL;
  if (reservation) reservation->ops->cancel_reservation(reservation);
  pt_stakes_each(&environment->stakes, end_waits);
}

static bool is_held(pt_object *object) {
  return object->state->ready && object->ops->in_use && object->ops->in_use(object);
}

int shim_object_destroy(int id) {
  pt_object *object = pt_find_any(id);
  int status = object ? pt_begin_exclusive(object) : PT_OWN_ANSWER(EINVAL);
  if (status) return status;
  if (!object->state->ready) return pt_end_exclusive(object, PT_OWN_ANSWER(EINVAL));
  if (is_held(object)) return pt_end_exclusive(object, PT_OWN_ANSWER(EBUSY));
  status = object->ops->destroy(object);
  if (!status) object->state->ready = false;
  return pt_end_exclusive(object, status);
}

// An object in a region belongs to other processes too, so disposing it only closes a handle.
static int close_shared(pt_object *object) {
  if (object->kind == PT_KIND_LOCK) return 0;  // JavaScript knows which handle holds it
  pt_stake *stake = pt_stake_find(&pt_self->environment->stakes, object->id);
  bool busy =
      object->state->owner == pt_self->identity || (stake && (stake->pins || stake->shares));
  return busy ? PT_OWN_ANSWER(EBUSY) : 0;
}

// The host's destroy function runs with the last reference, when no call can be in progress.
int shim_object_dispose(int id) {
  pt_object *object = pt_find_any(id);
  if (object && (object->parent || object->kind == PT_KIND_REGION)) return close_shared(object);
  // pt_begin_exclusive would wait in vain for this thread's own tasks, which cannot run meanwhile.
  pt_stake *stake = pt_stake_find(&pt_self->environment->stakes, id);
  if (stake && stake->pins) return PT_OWN_ANSWER(EBUSY);
  int status = object ? pt_begin_exclusive(object) : PT_OWN_ANSWER(EINVAL);
  if (status) return status == PT_OWN_ANSWER(EINVAL) ? 0 : status;
  if (is_held(object)) return pt_end_exclusive(object, PT_OWN_ANSWER(EBUSY));
  object->use_count |= PT_USE_DISPOSED;
  if (object->ops->disposed) object->ops->disposed(object);
  return pt_end_exclusive(object, 0);
}
