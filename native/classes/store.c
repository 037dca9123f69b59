#include "classes/store.h"

#include <signal.h>
#include <string.h>

#include "base/time.h"
#include "objects/environment.h"

_Static_assert(sizeof(pt_store_header) == 512 && sizeof(pt_record) == 32, "part of the format");

enum { SPINS = 400, TRIES = 16 };

static int steps_left;
static volatile int step_signal;

// For tests: raises the signal at the given step of the calling process's changes, counted from
// now.
void shim_store_raise_at(int step, int signal) {
  steps_left = step;
  step_signal = signal;
}

// The stores on either side must not be reordered, or a kill could find them in the wrong order.
void pt_store_step(void) {
  atomic_signal_fence(memory_order_seq_cst);
#ifndef __wasm__
  if (!PT_LIKELY(!steps_left) && --steps_left == 0) raise(step_signal);
#endif
}

void pt_store_lay_out(pt_store *store, pt_object *lock, void *memory, size_t size,
                      size_t index_size) {
  char *index = (char *)memory + sizeof(pt_store_header);
  size_t room = size - sizeof(pt_store_header) - index_size - PT_CELL_SIZE;
  uint32_t count = (uint32_t)(room / (PT_CELL_SIZE + sizeof(pt_word)));
  size_t links_size = (count * sizeof(pt_word) + PT_CELL_SIZE - 1) / PT_CELL_SIZE * PT_CELL_SIZE;
  *store = (pt_store){.lock = lock,
                      .header = memory,
                      .size = size,
                      .index = index,
                      .index_size = index_size,
                      .cell_count = count,
                      .links = (pt_word *)(index + index_size),
                      .cells = index + index_size + links_size};
}

// A page that is only read takes no memory, so those that are clear already are not written.
static void zero(char *from, char *to) {
  enum { PAGE = 4096 };
  for (size_t size; from < to; from += size) {
    size = to - from < PAGE ? (size_t)(to - from) : PAGE;
    if (from[0] || memcmp(from, from + 1, size - 1)) memset(from, 0, size);
  }
}

void pt_store_clear(pt_store *store) {
  pt_store_header *header = store->header;
  header->is_clearing = true;
  pt_store_step();
  zero(store->index, store->cells);
  pt_store_step();
  header->journal_size = header->free_from = header->used_cells = 0;
  header->records.oldest = header->records.newest = header->records.count = 0;
  header->claimed.oldest = header->claimed.newest = header->claimed.count = 0;
  pt_store_step();
  header->version = PT_STORE_VERSION;
  header->is_clearing = store->is_damaged = false;
}

void pt_store_format(pt_store *store, uint32_t setting, const void *seed) {
  memset((void *)store->header, 0, sizeof *store->header);
  memcpy(store->header->seed, seed, sizeof store->header->seed);
  store->header->setting = setting;
  pt_store_clear(store);
}

void pt_store_put(pt_store *store, pt_word *word, uint32_t value) {
  pt_store_header *header = store->header;
  uint32_t count = PT_PEEK(header->journal_size);
  if (count >= PT_JOURNAL_SIZE) store->is_damaged = true;
  if (store->is_damaged) return;
  PT_POKE(header->journal[count].at, (uint32_t)(word - (pt_word *)header));
  PT_POKE(header->journal[count].old, PT_PEEK(*word));
  pt_store_step();
  PT_POKE(header->journal_size, count + 1);
  pt_store_step();
  PT_POKE(*word, value);
  pt_store_step();
}

// It may itself be killed, and is then simply done again.
static void undo(pt_store *store) {
  pt_store_header *header = store->header;
  uint32_t count = header->journal_size;
  for (count = count < PT_JOURNAL_SIZE ? count : PT_JOURNAL_SIZE; count-- > 0; pt_store_step()) {
    uint32_t at = header->journal[count].at;
    if (at < store->size / sizeof(pt_word)) ((pt_word *)header)[at] = header->journal[count].old;
  }
  header->journal_size = 0;
}

void pt_store_commit(pt_store *store) {
  if (store->is_damaged || !PT_PEEK(store->header->journal_size)) return;
  PT_POKE(store->header->journal_size, 0);
  pt_store_step();
}

static bool has_lock(int status) { return status == 0 || status == EOWNERDEAD; }

