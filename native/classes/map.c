// The SharedMap class: a hash table in a store. Its buckets never change in number, so a scan of
// them meets each entry once, however others write in between.
//
// To find expired entries without a scan, the buckets are grouped under a binary tree. Each node
// holds an urgency, which is at least that of the earliest expiry below it. A node is raised before
// its children and lowered after them, so that holds at every step, and the tree needs no journal.
//
// Each call has its key at the start of the scratch area, and gives EBUSY if the lock is kept for
// long. JavaScript then waits for the lock itself, and calls again while it holds that.
#include <math.h>
#include <stdlib.h>

#include "base/time.h"
#include "classes/siphash.h"
#include "classes/store.h"
#include "objects/environment.h"
#include "objects/pin.h"
#include "region/region.h"

enum { GROUP = 16, BYTES_PER_BUCKET = 76, MOST_KEY_SIZE = 8200, MOST_SPARE_CELLS = 1024 };
// How much one call does before it lets others in.
enum { GROUPS_AT_ONCE = 64, BUCKETS_AT_ONCE = 4096, BYTES_AT_ONCE = 8192 };
// A page cannot sleep, so it has only this wait.
enum { PATIENCE_MS = 1, PAGE_PATIENCE_MS = 250 };

// A number, as JavaScript stores it: the head of a stored value, a tag, a double and a 0.
static const char NUMBER_HEAD[] = {0x10, 0, 0, 0, 0, 5};
enum { NUMBER_SIZE = sizeof NUMBER_HEAD + sizeof(double) + 1 };

typedef struct {
  pt_store store;
  void *own_memory;  // NULL in a region
  uint32_t bucket_count, spare_cells;
  pt_word *buckets;
  int64_t *tree;  // the root is node 1, and the leaves start at the number of groups
  // Only the holder of the lock touches these.
  int64_t now;  // 0 until it is needed
  char key[MOST_KEY_SIZE];
} pt_map;

typedef struct {
  const char *bytes;
  uint32_t size, bucket;
} key;

static void free_map(pt_map *map) {
  if (map && map->own_memory) {
    pt_release(map->store.lock);
    pt_count_kept_bytes(-(int64_t)map->store.size);
    free(map->own_memory);
  }
  free(map);
}

static void reclaim(pt_object *object) {
  free_map(object->detail);
  object->detail = NULL;
}

static bool is_being_updated(pt_object *object) {
  const pt_map *map = object->detail;
  return map && map->store.lock->state->owner;
}

static bool is_never_waited_on(PT_UNUSED pt_object *object) { return false; }

const pt_kind_ops pt_MAP_ops = {.reclaim = reclaim,
                                .disposed = reclaim,
                                .in_use = is_being_updated,
                                .waited_on = is_never_waited_on};

static pt_map *new_map(pt_object *object, pt_object *lock, size_t size) {
  const pt_region *region = object->parent ? object->parent->detail : NULL;
  if (region) size = region->size;
  pt_map *map = size < PT_LEAST_STORE ? NULL : calloc(1, sizeof *map);
  char *memory = !map ? NULL : region ? region->base + region->data_at : calloc(1, size);
  if (!memory) {
    free(map);
    return NULL;
  }
  if (!region) {
    map->own_memory = memory;
    pt_retain(lock);
    pt_count_kept_bytes((int64_t)size);
  }
  for (map->bucket_count = 4 * GROUP; map->bucket_count <= size / BYTES_PER_BUCKET / 2;)
    map->bucket_count *= 2;
  size_t tree_size = 2 * (map->bucket_count / GROUP) * sizeof *map->tree;
  pt_store_lay_out(&map->store, lock, memory, size,
                   tree_size + map->bucket_count * sizeof *map->buckets);
  map->tree = (int64_t *)map->store.index;
  map->buckets = (pt_word *)(map->store.index + tree_size);
  uint32_t spare = map->store.cell_count / 16;
  map->spare_cells = spare < MOST_SPARE_CELLS ? spare : MOST_SPARE_CELLS;
  return map;
}

