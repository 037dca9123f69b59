// A store is memory that holds records, for a SharedMap or a named Channel. It may lie in a region,
// so it holds no pointers, and docs/region-format.md gives its layout.
//
// Its bytes are cut into cells, and a record is a chain of any cells. So whatever is free can hold
// any record, and nothing is ever moved. Zeroed memory is an empty store.
//
// Every change is made under a robust lock, and through pt_store_put, which first notes the old
// word in a journal. One store commits the change, by emptying the journal. Whoever takes the lock
// and finds the journal in use undoes it, so a change that a kill cut short has never happened. The
// bytes of a new record need no notes, since its cells are free again after an undo. That holds as
// long as no change reuses a cell that it has itself freed.
//
// The memory may have been damaged, so every number that is read from it is checked before use. A
// bad one sets `is_damaged`, the operation is undone, and it gives EIO.
#pragma once

#include "objects/message.h"

typedef _Atomic uint32_t pt_word;
// Cells are numbered from 1, and a record has the number of its first cell. 0 stands for none.
typedef uint32_t pt_cell;

enum { PT_STORE_VERSION = 1, PT_CELL_SIZE = 64, PT_JOURNAL_SIZE = 48, PT_LEAST_STORE = 4096 };

typedef struct {
  pt_word oldest, newest, count;
} pt_list;

typedef struct {
  pt_word version;
  pt_word setting;  // a channel's capacity, or whether a map evicts
  uint64_t seed[2];
  pt_word is_clearing;
  pt_word journal_size;
  _Atomic uint64_t evictions;
  // Clearing a store zeroes these.
  pt_word free_from;  // the first free cell, less 1
  pt_word used_cells;
  pt_list records;  // a channel's queue, or a map's entries in the order of their last use
  pt_list claimed;
  // These are a channel's. They change by single stores, outside the journal.
  pt_word closed, is_room_wanted, has_settled_claims, unused;
  _Atomic int64_t swept_at;
  char reserved[32];
  struct {
    pt_word at, old;  // `at` counts words from the start of the store
  } journal[PT_JOURNAL_SIZE];
} pt_store_header;

// It is followed by `size` bytes, of which a map's first `key_size` are the key.
typedef struct {
  uint32_t size, checksum;
  pt_word older, newer;
  pt_word next_in_bucket;
  union {
    pt_word key_size;
    pt_word attempts;
  };
  union {
    int64_t expires;  // microseconds since the host started, or 0
    _Atomic uint64_t claimer;
  };
} pt_record;

// One process's view of a store. Its sizes follow from the size of the memory, and not its
// contents.
typedef struct {
  pt_object *lock;
  pt_store_header *header;
  size_t size;
  char *index;  // for the kind's own use
  size_t index_size;
  uint32_t cell_count;
  pt_word *links;  // by cell: the next cell of its chain, less the cell that follows it
  char *cells;
  // Only the holder of the lock touches these.
  bool is_damaged;
  pt_record spare;  // stands in for a record that is not there
} pt_store;

void pt_store_lay_out(pt_store *, pt_object *lock, void *memory, size_t size, size_t index_size);
// Empties the store, and writes its header. Nobody else may be using it.
void pt_store_format(pt_store *, uint32_t setting, const void *seed);
// Call with the lock held, and no change begun. It cannot be undone, and is finished after a kill.
void pt_store_clear(pt_store *);

// Takes the lock unless the caller has it already, and repairs the store. Gives EBUSY if another
// thread keeps it for `patience` milliseconds. After 0, call pt_store_leave with the same `took`.
int pt_store_enter(pt_store *, double patience, bool *took);
// Commits, and gives `status`. If the store is damaged it undoes instead, and gives EIO.
int pt_store_leave(pt_store *, bool took, int status);
void pt_store_commit(pt_store *);
void pt_store_put(pt_store *, pt_word *, uint32_t value);
// Marks a point at which a test may kill the process.
void pt_store_step(void);

pt_record *pt_store_record(pt_store *, pt_cell);
// How many cells a record with this many bytes takes.
uint64_t pt_store_cells_for(uint64_t size);
static inline uint32_t pt_store_free_cells(const pt_store *store) {
  uint32_t used = store->header->used_cells;
  return used < store->cell_count ? store->cell_count - used : 0;
}
// Makes a record of a key, which may be empty, and a value. There must be room.
pt_cell pt_store_add(pt_store *, const char *key, uint32_t key_size, const char *value,
                     uint32_t value_size);
// Replaces a value with one of the same size, if it lies in its record's first cell. Says whether
// it did.
bool pt_store_overwrite(pt_store *, pt_cell, const char *key, uint32_t key_size, const char *value,
                        uint32_t size);
void pt_store_free(pt_store *, pt_cell);
// Copies some of a record's bytes.
void pt_store_copy(pt_store *, pt_cell, uint32_t from, uint32_t size, char *to);
// The size of a record's bytes from an offset on.
uint32_t pt_store_size_from(pt_store *, pt_cell, uint32_t from);
// Copies the value, and checks that it is whole and was stored under this key. `to` may be where
// the key is.
void pt_store_read(pt_store *, pt_cell, const char *key, uint32_t key_size, char *to);
// The same into the incoming message. Gives a status.
int pt_store_open(pt_store *, pt_cell, const char *key, uint32_t key_size);

typedef enum { PT_AS_OLDEST, PT_AS_NEWEST } pt_list_end;
void pt_list_add(pt_store *, pt_list *, pt_cell, pt_list_end);
void pt_list_remove(pt_store *, pt_list *, pt_cell);
