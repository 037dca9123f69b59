#include "objects/held.h"

#include "objects/environment.h"

void pt_held_secure(pt_thread *thread, pt_object *object) {
  // Only kinds with `owner_ended` are on a thread's list. The `posix` locks set `owner` but are
  // not.
  if (!object->ops->owner_ended || object->state->owner != thread->identity) return;
  if (!object->hold_has_reference) pt_retain(object);
  object->hold_has_reference = true;
}

uint32_t pt_shares_of(pt_object *object) {
  pt_environment *environment = pt_self->environment;
  pt_stake *stake = object && environment ? pt_stake_find(&environment->stakes, object->id) : NULL;
  return stake ? stake->shares : 0;
}

int pt_share_take(pt_object *object, int (*take)(pt_object *, void *), void *argument) {
  pt_stakes *stakes = &pt_self->environment->stakes;
  pt_stake *stake = pt_stake_add(stakes, object);
  if (!stake) return ENOMEM;
  int status = take(object, argument);
  if (status && status != EOWNERDEAD) {
    pt_stake_trim(stakes, stake);
  } else if (stake->shares++ == 0) {
    pt_held_add(pt_self, &stake->hold);
  }
  return status;
}

void pt_share_drop(pt_object *object) {
  pt_stakes *stakes = &pt_self->environment->stakes;
  pt_stake *stake = pt_stake_find(stakes, object->id);
  if (--stake->shares > 0) return;
  pt_held_remove(&stake->hold);
  pt_stake_trim(stakes, stake);
}
