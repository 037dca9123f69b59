// sem_t. A named semaphore lies where the host put it, and `detail` points there.
#include <fcntl.h>

#include "base/stand_in.h"
#include "objects/environment.h"
#include "objects/pin.h"
#include "waiting/event.h"

static sem_t *host_of(pt_object *sem) { return sem->detail ? sem->detail : &sem->state->host.sem; }

static int destroy(pt_object *sem) {
#if HAVE_NAMED_SEMAPHORES
  if (sem->detail) {
    int status = pt_errno_of(sem_close(sem->detail));
    sem->detail = NULL;
    return status;
  }
#endif
  return HAVE_SEMAPHORES ? pt_errno_of(sem_destroy(host_of(sem))) : 0;
}

const pt_kind_ops pt_SEM_ops = {.destroy = destroy, .waited_on = pt_has_sleepers};

typedef struct {
  bool shared;
  unsigned value;
} settings;

static int init(pt_object *sem, PT_UNUSED pt_object *attr, const void *argument) {
  const settings *wanted = argument;
  if (!HAVE_SEMAPHORES) return ENOSYS;
  // Emscripten 6 returns the error itself for a shared one.
  int result = sem_init(host_of(sem), wanted->shared, wanted->value);
  return result > 0 ? result : pt_errno_of(result);
}

int shim_sem_init(int id, int pshared, double value) {
  return pt_initialize(id, PT_KIND_SEM, init, &(settings){pshared, (unsigned)value});
}

// The name is in the scratch area. The object must be new.
int shim_sem_open(PT_UNUSED int id, PT_UNUSED int flags, PT_UNUSED int mode,
                  PT_UNUSED double value) {
#if HAVE_NAMED_SEMAPHORES
  pt_object *sem = pt_find(id, PT_KIND_SEM);
  if (!sem || sem->state->ready) return PT_OWN_ANSWER(EINVAL);
  sem_t *named = sem_open(pt_bytes(), flags & (O_CREAT | O_EXCL), (mode_t)mode, (unsigned)value);
  if (named == SEM_FAILED) return errno;
  sem->detail = named;
  sem->state->ready = true;
  return 0;
#else
  return PT_OWN_ANSWER(ENOSYS);
#endif
}

int shim_sem_unlink(void) {
#if HAVE_NAMED_SEMAPHORES
  return pt_errno_of(sem_unlink(pt_bytes()));
#else
  return PT_OWN_ANSWER(ENOSYS);
#endif
}

static bool is_named(int id) {
  pt_object *sem = pt_use(id, PT_KIND_SEM);
  return sem && pt_unpin(sem, sem->detail != NULL);
}

int shim_sem_close(int id) {
  return is_named(id) ? shim_object_destroy(id) : PT_OWN_ANSWER(EINVAL);
}

int shim_sem_destroy(int id) {
  bool is_unnamed = pt_find(id, PT_KIND_SEM) && !is_named(id);
  return is_unnamed ? shim_object_destroy(id) : PT_OWN_ANSWER(EINVAL);
}

#if !HAVE_CLOCK_WAITS
static int try_wait(void *host) { return sem_trywait(host) ? errno == EAGAIN ? EBUSY : errno : 0; }
#endif

static int host_wait(void *host, clockid_t clock, const struct timespec *at) {
  if (!at) return pt_errno_of(sem_wait(host));
#if HAVE_SEMAPHORES
  if (clock == CLOCK_REALTIME) return pt_errno_of(sem_timedwait(host, at));
#endif
#if HAVE_CLOCK_WAITS
  return pt_errno_of(sem_clockwait(host, clock, at));
#else
  return pt_poll(try_wait, host, clock, at);
#endif
}

static int timed(void *host, clockid_t clock, const struct timespec *at) {
  int status = host_wait(host, clock, at);
  if (status == EINTR) pt_stand_in(PT_ROLE_RESTART);
  return status;
}

// A thread that is being terminated gives back the unit that it took, since it will never use it.
static int give_back(pt_object *sem) {
  sem_post(host_of(sem));
  return PT_STOPPED;
}

int shim_sem_wait(int id, int clock, double seconds, double nanoseconds) {
  PT_USE(sem, id, SEM);
  if (pt_cancel_is_due(PT_CANCELLATION_POINT)) return pt_unpin(sem, PT_CANCELED);
  pt_deadline deadline = pt_deadline_at(clock, seconds, nanoseconds);
  deadline.cancellation = PT_CANCELLATION_POINT;
  int status = pt_block_on(sem, timed, host_of(sem), &deadline);
  if (!status && (pt_self->terminated || pt_glue_stopping())) status = give_back(sem);
  return pt_unpin(sem, status);
}

int shim_sem_trywait(int id) {
  PT_USE(sem, id, SEM);
  int status = pt_errno_of(sem_trywait(host_of(sem)));
  return pt_unpin(sem, !status && pt_self->terminated ? give_back(sem) : status);
}

int shim_sem_post(int id) {
  PT_USE(sem, id, SEM);
  return pt_unpin(sem, pt_errno_of(sem_post(host_of(sem))));
}

int shim_sem_getvalue(int id) {
  PT_USE(sem, id, SEM);
  int value = 0;
  int status = pt_errno_of(sem_getvalue(host_of(sem), &value));
  return pt_unpin(sem, pt_give(status, value));
}
