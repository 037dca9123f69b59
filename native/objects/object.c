// The object table, whose slots JavaScript refers to by id.
//
// The table grows in chunks that are never moved or freed, so looking up an id needs no lock and
// even a stale id points at valid memory. `table_lock` guards the allocation and freeing of slots.
//
// A slot is live from pt_allocate until its last reference is released. Its kind is then FREE, and
// it may be reused with a new `serial`. A thread that has no reference must use pt_try_retain,
// which fails once the count has reached 0. An object in a region shares the region's count, and is
// freed with the region.
#include "objects/object.h"

#include <stdlib.h>
#include <string.h>

#include "base/stand_in.h"

_Static_assert(sizeof(pt_state) == 192 && offsetof(pt_state, host) == 64,
               "the layout of a state is part of the region format");

_Atomic(pt_object *) pt_chunks[PT_CHUNK_COUNT];
static pthread_mutex_t table_lock = PTHREAD_MUTEX_INITIALIZER;
static int id_limit = 1;  // id 0 stands for NULL and for a disposed handle
static int first_free;
static int live_count;
static uint64_t last_serial;

static pt_object *take_slot(void) {
  if (first_free) {
    pt_object *object = pt_slot(first_free);
    first_free = object->next_free;
    return object;
  }
  int id = id_limit;
  if (!pt_slot(id)) {
    if (id < 0 || id >> PT_CHUNK_BITS >= PT_CHUNK_COUNT) return NULL;
    void *chunk;
    if (posix_memalign(&chunk, 64, PT_CHUNK_SIZE * sizeof(pt_object))) return NULL;
    pt_chunks[id >> PT_CHUNK_BITS] = memset(chunk, 0, PT_CHUNK_SIZE * sizeof(pt_object));
  }
  pt_slot(id)->id = id;
  id_limit = id + 1;
  return pt_slot(id);
}

pt_object *pt_allocate(pt_kind kind, const pt_kind_ops *ops) {
  return pt_allocate_in(NULL, NULL, kind, ops);
}

pt_object *pt_allocate_in(pt_object *region, pt_state *state, pt_kind kind,
                          const pt_kind_ops *ops) {
  if (kind >= PT_KIND_LOCK) pt_stand_in(PT_ROLE_CLASSES);
  pthread_mutex_lock(&table_lock);
  pt_object *object = take_slot();
  if (object) {
    live_count++;
    memset(&object->own_state, 0, sizeof object->own_state);
    PT_POKE(object->use_count, 0);
    PT_POKE(object->owned_pins, 0);
    PT_POKE(object->secret, 0);
    PT_POKE(object->waiting, 0);
    object->holds = 0;
    object->hold.object = object;
    PT_POKE(object->serial, ++last_serial);
    PT_POKE(object->references, 1);
    object->state = state ? state : &object->own_state;
    object->parent = region;
    object->ops = ops;
    object->detail = NULL;
    PT_POKE(object->kind, kind);
  }
  pthread_mutex_unlock(&table_lock);
  return object;
}

void pt_free_slot(pt_object *object) {
  pthread_mutex_lock(&table_lock);
  live_count--;
  PT_POKE(object->kind, PT_KIND_FREE);
  object->next_free = first_free;
  first_free = object->id;
  pthread_mutex_unlock(&table_lock);
}

static pt_object *counted(pt_object *object) { return object->parent ? object->parent : object; }

void pt_retain(pt_object *object) { counted(object)->references++; }

bool pt_try_retain(pt_object *object) {
  pthread_mutex_lock(&table_lock);
  int seen = PT_PEEK(object->kind) == PT_KIND_FREE ? 0 : counted(object)->references;
  while (seen > 0 && !atomic_compare_exchange_weak(&counted(object)->references, &seen, seen + 1)) {
  }
  pthread_mutex_unlock(&table_lock);
  return seen > 0;
}

void pt_release(pt_object *object) {
  object = counted(object);
  if (--object->references > 0) return;
  const pt_kind_ops *ops = object->ops;
  if (object->state->ready) {
    // A `posix` object can lose its last reference while it is locked. The host may still have it
    // on its owner's list of robust mutexes, so it is leaked and not freed.
    if (!ops->owner_ended && ops->in_use && ops->in_use(object)) return;
    if (ops->destroy) ops->destroy(object);
  }
  if (ops->reclaim) ops->reclaim(object);
  pt_free_slot(object);
}

double shim_object_serial(int id) {
  pt_object *object = pt_find_any(id);
  return object ? (double)object->serial : 0;
}

int shim_object_count(void) {
  pthread_mutex_lock(&table_lock);
  int count = live_count;
  pthread_mutex_unlock(&table_lock);
  return count;
}
