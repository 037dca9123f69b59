// Makes objects whose kind JavaScript chooses, which needs the operations of every kind.
#include "objects/environment.h"
#include "region/directory.h"

#define PT_KIND(name) extern const pt_kind_ops pt_##name##_ops;
#include "api/kinds.def"
#undef PT_KIND

static const pt_kind_ops *const table[PT_KIND_COUNT] = {
#define PT_KIND(name) [PT_KIND_##name] = &pt_##name##_ops,
#include "api/kinds.def"
#undef PT_KIND
};

int shim_object_new(int kind) {
  bool plain = kind >= PT_KIND_FIRST_PLAIN && kind < PT_KIND_COUNT;
  return plain ? pt_hand_over(pt_allocate((pt_kind)kind, table[kind])) : 0;
}

int shim_region_place(int id) { return pt_region_place(id, table); }
