// Making and freeing the lock of a Mutex or an RwLock.
#include "classes/lock.h"
#include "classes/lock_notes.h"
#include "objects/held.h"
#include "objects/pin.h"
#include "shim/host_mutex.h"

static void owner_ended(pt_object *lock) {
  while (pt_shares_of(lock)) shim_readers_leave(lock->id);
  pt_lock_owner_ended(lock);
}

static bool is_held(pt_object *lock) {
  return (lock->state->readers & ~PT_READERS_BARRED) || pt_mutex_is_held(lock);
}

const pt_kind_ops pt_LOCK_ops = {.in_use = is_held,
                                 .destroy = pt_mutex_destroy,
                                 .reclaim = pt_lock_free_notes,
                                 .owner_ended = owner_ended};

typedef struct {
  int protocol, ceiling;
  uint32_t mutex_options;
} settings;

static int configure(pthread_mutexattr_t *attr, bool shared, int protocol, PT_UNUSED int ceiling) {
  int status = pthread_mutexattr_settype(attr, PTHREAD_MUTEX_NORMAL);
  if (!status && shared) status = pthread_mutexattr_setpshared(attr, PTHREAD_PROCESS_SHARED);
  if (!status && protocol != PTHREAD_PRIO_NONE)
    status = pthread_mutexattr_setprotocol(attr, protocol);
  if (status) return status;
  if (protocol == PTHREAD_PRIO_PROTECT) {
#if HAVE_PRIOCEILING
    return pthread_mutexattr_setprioceiling(attr, ceiling);
#else
    return ENOTSUP;
#endif
  }
#if HAVE_ROBUST
  // Only a lock that processes share needs the kernel to report a death. Within a process,
  // owner_ended does it.
  if (shared) return pthread_mutexattr_setrobust(attr, PTHREAD_MUTEX_ROBUST);
#endif
  return 0;
}

static int init(pt_object *lock, PT_UNUSED pt_object *unused, const void *argument) {
  const settings *wanted = argument;
  pthread_mutexattr_t attr;
  pthread_mutexattr_init(&attr);
  int status = configure(&attr, lock->parent, wanted->protocol, wanted->ceiling);
  if (!status) status = pt_mutex_init(lock, &attr);
  pthread_mutexattr_destroy(&attr);
  lock->state->mutex_options =
      (lock->state->mutex_options & ~(uint32_t)PT_MUTEX_STALLS) | wanted->mutex_options;
  return status;
}

int shim_lock_init(int id, int protocol, int ceiling, int options) {
  uint32_t mutex_options = (options & PT_LOCK_OPTION_RECURSIVE ? PT_MUTEX_RECURSIVE : 0) |
                           (options & PT_LOCK_OPTION_ROBUST ? 0 : PT_MUTEX_STALLS) |
                           (options & PT_LOCK_OPTION_READABLE ? PT_LOCK_READABLE : 0);
  return pt_initialize(id, PT_KIND_LOCK, init, &(settings){protocol, ceiling, mutex_options});
}