static int format(pt_object *object, PT_UNUSED pt_object *attr, const void *evicts) {
  pt_store_format(&((pt_map *)object->detail)->store, *(const bool *)evicts, pt_bytes());
  return 0;
}

// The scratch area holds a seed. In a region every opener calls this, and all but one get EBUSY.
int shim_map_init(int id, int lock_id, double size, bool evicts) {
  pt_object *object = pt_find(id, PT_KIND_MAP), *lock = pt_find(lock_id, PT_KIND_LOCK);
  if (!object || !lock) return PT_OWN_ANSWER(EINVAL);
  if (!__atomic_load_n(&object->detail, __ATOMIC_ACQUIRE)) {
    pt_map *map = size < (double)SIZE_MAX ? new_map(object, lock, (size_t)size) : NULL;
    if (!map) return ENOMEM;
    if (!__sync_bool_compare_and_swap(&object->detail, NULL, map)) free_map(map);
  }
  return pt_initialize(id, PT_KIND_MAP, format, &evicts);
}

// Out: the id of its lock.
int shim_map_lock(int id) {
  PT_USE(object, id, MAP);
  return pt_unpin(object, pt_give(0, ((pt_map *)object->detail)->store.lock->id));
}

// Setting the wall clock does not move this one, and it runs on while the host is suspended.
static int64_t now_in(pt_map *map) {
#if defined(CLOCK_BOOTTIME) && !defined(__wasm__)
  if (!map->now) map->now = (int64_t)(pt_now(CLOCK_BOOTTIME) * 1e3) + 1;
#else
  if (!map->now) map->now = pt_now_us() + 1;
#endif
  return map->now;
}

static int64_t urgency_of(int64_t expires) { return expires > 0 ? INT64_MAX - expires : 0; }

static bool is_due(pt_map *map, int64_t urgency) {
  return urgency > 0 && urgency >= urgency_of(now_in(map));
}

static bool has_expired(pt_map *map, pt_cell cell) {
  return is_due(map, urgency_of(pt_store_record(&map->store, cell)->expires));
}

static void note_expiry(pt_map *map, uint32_t bucket, int64_t expires) {
  uint32_t leaf = (map->bucket_count + bucket) / GROUP;
  int64_t urgency = urgency_of(expires);
  int height = 0;
  while (leaf >> height && map->tree[leaf >> height] < urgency) height++;
  for (; height-- > 0; pt_store_step()) map->tree[leaf >> height] = urgency;
}

static key key_of(pt_map *map, const char *bytes, uint32_t size) {
  uint64_t hash = pt_siphash(map->store.header->seed, bytes, size);
  return (key){bytes, size, (uint32_t)hash & (map->bucket_count - 1)};
}

// Follows a link in a bucket. `steps` ends a chain that damage has made a circle of.
static pt_record *follow(pt_map *map, const pt_word *link, uint32_t *steps) {
  if (++*steps > map->store.cell_count) map->store.is_damaged = true;
  pt_record *record = *link ? pt_store_record(&map->store, *link) : NULL;
  return map->store.is_damaged ? NULL : record;
}

static void remove_at(pt_map *map, pt_word *link) {
  pt_store *store = &map->store;
  pt_cell cell = *link;
  pt_store_put(store, link, pt_store_record(store, cell)->next_in_bucket);
  if (store->header->setting)
    pt_list_remove(store, &store->header->records, cell);
  else
    pt_store_put(store, &store->header->records.count, store->header->records.count - 1);
  pt_store_free(store, cell);
}

// Gives the link that leads to the key's entry, or NULL. It removes one that has expired.
static pt_word *find(pt_map *map, key wanted) {
  uint32_t steps = 0;
  pt_word *link = &map->buckets[wanted.bucket];
  for (pt_record *record; (record = follow(map, link, &steps)); link = &record->next_in_bucket) {
    if (record->key_size != wanted.size) continue;
    pt_store_copy(&map->store, *link, 0, wanted.size, map->key);
    if (memcmp(map->key, wanted.bytes, wanted.size)) continue;
    if (!has_expired(map, *link)) return link;
    remove_at(map, link);
    pt_store_commit(&map->store);
    break;
  }
  return NULL;
}

