// A region is a named file that processes map. region.c describes the protocol.
#ifndef PT_REGION_H
#define PT_REGION_H

#include <inttypes.h>
#include <sys/types.h>

#include "region/folder.h"
#include "runtime/object.h"

typedef struct pt_region {
  pt_object *object;
  struct pt_region *next;
  dev_t device;
  ino_t inode;
  pt_folder *folder;  // NULL if it takes no marks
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

// The objects' states follow the directory's entries.
static inline pt_state *pt_region_states(const pt_region *region) {
  return (pt_state *)(region->base + region->directory_at +
                      (size_t)region->capacity * PT_ENTRY_SIZE);
}

// The name of a file that is being made. It takes the process's key and a serial number.
#define PT_DRAFT_FORMAT "posix-threads-draft.%" PRIu64 ".%" PRIu64

// Reserving the pages turns a later SIGBUS into ENOSPC now. It is defined only with PT_HAS_REGIONS.
int pt_region_reserve(int descriptor, double size);

uint32_t pt_checksum(const void *start, size_t size);

// Excludes every other thread and process from changing the directory or initialising an object.
int pt_region_lock(pt_object *region);
int pt_region_unlock(pt_object *region, int status);

// Arranges for locks that earlier users left held to report their holder's death. Call with the
// region's lock held and nobody else attached. `restarted` says that the machine has rebooted
// since.
void pt_region_recover(pt_region *, bool restarted);

// The functions below need no pt_self, so any thread may call them.

// Gives false if this process could not mark the folder, or if others may reach the file through
// another folder.
bool pt_region_has_marks(pt_object *region);
// Whether the process of this identity has its mark on the folder. True if it cannot tell.
bool pt_region_is_marked_by(pt_object *region, uint64_t identity);
// Whether any process with this id has a mark. It is defined only with PT_HAS_REGIONS.
bool pt_region_is_marked_by_process(pt_object *region, int process);

#endif
