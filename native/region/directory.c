// The directory of a region, which maps names to objects.
//
// The header is followed by `capacity` entries, as many object states, and the user's bytes. Entry
// i names state i. Entries are added in order, under the region's lock, and are never changed or
// removed. So a gap, a bad checksum, or a used state without an entry can only be damage, which
// gives EBADF.
#include "region/directory.h"

#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "objects/environment.h"
#include "shim/host_mutex.h"

typedef struct {
  uint32_t checksum;  // of the rest
  uint32_t kind;
  uint32_t parameter;
  uint32_t label_size;
  unsigned char digest[32];  // of the whole name
  char label[208];
} entry;

_Static_assert(sizeof(entry) == PT_ENTRY_SIZE, "part of the region format");

// This is FNV-1a, which finds damage but is no defence against somebody who can write to the file.
uint32_t pt_checksum(const void *start, size_t size) {
  uint32_t hash = 2166136261u;
  for (const unsigned char *byte = start; size--; byte++) hash = (hash ^ *byte) * 16777619u;
  return hash;
}

int shim_region_checksum(int from, int to) {
  bool inside = from >= 0 && from <= to && (size_t)to <= PT_SCRATCH_BYTES;
  return inside ? (int)pt_checksum(pt_bytes() + from, (size_t)(to - from)) : 0;
}

static uint32_t checksum_of(const entry *named) {
  return pt_checksum((const char *)named + sizeof named->checksum,
                     sizeof *named - sizeof named->checksum);
}

static bool is_zero(const void *start, size_t size) {
  const char *byte = start;
  return byte[0] == 0 && memcmp(byte, byte + 1, size - 1) == 0;
}

// An entry is written before its state is used, in one system call that a kill cannot cut short.
// So a used state with no entry is damage, and is never handed out again.
static int find_or_add(pt_region *region, entry *wanted, int *index) {
  const entry *entries = (const entry *)(region->base + region->directory_at);
  int first_free = -1;
  for (*index = 0; *index < region->capacity; ++*index) {
    entry found = entries[*index];
    if (is_zero(&found, sizeof found)) {
      if (!is_zero(&pt_region_states(region)[*index], sizeof(pt_state))) return EBADF;
      if (first_free < 0) first_free = *index;
    } else if (first_free >= 0 || found.checksum != checksum_of(&found)) {
      return EBADF;
    } else if (memcmp(found.digest, wanted->digest, sizeof found.digest) == 0) {
      *wanted = found;
      return 0;
    }
  }
  if ((*index = first_free) < 0) return ENOSPC;
  wanted->checksum = checksum_of(wanted);
  pt_out()->placed.was_added = true;
  off_t at = (off_t)(region->directory_at + (size_t)*index * sizeof(entry));
  return pwrite(region->descriptor, wanted, sizeof *wanted, at) == sizeof *wanted ? 0 : EIO;
}

static bool is_truncated(const pt_region *region) {
  struct stat file;
  if (region->descriptor < 0) return false;  // each open of a named mutex has checked its file
  return fstat(region->descriptor, &file) || (size_t)file.st_size < region->data_at;
}

static int place(pt_region *region, entry *wanted, const pt_kind_ops *ops, pt_object **out) {
  if (is_truncated(region)) return EBADF;
  pt_kind kind = (pt_kind)wanted->kind;
  int index, status = find_or_add(region, wanted, &index);
  if (status || (pt_kind)wanted->kind != kind) return status ? status : EEXIST;
  pt_object **placed = &region->placed[index];
  if (!*placed)
    *placed = pt_allocate_in(region->object, &pt_region_states(region)[index], kind, ops);
  if (!*placed) return ENOMEM;
  *out = *placed;
  return (*placed)->kind == kind ? 0 : EBADF;
}

int pt_region_place(int id, const pt_kind_ops *const ops_by_kind[]) {
  pt_object *region = pt_find(id, PT_KIND_REGION), *placed = NULL;
  entry wanted;
  memcpy(&wanted, pt_bytes(), sizeof wanted);
  if (!region || wanted.kind < PT_KIND_FIRST_PLAIN || wanted.kind >= PT_KIND_COUNT)
    return PT_OWN_ANSWER(EINVAL);
  int status = region->ops->lock(region);
  pt_out()->placed.was_added = false;
  if (!status)
    status = region->ops->unlock(region,
                                 place(region->detail, &wanted, ops_by_kind[wanted.kind], &placed));
  pt_out()->placed.kind = wanted.kind;
  pt_out()->placed.parameter = wanted.parameter;
  if (status) return status;
  pt_retain(placed);
  int placed_id = pt_hand_over(placed);
  return pt_give(placed_id ? 0 : ENOMEM, placed_id);
}

// Does what the kernel does when a holder dies.
static void mark_holder_dead(pt_state *state) {
  _Atomic uint32_t *word = (_Atomic uint32_t *)(state->host.bytes + PT_MUTEX_WORD_AT);
  if (*word & PT_WORD_THREAD) *word = PT_WORD_OWNER_DIED;
}

// `owner` is kept, since it tells the next holder of the death. A dead writer's bar is kept too,
// since it sends readers through the mutex, where they learn of the death.
static void recover_lock(pt_state *state, bool restarted) {
  mark_holder_dead(state);
  state->readers &= PT_READERS_BARRED;
  // After a reboot the file may predate the last lock call, so a death has to be assumed.
  if (restarted) state->mutex_flags |= PT_MUTEX_OWNER_DIED;
}

static void clear_line(pt_state *state) {
  pt_line *line = &state->host.with_line.line;
  state->wanted_by = line->first = line->recoverer = 0;
  state->yield_until = 0;
  line->behind = 0;
}

void pt_region_recover(pt_region *region, bool restarted) {
  const entry *entries = (const entry *)(region->base + region->directory_at);
  for (int index = 0; index < region->capacity; index++) {
    const entry *found = &entries[index];
    if (found->checksum != checksum_of(found)) return;  // free, or damaged
    pt_state *state = &pt_region_states(region)[index];
    if (!state->ready) continue;
    if (found->kind == PT_KIND_LOCK || found->kind == PT_KIND_SEMAPHORE) clear_line(state);
    if (found->kind == PT_KIND_LOCK) recover_lock(state, restarted);
    // The disk may hold any mixture of old and new pages, so a store starts again, empty.
    if (restarted && (found->kind == PT_KIND_CHANNEL || found->kind == PT_KIND_MAP))
      state->ready = false;
    // A C program may hold a pthread_mutex_t without being attached, so only a restart proves that
    // the holder is dead.
    if (found->kind == PT_KIND_MUTEX && restarted && (state->mutex_options & PT_MUTEX_ROBUST) &&
        !(state->mutex_flags & PT_MUTEX_UNRECOVERABLE)) {
      mark_holder_dead(state);
    }
  }
}

// Copies the header to the scratch area.
int shim_region_header(int id) {
  pt_region *region = pt_region_of(id);
  if (!region || region->directory_at > PT_SCRATCH_BYTES) return PT_OWN_ANSWER(EINVAL);
  memcpy(pt_bytes(), region->base, region->directory_at);
  return 0;
}

pt_object *pt_region_data_open(int id, void **data, size_t *size) {
  pt_region *region = pt_region_of(id);
  if (!region) return NULL;
  *data = region->base + region->data_at;
  *size = region->size;
  pt_retain(region->object);
  return region->object;
}

void pt_region_data_close(pt_object *region) { pt_release(region); }
