// The state of an object. It may lie in a region, so it holds no pointers, and its layout is part
// of the region format. Each union gives one word a name for each kind that uses it.
#pragma once

#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <stdatomic.h>

#include "api/api.h"

// Bits of `mutex_options`.
enum {
  PT_MUTEX_ROBUST = 1,  // as the host sees it
  PT_MUTEX_STALLS = 2,  // stays locked when its owner dies, whatever the host does
  PT_MUTEX_RECURSIVE = 4,
  PT_MUTEX_HOST_CHECKS_OWNER = 8,
  PT_MUTEX_INHERIT = 16,
  PT_MUTEX_PROTECT = 32,
  PT_LOCK_READABLE = 256  // the lock of an RwLock
};

// Bits of `mutex_flags`.
enum { PT_MUTEX_OWNER_DIED = 1, PT_MUTEX_UNRECOVERABLE = 2, PT_MUTEX_STALLED = 4 };

// A writer sets this bit of an RwLock's `readers` to keep new readers out.
#define PT_READERS_BARRED 0x80000000u
// In a region, this bit says that some process may have a read on record (holds.c). The 0.1 release
// counts its reads in the lower bits, and sees this one as a large number of readers.
#define PT_READERS_ON_RECORD 0x40000000u

// What a lock or a semaphore keeps beside the host's object, in bytes that the 0.1 release leaves
// alone. Identities are 0 for nobody, and times are microseconds.
typedef struct {
  _Atomic uint64_t marking_owner;  // equals `owner` if its process marks the folder (folder.h)
  _Atomic uint64_t first;          // the waiter whose turn comes next
  _Atomic int64_t first_since;     // when it began to wait
  _Atomic int64_t claimed_at;      // when `first` last changed from 0
  _Atomic uint64_t recoverer;      // see recovery.c
  _Atomic int64_t death_seen_at;   // when a waiter first found the owner dying
  _Atomic uint32_t grace;          // milliseconds for which a promise to the first waiter holds
  _Atomic uint32_t turn;           // a futex word, for the blocked threads behind it
  _Atomic uint32_t behind;         // how many sleep on `turn`
  _Atomic uint32_t has_answered;   // the first waiter has tried again since its grace began
} pt_line;

// What setLimit needs (semaphore.c), in bytes that the releases up to 0.2 leave as zeros.
typedef struct {
  _Atomic uint64_t loans;        // units lent beyond the host's; in the high half, the permits
  _Atomic int32_t change;        // the limit, less `first_value`
  _Atomic uint32_t first_value;  // in a region, a copy of the directory's
} pt_limit;

typedef struct {
  _Atomic uint64_t owner;      // identity of the holding thread, or 0
  _Atomic uint64_t wanted_by;  // identity of the waiter that it is promised to, or 0
  union {
    _Atomic uint64_t is_writing;        // RwLock: the holder has seen every reader leave
    _Atomic uint64_t cond_waiters;      // see cond_waiters.c
    _Atomic uint64_t barrier_arrivals;  // see arrivals.c
    _Atomic uint64_t once_is_done;
  };
  _Atomic int64_t yield_until;  // when the promise lapses, in ms, or 0 until the object is free
  _Atomic uint32_t event;       // a futex word, changed whenever a waiter should look again
  _Atomic uint32_t sleepers;    // threads blocked on `event`
  _Atomic uint32_t watchers;    // event loops that wait on `event`
  _Atomic uint32_t mutex_flags;
  _Atomic uint32_t ready;  // initialised and not destroyed
  // These are fixed while the object is ready.
  union {
    uint32_t mutex_options;
    uint32_t cond_clock;
    uint32_t barrier_parties;
    uint32_t blob_size;
    uint32_t attr_describes_thread;  // it came from pthread_getattr_np
  };
  union {
    _Atomic uint32_t readers;
    _Atomic uint32_t permits_out;        // of a Semaphore that is in no region
    _Atomic uint32_t environments_lost;  // of a pool; a futex word
  };
  uint32_t depth;  // how many times `owner` has locked it
  union {
    char bytes[128];
    pthread_attr_t attr;
    pthread_mutexattr_t mutexattr;
    pthread_mutex_t mutex;
    pthread_condattr_t condattr;
    pthread_rwlockattr_t rwlockattr;
    pthread_rwlock_t rwlock;
    sem_t sem;
#if HAVE_BARRIERS
    pthread_barrierattr_t barrierattr;
    pthread_barrier_t barrier;
#endif
#if HAVE_SPIN_LOCKS
    pthread_spinlock_t spin;
#endif
    struct {
      pthread_cond_t cond;
      pthread_mutex_t inner;
    } cond;
    struct {
      char host_object[64];
      pt_line line;
    } with_line;
    struct {
      char host_object[32];
      pt_limit limit;
    } with_limit;
    pthread_key_t key;
    sigset_t sigset;
    struct {
      pthread_once_t control;
      pthread_mutex_t turn;
    } once;
  } host;
} pt_state;

// Clearing one member of a union clears that word for every kind.
static inline void pt_state_reset(pt_state *state) {
  state->owner = state->is_writing = 0;
  state->mutex_flags = state->readers = 0;
  state->mutex_options = state->depth = 0;
}
