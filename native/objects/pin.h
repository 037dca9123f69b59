// Keeps calls away from objects that are uninitialised, destroyed, or becoming so.
#pragma once

#include "objects/object.h"

// Waits out an init or destroy in progress, and says whether the object is still usable.
bool pt_is_usable(pt_object *);

static inline int pt_unpin(pt_object *object, int status) {
  atomic_fetch_sub(&object->use_count, PT_PIN);
  return status;
}

static inline bool pt_pin(pt_object *object) {
  uint32_t use_count = atomic_fetch_add(&object->use_count, PT_PIN);
  if (PT_LIKELY(!(use_count & PT_USE_REFUSED) && PT_PEEK(object->state->ready))) return true;
  return pt_is_usable(object) || pt_unpin(object, false);
}

static inline pt_object *pt_use(int id, pt_kind kind) {
  pt_object *object = pt_find(id, kind);
  return object && pt_pin(object) ? object : NULL;
}

// Declares `name` as the pinned object, or returns EINVAL. Leave through pt_unpin.
#define PT_USE(name, id, kind)                  \
  pt_object *name = pt_use(id, PT_KIND_##kind); \
  if (!name) return PT_OWN_ANSWER(EINVAL)

// Exclusive use begins only when no call is pinned, and makes new calls wait until it ends.
// pt_end_exclusive returns `status`.
int pt_begin_exclusive(pt_object *);
int pt_end_exclusive(pt_object *, int status);

// `attr` is NULL where the caller gave none.
typedef int (*pt_initializer)(pt_object *, pt_object *attr, const void *argument);
int pt_initialize(int id, pt_kind, pt_initializer, const void *argument);
// An `attr_id` of 0 stands for a NULL attribute object.
int pt_initialize_with_attr(int id, pt_kind, pt_initializer, int attr_id, pt_kind attr_kind,
                            const void *argument);
