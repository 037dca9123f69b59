// The names and objects in a region. directory.c describes the layout.
#pragma once

#include "region/region.h"

uint32_t pt_checksum(const void *start, size_t size);

// Arranges for locks that earlier users left held to report their holder's death. Call with the
// region's lock held and nobody else attached. `restarted` says that the machine has rebooted
// since.
void pt_region_recover(pt_region *, bool restarted);

// Finds or adds the entry that is in the scratch area, and fills the `placed` results. Gives EEXIST
// if the name belongs to another kind, and EBADF if the directory is damaged.
int pt_region_place(int id, const pt_kind_ops *const ops_by_kind[]);