// Gives the urgency of the entries that stay.
static int64_t expire_group(pt_map *map, uint32_t first_bucket) {
  int64_t most = 0;
  for (uint32_t bucket = first_bucket; bucket < first_bucket + GROUP; bucket++) {
    uint32_t steps = 0;
    pt_word *link = &map->buckets[bucket];
    for (pt_record *record; (record = follow(map, link, &steps));) {
      if (has_expired(map, *link)) {
        remove_at(map, link);
        pt_store_commit(&map->store);
      } else {
        if (urgency_of(record->expires) > most) most = urgency_of(record->expires);
        link = &record->next_in_bucket;
      }
    }
  }
  return most;
}

// Clears one group of its expired entries. Gives false if no entry has expired.
static bool expire_some(pt_map *map) {
  int64_t *tree = map->tree;
  uint32_t groups = map->bucket_count / GROUP, node = 1;
  if (map->store.is_damaged || !is_due(map, tree[node])) return false;
  while (node < groups) node = 2 * node + (tree[2 * node + 1] > tree[2 * node]);
  int64_t urgency = expire_group(map, (node - groups) * GROUP);
  for (; node && !map->store.is_damaged; node /= 2, pt_store_step()) {
    tree[node] = urgency;
    if (tree[node ^ 1] > urgency) urgency = tree[node ^ 1];
  }
  return true;
}

static void note_use(pt_map *map, pt_cell cell) {
  pt_list *order = &map->store.header->records;
  if (!map->store.header->setting || order->newest == cell) return;
  pt_list_remove(&map->store, order, cell);
  pt_list_add(&map->store, order, cell, PT_AS_NEWEST);
  pt_store_commit(&map->store);
}

static void evict_oldest(pt_map *map) {
  pt_store *store = &map->store;
  pt_cell cell = store->header->records.oldest;
  uint32_t size = pt_store_record(store, cell)->key_size, steps = 0;
  if (size > MOST_KEY_SIZE) store->is_damaged = true;
  pt_store_copy(store, cell, 0, size, map->key);
  if (store->is_damaged) return;
  pt_word *link = &map->buckets[key_of(map, map->key, size).bucket];
  for (pt_record *record; *link != cell && (record = follow(map, link, &steps));)
    link = &record->next_in_bucket;
  remove_at(map, link);
  pt_store_commit(store);
  if (!store->is_damaged) store->header->evictions++;
}

// A replacement is written before the old entry is freed. A few cells are kept spare for that, so
// that a full map can still change its values.
static bool has_room(pt_map *map, uint64_t cells, const pt_word *replaced) {
  uint64_t free_cells = pt_store_free_cells(&map->store);
  uint64_t freed = replaced ? pt_store_cells_for(pt_store_record(&map->store, *replaced)->size) : 0;
  return cells <= free_cells && cells + map->spare_cells <= free_cells + freed;
}

// `link` is what `find` gave. EFBIG means that the entry could never fit.
static int set(pt_map *map, key name, pt_word *link, const char *value, uint32_t size,
               int64_t expires) {
  pt_store *store = &map->store;
  uint64_t cells = pt_store_cells_for((uint64_t)name.size + size);
  if (cells > store->cell_count - map->spare_cells) return PT_OWN_ANSWER(EFBIG);
  // Making room may remove the entry that holds `link`, so that is found again.
  for (; !store->is_damaged && !has_room(map, cells, link); link = find(map, name)) {
    if (expire_some(map)) continue;
    if (!store->header->setting) return PT_OWN_ANSWER(ENOSPC);
    if (link) note_use(map, *link);
    evict_oldest(map);
  }
  pt_cell cell = pt_store_add(store, name.bytes, name.size, value, size);
  if (store->is_damaged) return 0;
  if (expires) note_expiry(map, name.bucket, expires);
  if (link) remove_at(map, link);
  pt_record *record = pt_store_record(store, cell);
  record->expires = expires;
  PT_POKE(record->next_in_bucket, map->buckets[name.bucket]);
  pt_store_put(store, &map->buckets[name.bucket], cell);
  if (store->header->setting)
    pt_list_add(store, &store->header->records, cell, PT_AS_NEWEST);
  else
    pt_store_put(store, &store->header->records.count, store->header->records.count + 1);
  return 0;
}

