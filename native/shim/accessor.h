// The attribute functions differ only in their names.
#pragma once

#include "objects/environment.h"
#include "objects/pin.h"

// Defines <type>_init, and the operations of the kind.
#define PT_ATTRIBUTE_TYPE(type, KIND)                                                             \
  static int type##_init(pt_object *object, PT_UNUSED pt_object *attr,                            \
                         PT_UNUSED const void *argument) {                                        \
    return pthread_##type##_init(&object->state->host.type);                                      \
  }                                                                                               \
  static int type##_destroy(pt_object *object) {                                                  \
    return pthread_##type##_destroy(&object->state->host.type);                                   \
  }                                                                                               \
  int shim_##type##_init(int id) { return pt_initialize(id, PT_KIND_##KIND, type##_init, NULL); } \
  const pt_kind_ops pt_##KIND##_ops = {.destroy = type##_destroy};

// Defines <type>_get<name> and <type>_set<name>.
#define PT_ATTRIBUTE(type, KIND, name, value_type)                                             \
  int shim_##type##_get##name(int id) {                                                        \
    PT_USE(object, id, KIND);                                                                  \
    value_type value = 0;                                                                      \
    int status = pthread_##type##_get##name(&object->state->host.type, &value);                \
    return pt_unpin(object, pt_give(status, (double)value));                                   \
  }                                                                                            \
  int shim_##type##_set##name(int id, double value) {                                          \
    PT_USE(object, id, KIND);                                                                  \
    if ((value_type)-1 > 0 && value > (double)(value_type)-1) {                                \
      return pt_unpin(object, PT_OWN_ANSWER(EINVAL));                                          \
    }                                                                                          \
    return pt_unpin(object,                                                                    \
                    pthread_##type##_set##name(&object->state->host.type, (value_type)value)); \
  }

// The same, for an attribute that the host lacks.
#define PT_NO_ATTRIBUTE(type, name)                                \
  int shim_##type##_get##name(PT_UNUSED int id) { return ENOSYS; } \
  int shim_##type##_set##name(PT_UNUSED int id, PT_UNUSED double value) { return ENOSYS; }
