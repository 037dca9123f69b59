// Ending a thread. JavaScript has unwound by now, so the host's exit path crosses no V8 frame.
//
// A routine that returned and left no exit work goes straight to pt_thread_finish. Any other thread
// leaves through the host's pthread_exit or cancellation, which runs the cleanup handlers and then
// the key destructors. Those call JavaScript, so the thread keeps its environment until the
// destructor of `last_key` finds no values left and calls pt_thread_finish.
//
// pt_thread_finish releases the thread's locks, returns its environment to the pool, and only then
// sets `finished`. So a joiner finds the locks free and the environment ready for the next thread.
#include "threads/exit.h"

#include <limits.h>

#include "objects/environment.h"
#include "objects/handles.h"
#include "objects/held.h"
#include "objects/message.h"
#include "threads/pool.h"
#include "waiting/event.h"

// This key's destructor sets the key again until the user's destructors have all run.
static pthread_key_t last_key;
static int last_key_status;
static pthread_once_t last_key_made = PTHREAD_ONCE_INIT;

// Whether it is a Mutex, or the write of an RwLock, that processes share.
static bool is_named_lock(const pt_hold *hold) {
  return hold->object->parent && hold == &hold->object->hold;
}

bool pt_thread_holds_named_lock(void) {
  pt_hold *hold = pt_self->held;
  while (hold && !is_named_lock(hold)) hold = hold->next;
  return hold != NULL;
}

int shim_thread_holds_any(void) { return pt_self->held != NULL; }

typedef enum { ALL_LOCKS, UNNAMED_LOCKS } which_locks;

// Releases the calling thread's locks. Each that is left gets a reference of its own, so that it
// can outlast the thread's environment.
static void release_locks(which_locks which) {
  pt_thread *thread = pt_self;
  if (thread->withdraw_wait_record) thread->withdraw_wait_record(thread);
  shim_thread_join_leave();
  for (pt_hold **link = &thread->held; *link;) {
    pt_object *object = (*link)->object;
    if (which == UNNAMED_LOCKS && is_named_lock(*link)) {
      pt_held_secure(thread, object);
      link = &(*link)->next;
    } else {
      pt_retain(object);
      object->ops->owner_ended(object);
      pt_release(object);
    }
  }
}

void pt_thread_publish_end(pt_thread *thread) {
  static _Atomic uint64_t threads_ended;
  // A thread that gave no result may still have its unread argument in `value`.
  if (!thread->settled) {
    pt_message_free(thread->value);
    thread->value = NULL;
  }
  pthread_mutex_lock(&thread->lock);
  if (thread->terminated && !thread->settled) thread->end = PT_END_TERMINATED;
  thread->end_order = threads_ended++;
  thread->finished = true;
  bool unheard = thread->detached && pt_thread_has_failed(thread);
  pthread_mutex_unlock(&thread->lock);
  if (unheard) pt_pool_report(thread);
  if (thread->pool) pt_pool_dismiss(thread);
  pt_notify(thread->object);
  pt_release(thread->object);
}

void pt_thread_finish(pt_thread *thread) {
  pt_environment *environment = thread->environment;
  if (environment) {
    if (pt_glue_call(PT_CALLBACK_FINISH, 0) != 0) environment->retired = true;
    // A lock that processes share may guard files, so it is held until the thread's I/O has ended.
    release_locks(UNNAMED_LOCKS);
    if (!thread->settled) thread->end = PT_END_STOPPED;
    // Its tasks' pins go now, or its joiner would get EBUSY on disposing of what they awaited.
    if (environment->retired) pt_handles_end_waits(environment);
    void *environment_end = pt_glue_leave(environment);
    // The count is read before the environment can end, so that its loss is not missed.
    uint32_t losses = pt_pool_losses(thread->pool);
    pt_pool_offer(environment);
    if (environment_end) pt_glue_outlive(environment_end);
    thread->environment = NULL;
    release_locks(ALL_LOCKS);
    pt_self = NULL;
    if (!thread->settled && !thread->terminated && pt_glue_lends_environments)
      pt_pool_await_loss(thread->pool, losses);
  }
  pt_thread_publish_end(thread);
}

static void finish_after_destructors(void *value) {
  pt_thread *thread = value;
  bool more_rounds = ++thread->destructor_round < PTHREAD_DESTRUCTOR_ITERATIONS;
  if (more_rounds && pt_glue_call(PT_CALLBACK_HAS_VALUES, 0) == 1) {
    pthread_setspecific(last_key, thread);
  } else {
    pt_thread_finish(thread);
  }
}

static void make_last_key(void) {
  last_key_status = pthread_key_create(&last_key, finish_after_destructors);
}

bool pt_exit_prepare(void) {
  pthread_once(&last_key_made, make_last_key);
  return last_key_status == 0;
}

static void run_cleanup_handlers(PT_UNUSED void *unused) {
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, NULL);
  pt_glue_call(PT_CALLBACK_CLEANUP, 0);
}

void pt_thread_end(pt_thread *thread) {
  bool plain_return = thread->end != PT_END_EXITED && thread->end != PT_END_CANCELED;
  if ((plain_return && !thread->has_exit_work) || pthread_setspecific(last_key, thread)) {
    pt_thread_finish(thread);
    return;
  }
  pthread_cleanup_push(run_cleanup_handlers, NULL);
  if (thread->end == PT_END_CANCELED) {
    pthread_cancel(pthread_self());
    pthread_setcancelstate(PTHREAD_CANCEL_ENABLE, NULL);
    pthread_testcancel();
  }
  pthread_exit(NULL);
  pthread_cleanup_pop(0);
}

bool pt_thread_routine_done(pt_thread *thread) { return thread->routine_done; }

void shim_thread_routine_done(int end, bool has_exit_work) {
  pt_self->end = (pt_end)end;
  pt_self->has_exit_work = has_exit_work;
  pt_self->cancel_disabled = true;
  pt_self->routine_done = true;
}

void shim_thread_release_locks(void) { release_locks(ALL_LOCKS); }