// A change takes well under a microsecond, so the lock is usually free again before a sleep began.
static int take_lock(pt_object *lock, double patience) {
  int status = EBUSY;
  for (int tries = 0; status == EBUSY && tries < TRIES; tries++) {
    for (int spins = 0; spins < SPINS && lock->state->owner; spins++) continue;
    if (!lock->state->owner || tries == TRIES - 1)
      status = shim_lock_try(lock->id, PT_MODE_BLOCKING);
  }
  if (status != EBUSY) return status;
  if (pt_can_block()) {
    pt_object *waited = pt_self->waiting_on;
    status = shim_acquire_wait(lock->id, PT_WANT_MUTEX, patience, __builtin_inf());
    pt_self->waiting_on = waited;
    return status == ETIMEDOUT ? EBUSY : status;
  }
  for (double until = pt_now(CLOCK_MONOTONIC) + patience;
       status == EBUSY && pt_now(CLOCK_MONOTONIC) < until;) {
    status = shim_lock_try(lock->id, PT_MODE_TRYING);
  }
  return status;
}

int pt_store_enter(pt_store *store, double patience, bool *took) {
  pt_state *lock = store->lock->state;
  *took = lock->owner != pt_self->identity;
  int status = *took ? take_lock(store->lock, patience) : 0;
  if (!has_lock(status)) return status;
  // The journal says all that a death means.
  if (lock->mutex_flags) lock->mutex_flags &= ~(uint32_t)PT_MUTEX_OWNER_DIED;
  if (store->header->is_clearing) pt_store_clear(store);
  if (store->header->journal_size) undo(store);
  store->is_damaged = store->header->version != PT_STORE_VERSION;
  return 0;
}

int pt_store_leave(pt_store *store, bool took, int status) {
  if (store->is_damaged) {
    undo(store);
    status = PT_OWN_ANSWER(EIO);
  }
  pt_store_commit(store);
  if (took) shim_lock_release(store->lock->id);
  return status;
}

static bool is_cell(pt_store *store, pt_cell cell) {
  if (!PT_LIKELY(cell - 1 < store->cell_count)) store->is_damaged = true;
  return !store->is_damaged;
}

static char *bytes_of(pt_store *store, pt_cell cell) {
  return store->cells + (size_t)(cell - 1) * PT_CELL_SIZE;
}

// Call only with a cell that has been checked.
static pt_cell next_of(pt_store *store, pt_cell cell) {
  return cell + 1 + PT_PEEK(store->links[cell - 1]);
}

pt_record *pt_store_record(pt_store *store, pt_cell cell) {
  return is_cell(store, cell) ? (pt_record *)bytes_of(store, cell) : &store->spare;
}

uint64_t pt_store_cells_for(uint64_t size) {
  return (sizeof(pt_record) + size + PT_CELL_SIZE - 1) / PT_CELL_SIZE;
}

typedef enum { TO_STORE, FROM_STORE } direction;

// Copies between a buffer and a chain, from an offset in the record's bytes.
static void transfer(pt_store *store, pt_cell cell, uint64_t at, char *buffer, uint32_t size,
                     direction way) {
  for (at += sizeof(pt_record); size && is_cell(store, cell); cell = next_of(store, cell)) {
    if (at >= PT_CELL_SIZE) {
      at -= PT_CELL_SIZE;
      continue;
    }
    char *place = bytes_of(store, cell) + at;
    size_t count = PT_CELL_SIZE - (size_t)at;
    // Cells that follow each other are copied together.
    for (; count < size && cell < store->cell_count && !PT_PEEK(store->links[cell - 1]); cell++)
      count += PT_CELL_SIZE;
    if (count > size) count = size;
    memcpy(way == TO_STORE ? place : buffer, way == TO_STORE ? buffer : place, count);
    buffer += count;
    size -= (uint32_t)count;
    at = 0;
  }
}

// It finds damage, and is no defence against somebody who can write to the memory.
static uint32_t checksum_of(const char *bytes, uint32_t size) {
  uint64_t sum = size;
  for (uint32_t at = 0; at < size; at += 8) {
    uint64_t word = 0;
    if (size - at >= 8)
      memcpy(&word, bytes + at, 8);
    else
      memcpy(&word, bytes + at, size - at);
    sum = (sum ^ word) * UINT64_C(0x9e3779b97f4a7c15);
    sum ^= sum >> 32;
  }
  return (uint32_t)sum;
}

// The last of the first `count` cells of a chain.
static pt_cell last_of(pt_store *store, pt_cell cell, uint64_t count) {
  if (count > store->cell_count) store->is_damaged = true;
  while (is_cell(store, cell) && --count) cell = next_of(store, cell);
  return cell;
}

// The free cells are one chain, so a record takes the start of it as it is.
pt_cell pt_store_add(pt_store *store, const char *key, uint32_t key_size, const char *value,
                     uint32_t value_size) {
  pt_store_header *header = store->header;
  uint32_t count = (uint32_t)pt_store_cells_for((uint64_t)key_size + value_size);
  pt_cell first = header->free_from + 1, last = last_of(store, first, count);
  if (store->is_damaged) return 0;
  pt_store_put(store, &header->free_from, next_of(store, last) - 1);
  pt_store_put(store, &header->used_cells, header->used_cells + count);
  *pt_store_record(store, first) =
      (pt_record){.size = key_size + value_size,
                  .checksum = checksum_of(key, key_size) ^ checksum_of(value, value_size),
                  .key_size = key_size};
  transfer(store, first, 0, (char *)key, key_size, TO_STORE);
  pt_store_step();
  transfer(store, first, key_size, (char *)value, value_size, TO_STORE);
  return first;
}

