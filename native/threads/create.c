// Creating and starting a thread.
//
// shim_thread_create makes the host's thread, which waits while its `stage` is WAITING. The creator
// can therefore finish setting it up, or give up, before any of the routine runs. It then calls
// shim_thread_start, and `stage` changes once.
//   ASSIGNED  The routine may run. The pool sets this when it has an environment for the thread,
//             and the creator sets it for an isolated thread (isolated.c).
//   REFUSED   The thread ends without running, because its creator gave up or no environment can
//             be had.
// Between the two calls the thread is in its creator's `creating`, so that it is refused if the
// creator is terminated.
#include "threads/create.h"

#include "base/backoff.h"
#include "base/stand_in.h"
#include "objects/environment.h"
#include "objects/message.h"
#include "objects/pin.h"
#include "threads/isolated.h"
#include "threads/pool.h"
#include "threads/thread.h"

int shim_thread_new(int pool_id, int routine_id, bool can_be_terminated) {
  pt_object *pool = pt_find(pool_id, PT_KIND_POOL), *routine = pt_find(routine_id, PT_KIND_BLOB);
  pt_thread *thread = pool && routine ? pt_thread_allocate() : NULL;
  if (!thread) return 0;
  thread->can_be_terminated = can_be_terminated;
  pt_retain(thread->pool = pool);
  pt_retain(thread->routine = routine);
  return pt_hand_over(thread->object);
}

static int create_on_host(pt_thread *thread, const pthread_attr_t *attr) {
  int detach_state;
  pthread_attr_getdetachstate(attr, &detach_state);
  thread->detached = detach_state == PTHREAD_CREATE_DETACHED;
  // The stack is enlarged in a copy, so that the caller's attributes keep the size that they were
  // given.
  pthread_attr_t roomy = *attr;
  pthread_attr_getstacksize(attr, &thread->stack_size);
  if (thread->stack_size < pt_glue_least_stack) {
    pt_stand_in(PT_ROLE_STACK);
    pthread_attr_setstacksize(&roomy, thread->stack_size = pt_glue_least_stack);
  }
  return pt_glue_create(thread, &thread->pthread, &roomy);
}

static int create(pt_thread *thread, const pthread_attr_t *attr) {
  if (!pt_pool_admit(thread)) return PT_OWN_ANSWER(EAGAIN);
  pt_retain(thread->object);  // the running thread's own reference
  int status = create_on_host(thread, attr);
  if (status) {
    pt_pool_dismiss(thread);
    pt_release(thread->object);
    return status;
  }
  thread->created = true;
  if (thread->detached) pt_glue_reaped(thread);
  pt_self->environment->creating = thread;
  if (thread->worker_options) pt_isolated_list(thread);
  return 0;
}

int shim_thread_create(int id, int attr_id) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread || thread->created) return PT_OWN_ANSWER(EINVAL);
  if (!attr_id) {
    pthread_attr_t defaults;
    pthread_attr_init(&defaults);
    int status = create(thread, &defaults);
    pthread_attr_destroy(&defaults);
    return status;
  }
  PT_USE(attr, attr_id, ATTR);
  // The result of pthread_getattr_np names a stack that another thread is running on.
  if (attr->state->attr_describes_thread) return pt_unpin(attr, PT_OWN_ANSWER(EINVAL));
  return pt_unpin(attr, create(thread, &attr->state->host.attr));
}

static void decide(pt_thread *thread, pt_stage stage) {
  pt_retain(thread->object);  // the thread may end as soon as it sees the stage
  thread->stage = stage;
  pt_futex_wake(&thread->stage, 1, PT_FUTEX_PRIVATE);
  if (stage == PT_STAGE_REFUSED && !thread->worker_options) pt_glue_refuse(thread);
  pt_release(thread->object);
}

// An isolated thread is only told here. It is finished when its Worker ends.
void pt_thread_refuse(pt_thread *thread) {
  if (!thread->worker_options && !thread->settled) thread->end = PT_END_UNSTARTED;
  decide(thread, PT_STAGE_REFUSED);
}

void pt_thread_abandon(pt_thread *thread) {
  thread->end = PT_END_CANCELED;
  thread->settled = true;
  pt_thread_refuse(thread);
}

// With PT_START_RUN, the outgoing message becomes the thread's argument. Gives the id of the Worker
// whose idle environment the thread got, or 0.
int shim_thread_start(int start) {
  pt_thread *thread = pt_self->environment->creating;
  if (!thread) return 0;
  pt_self->environment->creating = NULL;
  if (start != PT_START_RUN) {
    pt_thread_abandon(thread);
    return 0;
  }
  thread->value = pt_message_take_outgoing();
  if (thread->worker_options) {
    decide(thread, PT_STAGE_ASSIGNED);
    return 0;
  }
  int worker = pt_pool_submit(thread);
  if (worker != PT_POOL_CLOSED) return worker;
  pt_thread_refuse(thread);
  return 0;
}

// The outgoing message says why. Gives whether any thread was queued.
int shim_pool_refuse_one(int id) {
  pt_object *pool = pt_find(id, PT_KIND_POOL);
  if (!pool) return false;
  pt_thread *thread = pt_pool_dequeue(pool);
  shim_thread_set_cause(thread ? thread->object->id : 0);
  if (thread) pt_thread_refuse(thread);
  return thread != NULL;
}

pt_environment *pt_thread_await_environment(pt_thread *thread) {
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  pt_thread_identify(thread);
  for (double began = 0; thread->stage == PT_STAGE_WAITING;) {
    if (!pt_linger(&began, PT_SPIN_MS))
      pt_futex_wait(&thread->stage, PT_STAGE_WAITING, __builtin_inf(), PT_FUTEX_PRIVATE);
  }
  if (thread->stage == PT_STAGE_ASSIGNED) return thread->environment;
  pt_thread_finish(thread);
  return NULL;
}

size_t pt_thread_stack_size(pt_thread *thread) { return thread->stack_size; }
