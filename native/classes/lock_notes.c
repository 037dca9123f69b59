#include "classes/lock_notes.h"

#include <stdlib.h>
#include <string.h>

#include "objects/environment.h"
#include "region/region.h"

typedef struct {
  char *label, *site;
} notes;

static pthread_mutex_t notes_lock = PTHREAD_MUTEX_INITIALIZER;

void pt_lock_free_notes(pt_object *lock) {
  notes *kept = lock->detail;
  if (!kept) return;
  free(kept->label);
  free(kept->site);
  free(kept);
}

static char **note_in(notes *kept, int note) {
  return note == PT_NOTE_LABEL ? &kept->label : &kept->site;
}

// Keeps the string that is in the scratch area.
void shim_lock_set_note(int id, int note) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  if (!lock) return;
  pthread_mutex_lock(&notes_lock);
  if (lock->detail || (lock->detail = calloc(1, sizeof(notes)))) {
    free(*note_in(lock->detail, note));
    *note_in(lock->detail, note) = strndup(pt_bytes(), PT_SCRATCH_BYTES);
  }
  pthread_mutex_unlock(&notes_lock);
}

// Puts the note in the scratch area, and gives its size.
int shim_lock_get_note(int id, int note) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  pthread_mutex_lock(&notes_lock);
  const char *text = lock && lock->detail ? *note_in(lock->detail, note) : NULL;
  size_t size = text ? strlen(text) : 0;
  if (text) memcpy(pt_bytes(), text, size);
  pthread_mutex_unlock(&notes_lock);
  return (int)size;
}

// Fills the `lock` results. `index` is -1 for a lock that is in no region.
void shim_lock_describe(int id) {
  pt_object *lock = pt_find(id, PT_KIND_LOCK);
  pt_region *region = lock && lock->parent ? lock->parent->detail : NULL;
  pt_results *out = pt_out();
  out->lock.is_readable = lock && (lock->state->mutex_options & PT_LOCK_READABLE);
  out->lock.has_readers = lock && (lock->state->readers & ~PT_READERS_BARRED);
  out->lock.index = region ? (double)(lock->state - pt_region_states(region)) : -1;
  out->lock.device = region ? (double)region->device : 0;
  out->lock.inode = region ? (double)region->inode : 0;
  out->lock.descriptor = region ? region->descriptor : -1;
}

// Gives the id of one of the locks that the calling thread holds or reads, or 0 past the last.
int shim_lock_held_at(int index) {
  for (pt_hold *hold = pt_self->held; hold; hold = hold->next)
    if (hold->object->kind == PT_KIND_LOCK && index-- == 0) return hold->object->id;
  return 0;
}
