// Isolated threads, each of which gets a Worker that is started for it and ends with it.
//
// The creator lists the thread in its pool. The supervisor starts a Worker, which claims the thread
// and waits for the creator to change `stage`. Later the supervisor reports that the Worker has
// ended, or the pool closes. Either removes the thread from the list and finishes it, so it is
// finished once however its Worker ends.
//
// In the addon the thread runs on the Worker's own pthread, so `pthread` is valid only while
// `pthread_state` is RUNNING. It is STARTING until the Worker claims the thread, and GONE
// afterwards.
#include "threads/isolated.h"

#include "objects/environment.h"
#include "objects/handles.h"
#include "threads/exit.h"
#include "threads/pool.h"
#include "waiting/event.h"

// Call before the thread is created. The blob holds the options of its Worker.
void shim_thread_isolate(int id, int options_id) {
  pt_thread *thread = pt_thread_of(id);
  pt_object *options = pt_find(options_id, PT_KIND_BLOB);
  if (thread && options && !thread->created && !thread->worker_options)
    pt_retain(thread->worker_options = options);
}

bool pt_thread_use_worker_pthread(pt_thread *thread) {
  if (!thread->worker_options) return false;
  thread->node_owns_pthread = true;
  thread->pthread_state = PT_PTHREAD_STARTING;
  return true;
}

static void set_pthread_state(pt_thread *thread, pt_pthread_state state) {
  pthread_mutex_lock(&thread->lock);
  thread->pthread_state = state;
  pthread_mutex_unlock(&thread->lock);
  pt_futex_wake(&thread->pthread_state, INT32_MAX, PT_FUTEX_PRIVATE);
}

// Call in the thread's Worker. Gives whether the routine is to run.
int shim_isolated_take_up(int id) {
  pt_thread *thread = pt_thread_of(id);
  pt_environment *environment = pt_self->environment;
  if (!thread || !thread->worker_options || environment->pool) return false;
  pt_retain(environment->pool = thread->pool);
  environment->retired = true;
  if (thread->node_owns_pthread) {
    thread->pthread = pthread_self();
    pt_thread_identify(thread);
    pt_retain(thread->object);
    environment->isolated_thread = thread;
    set_pthread_state(thread, PT_PTHREAD_RUNNING);
  }
  while (thread->stage == PT_STAGE_WAITING && !pt_glue_stopping())
    pt_futex_wait(&thread->stage, PT_STAGE_WAITING, pt_slice(), PT_FUTEX_PRIVATE);
  if (thread->stage != PT_STAGE_ASSIGNED) return false;
  thread->environment = environment;
  if (thread->node_owns_pthread) {
    pt_thread_begin(thread);
  } else {
    environment->job = thread;
  }
  return true;
}

void pt_isolated_leave_pthread(pt_environment *environment) {
  pt_thread *thread = environment->isolated_thread;
  if (!thread) return;
  environment->isolated_thread = NULL;
  pt_self = thread;
  shim_thread_release_locks();
  // Its tasks' pins go now, or its joiner would get EBUSY on disposing of what they awaited.
  pt_handles_end_waits(environment);
  pt_self = environment->node_thread;
  set_pthread_state(thread, PT_PTHREAD_GONE);
  pt_release(thread->object);
}

static void finish(pt_thread *thread, bool out_of_heap) {
  bool began = thread->environment || thread->finished;
  // On wasm, a thread that began has already been finished by its Worker's environment.
  if (began && !thread->node_owns_pthread) return;
  if (!thread->settled) thread->end = began || out_of_heap ? PT_END_STOPPED : PT_END_UNSTARTED;
  if (thread->node_owns_pthread) {
    set_pthread_state(thread, PT_PTHREAD_GONE);
    pt_thread_publish_end(thread);
  } else {
    pt_glue_refuse(thread);
  }
}

void pt_isolated_list(pt_thread *thread) {
  pt_object *object = thread->pool;
  pt_pool *pool = pt_lock_pool(object);
  bool closed = pool->closed;
  if (!closed) {
    pt_retain(thread->object);
    pt_thread **link = &pool->isolated;
    while (*link) link = &(*link)->next_isolated;
    *link = thread;
  }
  pthread_mutex_unlock(&pool->lock);
  if (closed) finish(thread, /*out_of_heap=*/false);
  pt_notify(object);
}

// Gives the oldest isolated thread that needs a Worker, or 0. Leaves the id of the blob with that
// Worker's options in `value`.
int shim_pool_take_isolated(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  if (!object) return 0;
  pt_pool *pool = pt_lock_pool(object);
  pt_thread *thread = pool->isolated;
  while (thread && thread->has_worker) thread = thread->next_isolated;
  if (thread) {
    thread->has_worker = true;
    pt_retain(thread->object);
  }
  pthread_mutex_unlock(&pool->lock);
  return thread ? pt_give(pt_hand_over(thread->object), thread->worker_options->id) : 0;
}

bool pt_isolated_end(pt_object *object, pt_thread *wanted, bool out_of_heap) {
  pt_pool *pool = pt_lock_pool(object);
  pt_thread **link = &pool->isolated;
  while (wanted && *link && *link != wanted) link = &(*link)->next_isolated;
  pt_thread *thread = *link;
  if (thread) *link = thread->next_isolated;
  pthread_mutex_unlock(&pool->lock);
  if (!thread) return false;
  finish(thread, out_of_heap);
  pt_release(thread->object);
  return true;
}

void shim_pool_end_isolated(int id, int thread_id, bool out_of_heap) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  pt_thread *thread = pt_thread_of(thread_id);
  if (object && thread) pt_isolated_end(object, thread, out_of_heap);
}

// A Worker cannot end while it has requests in libuv's pool. Its thread is finished without waiting
// for them, unless it holds a named lock that may be guarding that I/O.
void shim_isolated_finish_early(void) {
  pt_thread *thread = pt_self->environment->isolated_thread;
  if (!thread || pt_thread_holds_named_lock()) return;
  int pool = thread->pool->id, id = thread->object->id;
  pt_isolated_leave_pthread(pt_self->environment);
  shim_pool_end_isolated(pool, id, /*out_of_heap=*/false);
}