static int64_t expiry_after(pt_map *map, double ttl) {
  return ttl > 1e15 ? 0 : now_in(map) + (int64_t)(ttl * 1e3);
}

typedef struct {
  pt_object *object;
  pt_map *map;
  bool took_lock;
} visit;

static int enter(int id, int key_size, visit *out) {
  PT_USE(object, id, MAP);
  *out = (visit){.object = object, .map = object->detail};
  double patience = pt_can_block() ? PATIENCE_MS : PAGE_PATIENCE_MS;
  int status = (uint32_t)key_size > MOST_KEY_SIZE
                   ? PT_OWN_ANSWER(EINVAL)
                   : pt_store_enter(&out->map->store, patience, &out->took_lock);
  if (status) return pt_unpin(object, status);
  out->map->now = 0;
  return 0;
}

static int leave(visit *in, int status) {
  return pt_unpin(in->object, pt_store_leave(&in->map->store, in->took_lock, status));
}

// Declares `in`, `map`, the key `name` and its `link`, or returns. Leave through `leave`.
#define ENTER_AND_FIND(id, key_size)                      \
  visit in;                                               \
  int refusal = enter(id, key_size, &in);                 \
  if (refusal) return refusal;                            \
  pt_map *map = in.map;                                   \
  key name = key_of(map, pt_bytes(), (uint32_t)key_size); \
  pt_word *link = find(map, name)

// Gives ENOENT if there is no entry. A Get opens its value as the incoming message, with its
// expiry.
int shim_map_visit(int id, int key_size, int action) {
  ENTER_AND_FIND(id, key_size);
  if (!link) return leave(&in, ENOENT);
  pt_cell cell = *link;
  if (action == PT_MAP_ACTION_DELETE) remove_at(map, link);
  if (action != PT_MAP_ACTION_GET) return leave(&in, 0);
  note_use(map, cell);
  pt_out()->message.expiry = (double)pt_store_record(&map->store, cell)->expires;
  return leave(&in, pt_store_open(&map->store, cell, name.bytes, name.size));
}

// Stores the outgoing message. An Add gives EEXIST if there is an entry. A negative `ttl` is the
// expiry that a Get gave, negated.
int shim_map_set(int id, int key_size, int action, double ttl) {
  const pt_message *value = pt_self->environment->outgoing;
  if (!value) return PT_OWN_ANSWER(EINVAL);
  ENTER_AND_FIND(id, key_size);
  int64_t expires = ttl >= 0 ? expiry_after(map, ttl) : (int64_t)fmin(-ttl, 0x1p62);
  int status = link && action == PT_MAP_ACTION_ADD
                   ? EEXIST
                   : set(map, name, link, value->bytes, value->size, expires);
  status = leave(&in, status);
  shim_message_drop();
  return status;
}

// Out: the sum. Gives ERANGE if the entry is no number.
int shim_map_increment(int id, int key_size, double by, double ttl) {
  ENTER_AND_FIND(id, key_size);
  char bytes[NUMBER_SIZE] = {0};
  double number = 0;
  if (link) {
    if (pt_store_size_from(&map->store, *link, name.size) == NUMBER_SIZE)
      pt_store_read(&map->store, *link, name.bytes, name.size, bytes);
    if (memcmp(bytes, NUMBER_HEAD, sizeof NUMBER_HEAD)) return leave(&in, PT_OWN_ANSWER(ERANGE));
    memcpy(&number, bytes + sizeof NUMBER_HEAD, sizeof number);
  }
  number += by;
  memcpy(bytes, NUMBER_HEAD, sizeof NUMBER_HEAD);
  memcpy(bytes + sizeof NUMBER_HEAD, &number, sizeof number);
  if (link && pt_store_overwrite(&map->store, *link, name.bytes, name.size, bytes, NUMBER_SIZE)) {
    note_use(map, *link);
    return pt_give(leave(&in, 0), number);
  }
  int64_t expires = link ? pt_store_record(&map->store, *link)->expires : expiry_after(map, ttl);
  return pt_give(leave(&in, set(map, name, link, bytes, NUMBER_SIZE, expires)), number);
}