bool pt_store_overwrite(pt_store *store, pt_cell cell, const char *key, uint32_t key_size,
                        const char *value, uint32_t size) {
  size_t start = sizeof(pt_record) + key_size, first = start / sizeof(pt_word);
  if (start + size > PT_CELL_SIZE || !is_cell(store, cell)) return false;
  pt_word *words = (pt_word *)bytes_of(store, cell);
  uint32_t changed[PT_CELL_SIZE / sizeof(pt_word)];
  memcpy(changed, bytes_of(store, cell), sizeof changed);
  memcpy((char *)changed + start, value, size);
  for (size_t at = first; at * sizeof(pt_word) < start + size; at++)
    if (PT_PEEK(words[at]) != changed[at]) pt_store_put(store, &words[at], changed[at]);
  pt_store_put(store, (pt_word *)&pt_store_record(store, cell)->checksum,
               checksum_of(key, key_size) ^ checksum_of(value, size));
  return true;
}

void pt_store_free(pt_store *store, pt_cell first) {
  pt_store_header *header = store->header;
  uint64_t count = pt_store_cells_for(pt_store_record(store, first)->size);
  pt_cell last = last_of(store, first, count);
  if (count > header->used_cells) store->is_damaged = true;
  if (store->is_damaged) return;
  pt_store_put(store, &store->links[last - 1], header->free_from - last);
  pt_store_put(store, &header->free_from, first - 1);
  pt_store_put(store, &header->used_cells, header->used_cells - (uint32_t)count);
}

void pt_store_copy(pt_store *store, pt_cell cell, uint32_t from, uint32_t size, char *to) {
  transfer(store, cell, from, to, size, FROM_STORE);
}

uint32_t pt_store_size_from(pt_store *store, pt_cell cell, uint32_t from) {
  uint32_t size = pt_store_record(store, cell)->size;
  uint64_t cells = pt_store_cells_for(size);
  if (from >= size || cells > store->cell_count || cells > store->header->used_cells)
    store->is_damaged = true;
  return store->is_damaged ? 0 : size - from;
}

void pt_store_read(pt_store *store, pt_cell cell, const char *key, uint32_t key_size, char *to) {
  uint32_t size = pt_store_size_from(store, cell, key_size);
  if (store->is_damaged) return;
  uint32_t expected = pt_store_record(store, cell)->checksum ^ checksum_of(key, key_size);
  pt_store_copy(store, cell, key_size, size, to);
  if (!store->is_damaged && checksum_of(to, size) != expected) store->is_damaged = true;
}

int pt_store_open(pt_store *store, pt_cell cell, const char *key, uint32_t key_size) {
  uint32_t size = pt_store_size_from(store, cell, key_size);
  if (size <= PT_SCRATCH_BYTES) {
    pt_message_open(NULL);
    pt_out()->message.size = size;
    pt_store_read(store, cell, key, key_size, pt_bytes());
    return 0;
  }
  pt_message *message = pt_message_new(size);
  if (!message) return ENOMEM;
  pt_store_read(store, cell, key, key_size, message->bytes);
  pt_message_open(message);
  return 0;
}

void pt_list_add(pt_store *store, pt_list *list, pt_cell cell, pt_list_end end) {
  pt_record *record = pt_store_record(store, cell);
  pt_cell older = end == PT_AS_NEWEST ? list->newest : 0;
  pt_cell newer = end == PT_AS_OLDEST ? list->oldest : 0;
  pt_store_put(store, &record->older, older);
  pt_store_put(store, &record->newer, newer);
  pt_store_put(store, older ? &pt_store_record(store, older)->newer : &list->oldest, cell);
  pt_store_put(store, newer ? &pt_store_record(store, newer)->older : &list->newest, cell);
  pt_store_put(store, &list->count, list->count + 1);
}

void pt_list_remove(pt_store *store, pt_list *list, pt_cell cell) {
  pt_record *record = pt_store_record(store, cell);
  pt_cell older = record->older, newer = record->newer;
  pt_word *from_older = older ? &pt_store_record(store, older)->newer : &list->oldest;
  pt_word *from_newer = newer ? &pt_store_record(store, newer)->older : &list->newest;
  if (*from_older != cell || *from_newer != cell || !list->count) store->is_damaged = true;
  pt_store_put(store, from_older, newer);
  pt_store_put(store, from_newer, older);
  pt_store_put(store, &list->count, list->count - 1);
}
