#include "threads/thread.h"

#include <stdlib.h>

#include "objects/message.h"
#include "objects/thread_record.h"
#include "waiting/deadline.h"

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

static int has_finished(pt_object *object, PT_UNUSED double epoch) {
  return ((pt_thread *)object->detail)->finished ? 0 : EBUSY;
}

const pt_kind_ops pt_THREAD_ops = {.reclaim = reclaim, .attempt = has_finished};

pt_thread *pt_thread_allocate(void) {
  pt_thread *thread = calloc(1, sizeof *thread);
  if (!thread || !(thread->object = pt_allocate(PT_KIND_THREAD, &pt_THREAD_ops))) {
    free(thread);
    return NULL;
  }
  pthread_mutex_init(&thread->lock, NULL);
  thread->object->detail = thread;
  thread->object->state->ready = true;
  return thread;
}

pt_thread *pt_thread_lock_running(int id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread) return NULL;
  // An isolated thread has no pthread until its Worker has started.
  pt_deadline never = {.forever = true};
  while (thread->pthread_state == PT_PTHREAD_STARTING && pt_interruption(&never) != PT_STOPPED)
    pt_futex_wait(&thread->pthread_state, PT_PTHREAD_STARTING, pt_slice(), PT_FUTEX_PRIVATE);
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