int shim_map_clear(int id) {
  visit in;
  int status = enter(id, 0, &in);
  if (status) return status;
  pt_store_clear(&in.map->store);
  return leave(&in, 0);
}

// Fills the `map` results. Gives EAGAIN while there are expired entries left to remove.
int shim_map_read(int id) {
  visit in;
  int status = enter(id, 0, &in);
  if (status) return status;
  pt_map *map = in.map;
  for (int groups = 0; !status && expire_some(map);)
    status = ++groups < GROUPS_AT_ONCE ? 0 : EAGAIN;
  const pt_store_header *header = map->store.header;
  double free_cells = pt_store_free_cells(&map->store);
  pt_results *out = pt_out();
  out->map.count = header->records.count;
  out->map.bytes = (map->store.cell_count - free_cells) * PT_CELL_SIZE;
  out->map.free_bytes = fmax(0, free_cells - map->spare_cells) * PT_CELL_SIZE;
  out->map.evictions = (double)header->evictions;
  out->map.evicts = header->setting;
  return leave(&in, status);
}

// Adds the entries of a bucket to `batch`, or with NULL only measures them. Gives the new size.
static uint64_t list_bucket(pt_map *map, uint32_t bucket, bool with_values, char *batch,
                            uint64_t at) {
  uint32_t steps = 0;
  pt_word *link = &map->buckets[bucket];
  for (pt_record *record; (record = follow(map, link, &steps)); link = &record->next_in_bucket) {
    uint32_t sizes[] = {record->key_size, pt_store_size_from(&map->store, *link, record->key_size)};
    if (map->store.is_damaged || has_expired(map, *link)) continue;
    if (!with_values) sizes[1] = 0;
    if (batch) {
      memcpy(batch + at, sizes, sizeof sizes);
      char *name = batch + at + sizeof sizes;
      pt_store_copy(&map->store, *link, 0, sizes[0], name);
      // The checksum needs the value too, but a damaged key seldom belongs in the same bucket.
      if (key_of(map, name, sizes[0]).bucket != bucket) map->store.is_damaged = true;
      if (with_values) pt_store_read(&map->store, *link, name, sizes[0], name + sizes[0]);
    }
    at += sizeof sizes + sizes[0] + sizes[1];
  }
  return at;
}

// Opens a message with the entries of some buckets, from the given one on. It starts with the next
// bucket, or 0 after the last. Each entry is the sizes of its key and its value, and then those.
int shim_map_scan(int id, int from, bool with_values) {
  visit in;
  int status = enter(id, 0, &in);
  if (status) return status;
  pt_map *map = in.map;
  uint32_t first = (uint32_t)from, end = first;
  uint64_t size = sizeof end;
  while (end < map->bucket_count && end - first < BUCKETS_AT_ONCE && size < BYTES_AT_ONCE)
    size = list_bucket(map, end++, with_values, NULL, size);
  // Each record takes less room in the batch than in the store.
  if (size > map->store.size) map->store.is_damaged = true;
  pt_message *batch = map->store.is_damaged ? NULL : pt_message_new((uint32_t)size);
  if (!batch) return leave(&in, ENOMEM);
  memcpy(batch->bytes, &(uint32_t){end < map->bucket_count ? end : 0}, sizeof end);
  for (size = sizeof end; first < end; first++)
    size = list_bucket(map, first, with_values, batch->bytes, size);
  pt_message_open(batch);
  return leave(&in, 0);
}
