// Objects are numbered slots that JavaScript refers to by id. object.c describes their lifetime.
#pragma once

#include <stddef.h>

#include "base/futex.h"
#include "objects/state.h"

#define PT_LIKELY(condition) __builtin_expect(!!(condition), 1)
#define PT_PEEK(field) atomic_load_explicit(&(field), memory_order_relaxed)
#ifdef __wasm__
// WebAssembly has no relaxed order: an atomic store costs as much as taking a lock.
#define PT_POKE(field, value) (*(volatile __typeof__(PT_PEEK(field)) *)&(field) = (value))
#else
#define PT_POKE(field, value) atomic_store_explicit(&(field), (value), memory_order_relaxed)
#endif

// The parts of `use_count`: two flags, a mask of both, and the unit in which pins are counted.
enum { PT_USE_EXCLUSIVE = 1, PT_USE_DISPOSED = 2, PT_USE_REFUSED = 3, PT_PIN = 4 };

// An entry in the list of what a thread holds: see held.h.
typedef struct pt_hold {
  struct pt_hold *next, **link;
  struct pt_object *object;
} pt_hold;

typedef struct pt_object {
  // This counts the calls in progress, as pin.c describes.
  _Atomic uint32_t use_count;
  // A call that locks a pthread_mutex_t never unpins it. It adds its pin to this count instead,
  // which is cheaper, because the mutex guards the count. The calls in progress are therefore
  // `use_count` less `owned_pins`.
  _Atomic uint32_t owned_pins;
  _Atomic pt_kind kind;
  int id;
  pt_state *state;
  _Atomic int references;
  _Atomic int waiting;   // this process's threads that are blocked in its line
  int holds, hold_slot;  // this process's reads or permits in a region: see holds.h
  int next_free;
  _Atomic uint64_t serial;
  _Atomic uint64_t secret;   // set while a token for it may exist
  struct pt_object *parent;  // the region that holds `state` and counts the references
  const struct pt_kind_ops *ops;
  void *detail;  // owned by the kind
  // Only the thread that holds it exclusively touches these three.
  pt_hold hold;
  bool hold_has_reference;
  uint32_t task_holds;  // how many of a lock's `depth` holds last across an await
  pt_state own_state;
} pt_object;

// What differs between kinds. Any member may be NULL.
typedef struct pt_kind_ops {
  bool (*in_use)(pt_object *);                // held, so it must be neither destroyed nor reclaimed
  int (*destroy)(pt_object *);                // the host's destroy function
  void (*reclaim)(pt_object *);               // runs when the last reference is gone
  int (*attempt)(pt_object *, double epoch);  // one try at what waiters wait for: 0 or EBUSY
  void (*owner_ended)(pt_object *);           // releases all that an ending thread holds of it
  void (*interrupt)(pt_object *);             // wakes its waiters, where `event` does not
  // Whether any thread is still blocked on it. If none is, the remaining pins belong to calls that
  // are about to return, so a destroy waits for them and does not give EBUSY.
  bool (*waited_on)(pt_object *);
  bool waited_on_covers_tasks;  // if not, any task that awaits it counts as blocked
  // A region's lock keeps other processes from initialising its objects. `unlock` returns `status`.
  int (*lock)(pt_object *);
  int (*unlock)(pt_object *, int status);
  void (*disposed)(pt_object *);            // runs once no call can use it any more
  void (*cancel_reservation)(pt_object *);  // an ending environment gives up its place
} pt_kind_ops;

enum { PT_CHUNK_BITS = 10, PT_CHUNK_SIZE = 1 << PT_CHUNK_BITS, PT_CHUNK_COUNT = 4096 };
extern _Atomic(pt_object *) pt_chunks[PT_CHUNK_COUNT];

static inline pt_object *pt_slot(int id) {
  uint32_t index = (uint32_t)id >> PT_CHUNK_BITS;
  if (index >= PT_CHUNK_COUNT) return NULL;
  pt_object *chunk = atomic_load_explicit(&pt_chunks[index], memory_order_acquire);
  return chunk ? chunk + (id & (PT_CHUNK_SIZE - 1)) : NULL;
}

static inline pt_object *pt_find(int id, pt_kind kind) {
  pt_object *object = pt_slot(id);
  return object && PT_PEEK(object->kind) == kind ? object : NULL;
}

static inline pt_object *pt_find_any(int id) {
  pt_object *object = pt_slot(id);
  return object && PT_PEEK(object->kind) != PT_KIND_FREE ? object : NULL;
}

static inline pt_line *pt_line_of(pt_object *object) { return &object->state->host.with_line.line; }

static inline pt_futex_scope pt_futex_scope_of(const pt_object *object) {
  return object->parent ? PT_FUTEX_SHARED : PT_FUTEX_PRIVATE;
}

// A zeroed object with one reference, or NULL when out of memory.
pt_object *pt_allocate(pt_kind, const pt_kind_ops *);
// An object whose state lies in a region, and whose references are the region's.
pt_object *pt_allocate_in(pt_object *region, pt_state *, pt_kind, const pt_kind_ops *);
void pt_free_slot(pt_object *);
void pt_retain(pt_object *);
// Retains an object that the caller has no reference to, unless it is being reclaimed.
bool pt_try_retain(pt_object *);
void pt_release(pt_object *);
