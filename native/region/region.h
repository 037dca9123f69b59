// A region is a named file that processes map. attach.c describes the protocol.
#pragma once

#include <inttypes.h>
#include <sys/types.h>

#include "objects/object.h"
#include "region/folder.h"

typedef struct pt_region {
  pt_object *object;
  struct pt_region *next;
  dev_t device;
  ino_t inode;
  uid_t user;
  pt_folder *folder;  // NULL if it takes no marks
  // False if this process could not mark the folder, or others may reach the file through another.
  bool has_marks;
  // These three are under the lock of the list of regions.
  int64_t name_mark;  // 0 for none
  int claims;         // opens that have marked the name, and are checking that it leads here
  bool joined;        // one such check has passed
  int descriptor;     // open for life, except that a named Mutex's may become -1 under the region's
                      // lock
  char *base;
  size_t directory_at, data_at, size;
  int capacity;
  pt_object *placed[];  // by directory index
} pt_region;

enum { PT_ENTRY_SIZE = 256 };

static inline pt_region *pt_region_of(int id) {
  pt_object *object = pt_find(id, PT_KIND_REGION);
  return object ? object->detail : NULL;
}

// The objects' states follow the directory's entries.
static inline pt_state *pt_region_states(const pt_region *region) {
  return (pt_state *)(region->base + region->directory_at +
                      (size_t)region->capacity * PT_ENTRY_SIZE);
}

// The name of a file that is being made. It takes the process's key and a serial number.
#define PT_DRAFT_FORMAT "posix-threads-draft.%" PRIu64 ".%" PRIu64
