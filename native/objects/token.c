// A token names an object by its id and a secret. Copies of a token cannot be tracked, so the
// object keeps a reference from when the token is issued until it is revoked.
#include "objects/environment.h"

// Gives the object's secret, which is the offered one unless it has one already.
double shim_token_issue(int id, double secret) {
  pt_object *object = pt_find_any(id);
  if (!object) return 0;
  uint64_t existing = 0;
  pt_retain(object);
  if (atomic_compare_exchange_strong(&object->secret, &existing, (uint64_t)secret)) return secret;
  pt_release(object);
  return (double)existing;
}

// Gives the id, with a reference for the caller, or 0.
int shim_token_redeem(int id, int kind, double secret) {
  pt_object *object = pt_find_any(id);
  if (!object || !pt_try_retain(object)) return 0;
  if ((int)object->kind == kind && secret > 0 && (double)object->secret == secret) {
    return pt_hand_over(object);
  }
  pt_release(object);
  return 0;
}

void shim_token_revoke(int id) {
  pt_object *object = pt_find_any(id);
  if (object && PT_PEEK(object->secret) && atomic_exchange(&object->secret, 0)) pt_release(object);
}
