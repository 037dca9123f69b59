// pthread_rwlock_t. `owner` is the writer, and `readers` counts the read locks.
#include "objects/pin.h"
#include "objects/thread_record.h"
#include "waiting/event.h"

static bool is_held(pt_object *lock) { return lock->state->owner || lock->state->readers; }
static int destroy(pt_object *lock) { return pthread_rwlock_destroy(&lock->state->host.rwlock); }

const pt_kind_ops pt_RWLOCK_ops = {
    .in_use = is_held, .destroy = destroy, .waited_on = pt_has_sleepers};

static int init(pt_object *lock, pt_object *attr, const void *argument) {
  bool is_static = *(const int *)argument == PT_INIT_STATIC;
  pthread_rwlock_t *host = &lock->state->host.rwlock;
  if (!is_static) return pthread_rwlock_init(host, attr ? &attr->state->host.rwlockattr : NULL);
  *host = (pthread_rwlock_t)PTHREAD_RWLOCK_INITIALIZER;
  return 0;
}

int shim_rwlock_init(int id, int attr, int how) {
  return pt_initialize_with_attr(id, PT_KIND_RWLOCK, init, attr, PT_KIND_RWLOCKATTR, &how);
}

typedef struct {
  pthread_rwlock_t *host;
  bool write;
} request;

static int attempt(void *target) {
  request *asked = target;
  return (asked->write ? pthread_rwlock_trywrlock : pthread_rwlock_tryrdlock)(asked->host);
}

static int timed(void *target, clockid_t clock, const struct timespec *at) {
  request *asked = target;
  if (!at) return (asked->write ? pthread_rwlock_wrlock : pthread_rwlock_rdlock)(asked->host);
#if HAVE_TIMED_LOCKS
  if (clock == CLOCK_REALTIME) {
    return (asked->write ? pthread_rwlock_timedwrlock : pthread_rwlock_timedrdlock)(asked->host,
                                                                                    at);
  }
#endif
#if HAVE_CLOCK_WAITS
  return (asked->write ? pthread_rwlock_clockwrlock : pthread_rwlock_clockrdlock)(asked->host,
                                                                                  clock, at);
#else
  return pt_poll(attempt, target, clock, at);
#endif
}

// `deadline` is NULL for a try.
static int acquire(int id, pt_want want, const pt_deadline *deadline) {
  bool write = want == PT_WANT_WRITE;
  if (deadline && !deadline->forever && !HAVE_TIMED_LOCKS) return ENOSYS;
  PT_USE(lock, id, RWLOCK);
  request asked = {&lock->state->host.rwlock, write};
  int status = deadline ? pt_block_on(lock, timed, &asked, deadline) : attempt(&asked);
  // A terminated waiter would never unlock it.
  if (!status && pt_self->terminated) {
    pthread_rwlock_unlock(asked.host);
    status = PT_STOPPED;
  }
  if (!status && write) lock->state->owner = pt_self->identity;
  if (!status && !write) lock->state->readers++;
  return pt_unpin(lock, status);
}

int shim_rwlock_read(int id, int clock, double seconds, double nanoseconds) {
  pt_deadline deadline = pt_deadline_at(clock, seconds, nanoseconds);
  return acquire(id, PT_WANT_READ, &deadline);
}

int shim_rwlock_write(int id, int clock, double seconds, double nanoseconds) {
  pt_deadline deadline = pt_deadline_at(clock, seconds, nanoseconds);
  return acquire(id, PT_WANT_WRITE, &deadline);
}

int shim_rwlock_try(int id, int want) { return acquire(id, (pt_want)want, NULL); }

// Hosts do not check an unlock, and one too many would corrupt their count of readers.
int shim_rwlock_unlock(int id) {
  PT_USE(lock, id, RWLOCK);
  pt_state *state = lock->state;
  if (state->owner == pt_self->identity) {
    state->owner = 0;
  } else {
    uint32_t readers = state->readers;
    while (readers && !atomic_compare_exchange_weak(&state->readers, &readers, readers - 1)) {
    }
    if (!readers) return pt_unpin(lock, PT_OWN_ANSWER(EPERM));
  }
  return pt_unpin(lock, pthread_rwlock_unlock(&state->host.rwlock));
}
