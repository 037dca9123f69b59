// The identity and the lifetime of thread records.
#include "runtime/thread.h"

#include <math.h>
#include <stdlib.h>
#include <unistd.h>

#include "runtime/message.h"
#include "runtime/time.h"

#if HAVE_FUTEX
#include <sys/syscall.h>
#endif

_Thread_local pt_thread *pt_self;

static _Atomic uint32_t threads_identified;
static uint64_t process_bits;
static pthread_once_t process_identified = PTHREAD_ONCE_INIT;

// Process ids are reused, notably by a restarted container, so a nonce tells such processes apart.
static void identify_process(void) {
  uint64_t nonce = (uint64_t)fmod(pt_now(CLOCK_MONOTONIC) * 1e3, 1 << PT_NONCE_BITS);
  process_bits = (uint64_t)getpid() << (64 - PT_ID_BITS) | nonce << PT_COUNTER_BITS;
}

void pt_thread_identify(pt_thread *thread) {
  pthread_once(&process_identified, identify_process);
#if HAVE_FUTEX
  uint32_t id = (uint32_t)syscall(SYS_gettid);
#else
  uint32_t id = (uint32_t)thread->object->id;
#endif
  thread->identity = process_bits | (uint64_t)id << (64 - 2 * PT_ID_BITS) |
                     (++threads_identified & ((1u << PT_COUNTER_BITS) - 1));
  thread->kernel_id = (int)id;
}

pt_thread *pt_thread_allocate(void) {
  pt_thread *thread = calloc(1, sizeof *thread);
  if (thread && !(thread->object = pt_allocate(PT_KIND_THREAD))) {
    free(thread);
    return NULL;
  }
  if (!thread) return NULL;
  pthread_mutex_init(&thread->lock, NULL);
  thread->object->detail = thread;
  thread->object->state->ready = true;
  return thread;
}

pt_thread *pt_thread_adopt(pt_environment *environment) {
  pt_thread *thread = pt_exit_prepare() ? pt_thread_allocate() : NULL;
  if (!thread) return NULL;
  thread->environment = environment;
  thread->pthread = pthread_self();
  thread->created = true;
  thread->detached = true;  // Node joins it, so nobody else may
  pt_thread_identify(thread);
  return thread;
}

static void reclaim(pt_object *object) {
  pt_thread *thread = object->detail;
  if (thread->created && !thread->detached && !thread->joined) {
    if (!thread->never_ran && !thread->node_owns_pthread) pthread_detach(thread->pthread);
    pt_glue_reaped(thread);
  }
  pt_message_free(thread->value);
  pt_message_free(thread->cause);
  if (thread->routine) pt_release(thread->routine);
  if (thread->worker_options) pt_release(thread->worker_options);
  if (thread->pool) pt_release(thread->pool);
  pthread_mutex_destroy(&thread->lock);
  free(thread);
}

static int has_finished(pt_object *object, double epoch) {
  (void)epoch;
  return ((pt_thread *)object->detail)->finished ? 0 : EBUSY;
}

const pt_kind_ops pt_THREAD_ops = {.reclaim = reclaim, .attempt = has_finished};

pt_thread *pt_thread_lock_running(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread) return NULL;
  pt_isolated_await_pthread(thread);
  pthread_mutex_lock(&thread->lock);
  if (thread->created && !thread->finished && thread->pthread_state == PT_PTHREAD_RUNNING)
    return thread;
  pthread_mutex_unlock(&thread->lock);
  return NULL;
}

int pt_thread_unlock(pt_thread *thread, int status) {
  pthread_mutex_unlock(&thread->lock);
  return status;
}

int shim_thread_self(void) { return pt_self->object->id; }

int shim_thread_equal(int first_id, int second_id) {
  pt_thread *first = pt_thread_of(first_id), *second = pt_thread_of(second_id);
  if (!first || !second) return 0;
  // The host reuses the id of a finished thread.
  if (first->finished || second->finished) return first == second;
  if (first->node_owns_pthread || second->node_owns_pthread) return first == second;
  return pthread_equal(first->pthread, second->pthread) != 0;
}

bool pt_can_be_cancelled(pt_cancellation where) {
  return pt_self->pool && !pt_self->cancel_disabled &&
         (where == PT_CANCELLATION_POINT || pt_self->cancel_asynchronous);
}

bool pt_cancel_is_due(pt_cancellation where) {
  return pt_self->cancel_requested && pt_can_be_cancelled(where);
}
