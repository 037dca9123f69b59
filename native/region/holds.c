// Records each process's reads and permits as locks on the region's file. The kernel drops those
// when the process has gone, so they always say what live processes hold.
//
// Each object has a range of offsets far past the end of the file, in which each process has a
// slot.
//   RwLock     A process that reads holds a shared lock on one byte of its slot. An exclusive
//              lock on the whole range therefore proves that no other process is reading.
//   Semaphore  The length of a process's lock in its slot is the number of its permits.
// Slot 0 belongs to no process. It is locked shared to take a permit and exclusively to count them,
// so that no record appears during a count.
#include "region/holds.h"

#include <unistd.h>

#include "objects/thread_record.h"
#include "region/file.h"
#include "region/region.h"

static pthread_mutex_t holds_lock = PTHREAD_MUTEX_INITIALIZER;

void pt_holds_begin(void) { pthread_mutex_lock(&holds_lock); }
void pt_holds_end(void) { pthread_mutex_unlock(&holds_lock); }

// Copies of the addon in one process have separate file locks, and take separate slots.
enum { SLOT_BITS = 20, COPY_BITS = 4, OBJECT_BITS = SLOT_BITS + PT_ID_BITS + COPY_BITS };
static const int64_t SLOT = 1 << SLOT_BITS, OBJECT = (int64_t)1 << OBJECT_BITS;

static int64_t range_at(int index) { return ((int64_t)1 << 62) + index * OBJECT; }

// The kernel names any one lock in a range, so both sides of it are searched in turn.
static int64_t count_locked(int descriptor, int64_t start, int64_t end) {
  int64_t count = 0;
  while (start < end) {
    struct flock found;
    int answer = pt_file_find_lock(descriptor, start, end - start, &found);
    if (answer < 0) return UINT32_MAX;
    if (!answer) break;
    if (found.l_len <= 0 || found.l_len >= SLOT) return UINT32_MAX;  // not a record of ours
    count += found.l_len + count_locked(descriptor, start, found.l_start);
    start = found.l_start + found.l_len;
  }
  return count;
}

// The start of the lowest lock in a range, or -1.
static int64_t first_locked(int descriptor, int64_t start, int64_t end) {
  int64_t first = -1;
  for (; start < end; end = first) {
    struct flock found;
    if (pt_file_find_lock(descriptor, start, end - start, &found) <= 0) break;
    if (found.l_start < start) return -1;  // somebody is excluding readers, so there is none
    first = found.l_start;
  }
  return first;
}

static pt_region *region_of(pt_object *object) { return object->parent->detail; }

static int64_t range_of(pt_object *object) {
  return range_at((int)(object->state - pt_region_states(region_of(object))));
}

static int set_in(pt_object *object, short type, int64_t offset, int64_t length) {
  return pt_file_lock(region_of(object)->descriptor, type, range_of(object) + offset, length);
}

static int64_t slot_of(int copy) {
  static int process;
  if (!process) process = getpid();
  return ((int64_t)process << COPY_BITS | copy) * SLOT;
}

int pt_holds_record_read(pt_object *lock) { return set_in(lock, F_RDLCK, slot_of(0), 1); }
bool pt_holds_exclude_readers(pt_object *lock) { return set_in(lock, F_WRLCK, 0, OBJECT) == 0; }
void pt_holds_drop_read(pt_object *lock) { set_in(lock, F_UNLCK, 0, OBJECT); }

int pt_holds_record_permit(pt_object *semaphore) {
  if (semaphore->holds >= SLOT - 1) return EOVERFLOW;
  if (semaphore->holds)
    return set_in(semaphore, F_WRLCK, slot_of(semaphore->hold_slot), semaphore->holds + 1);
  int status = EBUSY;
  for (int copy = 0; status == EBUSY && copy < 1 << COPY_BITS; copy++) {
    semaphore->hold_slot = copy;
    status = set_in(semaphore, F_WRLCK, slot_of(copy), 1);
  }
  return status;
}

void pt_holds_trim_permits(pt_object *semaphore) {
  set_in(semaphore, F_UNLCK, slot_of(semaphore->hold_slot) + semaphore->holds, 1);
}

static uint32_t count_at(int descriptor, int64_t range) {
  int64_t count = count_locked(descriptor, range + SLOT, range + (OBJECT - 1));
  return count > UINT32_MAX ? UINT32_MAX : (uint32_t)count;
}

uint32_t pt_holds_count_others(pt_object *semaphore) {
  return count_at(region_of(semaphore)->descriptor, range_of(semaphore));
}

bool pt_holds_enter(pt_object *semaphore, pt_permit_step step) {
  return set_in(semaphore, step == PT_TAKING_PERMIT ? F_RDLCK : F_WRLCK, 0, 1) == 0;
}

void pt_holds_exit(pt_object *semaphore) { set_in(semaphore, F_UNLCK, 0, 1); }

// Counts the processes that read, or the permits that are held, for the object at `index` in a
// region's file.
double shim_holds_count(int descriptor, int index) {
  if (index < 0 || index > UINT16_MAX) return 0;
  uint32_t count = count_at(descriptor, range_at(index));
  return count == UINT32_MAX ? 0 : count;
}

// Gives the lowest id above `after` of another process that has a read or a permit of it, or -1.
int shim_holds_next_process(int descriptor, int index, int after) {
  if (index < 0 || index > UINT16_MAX || after < 0 || after >= 1 << PT_ID_BITS) return -1;
  int64_t range = range_at(index), process = SLOT << COPY_BITS;
  int64_t first = first_locked(descriptor, range + (after + 1) * process, range + (OBJECT - 1));
  return first < 0 ? -1 : (int)((first - range) / process);
}
