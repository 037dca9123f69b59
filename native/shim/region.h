// A mapped file of /dev/shm. The kernel's file locks guard it, since a kill releases those.
#ifndef PT_REGION_H
#define PT_REGION_H

#include <sys/types.h>

#include "object.h"

#define PT_HAS_REGIONS (HAVE_FUTEX && HAVE_ROBUST)

typedef struct pt_region {
  pt_object *object;
  struct pt_region *next;
  dev_t device;
  ino_t inode;
  int descriptor;  // under the region's lock; -1 once the directory can no longer change
  char *base;
  size_t directory_at, data_at, size;
  int capacity;
  pt_object *placed[];  // by directory index
} pt_region;

enum { PT_ENTRY_SIZE = 256 };

// Excludes every other thread and process from changing the directory or initialising an object.
int pt_region_lock(pt_object *region);
int pt_region_unlock(pt_object *region, int status);

#endif
