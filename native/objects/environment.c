#include "objects/environment.h"

pt_environment *pt_current_environment(void) { return pt_self ? pt_self->environment : NULL; }
pt_scratch *pt_current_scratch(void) { return &pt_self->environment->scratch; }
void *pt_environment_glue(pt_environment *environment) { return environment->glue; }

void shim_environment_set_worker(int worker) { pt_self->environment->worker = worker; }

void pt_environment_retire(pt_environment *environment) { environment->retired = true; }

int pt_hand_over(pt_object *object) {
  if (!object) return 0;
  pt_stake *stake = pt_stake_add(&pt_self->environment->stakes, object);
  if (stake) stake->references++;
  pt_release(object);
  return stake ? object->id : 0;
}
