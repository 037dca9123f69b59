// The pool matches new threads with idle environments.
//
// Its owner is the environment that created it, which writes the threads' output and raises their
// unjoined failures. Its supervisor starts Workers, and sees them end. The pool's `lock` guards
// every list and count here.
//
// A pooled environment is in one of four states.
//   idle     It is on the `idle` list, where a new thread may take it.
//   busy     Its `job` is the thread that has it. That thread offers it back when it ends.
//   draining Its thread has ended, and it is letting that thread's requests finish. It then offers
//            itself back, or retires. Meanwhile it keeps the pool's owner alive.
//   retired  It will never be assigned again, and its Worker ends.
// A new thread takes an idle environment or joins the queue, and an offered environment takes the
// first queued thread or becomes idle. Both happen under the lock, so a thread is never queued
// while an environment is idle. A Worker withdraws its environment under the same lock, and only
// when it has no job.
//
// Closing the pool refuses the queued threads and all later ones.
#include "threads/pool.h"

#include <limits.h>
#include <math.h>
#include <stdlib.h>

#include "objects/environment.h"
#include "waiting/event.h"

enum { IDLE_MS = 5000, IDLE_RESERVE = 2, WEIGH_AFTER_MS = 500 };

static pt_object *take_output(pt_pool *pool) {
  pt_output *first = pool->first_output;
  if (!first) return NULL;
  pt_object *blob = first->blob;
  pool->first_output = first->next;
  free(first);
  return blob;
}

static void reclaim(pt_object *object) {
  pt_pool *pool = object->detail;
  if (!pool) return;
  if (pool->activity) pt_release(pool->activity);
  for (pt_object *blob; (blob = take_output(pool));) pt_release(blob);
  pthread_mutex_destroy(&pool->lock);
  free(pool);
}

const pt_kind_ops pt_POOL_ops = {.reclaim = reclaim};
const pt_kind_ops pt_EVENT_ops = {0};

// Gives the pool's id, or 0, and leaves the id of its `activity` event in `value`.
int shim_pool_new(int limit) {
  pt_object *object = pt_allocate(PT_KIND_POOL, &pt_POOL_ops);
  if (!object) return 0;
  pt_pool *pool = object->detail = calloc(1, sizeof *pool);
  if (pool) pthread_mutex_init(&pool->lock, NULL);
  if (!pool || !(pool->activity = pt_allocate(PT_KIND_EVENT, &pt_EVENT_ops))) {
    pt_release(object);
    return 0;
  }
  pool->limit = limit;
  pool->reserve = IDLE_RESERVE;
  object->state->ready = pool->activity->state->ready = true;
  return pt_give(pt_hand_over(object), pool->activity->id);
}

// Call with the pool's lock held. Gives true if the first thread began to keep the owner alive, or
// the last one ceased to.
static bool set_keeps_alive(pt_pool *pool, pt_thread *thread, bool keeps_alive) {
  if (thread->keeps_alive == keeps_alive) return false;
  thread->keeps_alive = keeps_alive;
  pool->keeping_alive += keeps_alive ? 1 : -1;
  return pool->keeping_alive == keeps_alive;
}

static void unlock_and_tell(pt_pool *pool, bool news) {
  pthread_mutex_unlock(&pool->lock);
  if (news) pt_notify(pool->activity);
}

bool pt_pool_admit(pt_thread *thread) {
  pt_pool *pool = pt_lock_pool(thread->pool);
  bool admitted = thread->counted = !pool->closed && pool->running < pool->limit;
  pool->running += admitted;
  pool->running_isolated += admitted && thread->worker_options;
  unlock_and_tell(pool, set_keeps_alive(pool, thread, admitted));
  return admitted;
}

void pt_pool_dismiss(pt_thread *thread) {
  pt_pool *pool = pt_lock_pool(thread->pool);
  thread->counted = false;
  pool->running_isolated -= thread->worker_options != NULL;
  bool last = --pool->running == 0;
  unlock_and_tell(pool, set_keeps_alive(pool, thread, /*keeps_alive=*/false) || last);
}

void shim_thread_keep_alive(int id, bool keeps_alive) {
  pt_thread *thread = pt_thread_of(id);
  if (!thread || !thread->pool) return;
  pt_pool *pool = pt_lock_pool(thread->pool);
  unlock_and_tell(pool, thread->counted && set_keeps_alive(pool, thread, keeps_alive));
}

// Call with the pool's lock held, which keeps the thread and the environment alive during the
// wake-up.
static void assign(pt_environment *environment, pt_thread *thread) {
  thread->environment = thread->assigned = environment;
  // `stage` is set before `job`, or a wasm Worker that saw the job would sleep on `stage`, which
  // nobody wakes there.
  thread->stage = PT_STAGE_ASSIGNED;
  environment->job = thread;
  environment->wake_word++;
  pt_futex_wake(pt_glue_lends_environments ? &thread->stage : &environment->wake_word, 1,
                PT_FUTEX_PRIVATE);
}

static void unlink_idle(pt_pool *pool, pt_environment *environment) {
  pt_environment **link = &pool->idle;
  while (*link != environment) link = &(*link)->next_idle;
  *link = environment->next_idle;
  environment->idle = false;
  pool->idle_count--;
}

static pt_thread *dequeue(pt_pool *pool) {
  pt_thread *thread = pool->first_queued;
  if (thread) {
    pool->first_queued = thread->next;
    pool->queued--;
  }
  return thread;
}

pt_thread *pt_pool_dequeue(pt_object *object) {
  pt_pool *pool = pt_lock_pool(object);
  pt_thread *thread = dequeue(pool);
  pthread_mutex_unlock(&pool->lock);
  return thread;
}

int pt_pool_submit(pt_thread *thread) {
  pt_object *object = thread->pool;
  pt_pool *pool = pt_lock_pool(object);
  pt_environment *environment = pool->idle;
  int answer = pool->closed ? PT_POOL_CLOSED : environment ? environment->worker : 0;
  if (!pool->closed && environment) {
    thread->found_idle_environment = true;
    unlink_idle(pool, environment);
    assign(environment, thread);
  } else if (!pool->closed) {
    thread->next = NULL;
    *(pool->first_queued ? &pool->last_queued->next : &pool->first_queued) = thread;
    pool->last_queued = thread;
    pool->queued++;
  }
  pthread_mutex_unlock(&pool->lock);
  if (!environment) pt_notify(object);
  return answer;
}

// Call with the pool's lock held. An environment is free once both its thread and its drain have
// ended, in either order.
static void offer_if_free(pt_pool *pool, pt_environment *environment, double now) {
  if (environment->retired || environment->draining || environment->job) return;
  if (environment->generation != pool->generation) {
    environment->retired = true;
    pt_glue_wake(environment);
  } else if (pool->first_queued) {
    assign(environment, dequeue(pool));
  } else {
    environment->next_idle = pool->idle;
    environment->idle = true;
    environment->idle_since = now;
    environment->is_weighed = false;
    pool->idle = environment;
    pool->idle_count++;
  }
}

void pt_pool_offer(pt_environment *environment) {
  double now = pt_now(CLOCK_MONOTONIC);
  pt_pool *pool = pt_lock_pool(environment->pool);
  if (environment->job) environment->job->assigned = NULL;
  environment->job = NULL;
  offer_if_free(pool, environment, now);
  pthread_mutex_unlock(&pool->lock);
}

void pt_pool_set_draining(pt_environment *environment, bool draining) {
  if (!environment->pool || environment->draining == draining) return;
  double now = pt_now(CLOCK_MONOTONIC);
  pt_pool *pool = pt_lock_pool(environment->pool);
  environment->draining = draining;
  pool->draining += draining ? 1 : -1;
  offer_if_free(pool, environment, now);
  unlock_and_tell(pool, /*news=*/true);
}

void shim_environment_begin_drain(void) { pt_pool_set_draining(pt_self->environment, true); }

void shim_environment_end_drain(bool is_spent) {
  if (is_spent) pt_self->environment->retired = true;
  pt_pool_set_draining(pt_self->environment, false);
}

int shim_environment_is_draining(void) { return pt_self->environment->draining; }

void shim_pool_set_reserve(int id, int count) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  if (!object) return;
  pt_pool *pool = pt_lock_pool(object);
  pool->reserve = count > IDLE_RESERVE ? count : IDLE_RESERVE;
  pthread_mutex_unlock(&pool->lock);
}

void shim_pool_enlist(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  pt_environment *environment = pt_self->environment;
  if (!object || environment->pool) return;
  pt_retain(environment->pool = object);
  environment->generation = ((pt_pool *)object->detail)->generation;
  pt_pool_offer(environment);
}

typedef enum { IF_SPARE, IF_NO_JOB } withdrawal;

static bool withdraw(pt_environment *environment, withdrawal when) {
  double now = pt_now(CLOCK_MONOTONIC);
  pt_pool *pool = pt_lock_pool(environment->pool);
  bool spare = environment->idle && pool->idle_count > pool->reserve &&
               now - environment->idle_since > IDLE_MS;
  bool leaves = when == IF_SPARE ? spare : !environment->job;
  if (leaves) {
    if (environment->idle) unlink_idle(pool, environment);
    environment->retired = true;
  }
  pthread_mutex_unlock(&pool->lock);
  return leaves;
}

bool pt_environment_withdraw(pt_environment *environment) {
  return !environment->pool || withdraw(environment, IF_NO_JOB);
}

// Whether to check if the environment's heap is too large to keep. That is done once each time that
// it has been idle for WEIGH_AFTER_MS.
static bool is_due_to_be_weighed(pt_environment *environment) {
  pt_pool *pool = pt_lock_pool(environment->pool);
  bool is_due = environment->idle && !environment->is_weighed &&
                pt_now(CLOCK_MONOTONIC) - environment->idle_since > WEIGH_AFTER_MS;
  environment->is_weighed |= is_due;
  pthread_mutex_unlock(&pool->lock);
  return is_due;
}

bool pt_environment_should_retire(pt_environment *environment) {
  if (environment->draining) return false;
  if (environment->pool && !environment->job && is_due_to_be_weighed(environment) &&
      pt_glue_call(PT_CALLBACK_IS_LARGE, 0) == 1)
    withdraw(environment, IF_NO_JOB);
  return environment->retired || (environment->pool && withdraw(environment, IF_SPARE));
}

// Retires the idle environments now, and the others when they come free.
void shim_pool_retire_all(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  if (!object) return;
  pt_pool *pool = pt_lock_pool(object);
  pool->generation++;
  for (pt_environment *environment; (environment = pool->idle);) {
    unlink_idle(pool, environment);
    environment->retired = true;
    pt_glue_wake(environment);
  }
  pthread_mutex_unlock(&pool->lock);
}

void pt_pool_report(pt_thread *thread) {
  pt_pool *pool = pt_lock_pool(thread->pool);
  if (!pool->closed) {
    pt_retain(thread->object);
    thread->next = pool->failures;
    pool->failures = thread;
  }
  unlock_and_tell(pool, /*news=*/true);
}

static pt_thread *take_failure(pt_object *object) {
  pt_pool *pool = pt_lock_pool(object);
  pt_thread *thread = pool->failures;
  if (thread) pool->failures = thread->next;
  pthread_mutex_unlock(&pool->lock);
  return thread;
}

int shim_pool_take_failure(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  pt_thread *thread = object ? take_failure(object) : NULL;
  return thread ? pt_hand_over(thread->object) : 0;
}

int shim_pool_post_output(int id, int blob_id) {
  pt_object *object = pt_find(id, PT_KIND_POOL), *blob = pt_find(blob_id, PT_KIND_BLOB);
  if (!object || !blob) return PT_OWN_ANSWER(EINVAL);
  pt_output *added = calloc(1, sizeof *added);
  if (!added) return ENOMEM;
  pt_retain(added->blob = blob);
  pt_pool *pool = pt_lock_pool(object);
  *(pool->first_output ? &pool->last_output->next : &pool->first_output) = added;
  pool->last_output = added;
  unlock_and_tell(pool, pool->first_output == added);
  return 0;
}

// Gives the id of the oldest blob, or 0.
int shim_pool_take_output(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  if (!object) return 0;
  pt_pool *pool = pt_lock_pool(object);
  pt_object *blob = take_output(pool);
  pthread_mutex_unlock(&pool->lock);
  return pt_hand_over(blob);
}

uint32_t pt_pool_losses(pt_object *pool) { return pool->state->environments_lost; }

void pt_pool_await_loss(pt_object *pool, uint32_t seen) {
  while (pool->state->environments_lost == seen)
    pt_futex_wait(&pool->state->environments_lost, seen, INFINITY, PT_FUTEX_PRIVATE);
}

void shim_pool_note_loss(int id) {
  pt_object *pool = pt_find(id, PT_KIND_POOL);
  if (!pool) return;
  pool->state->environments_lost++;
  pt_futex_wake(&pool->state->environments_lost, INT_MAX, PT_FUTEX_PRIVATE);
}

// The pool closes when the calling environment ends.
void shim_pool_keep(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  if (object && !pt_self->environment->kept_pool)
    pt_retain(pt_self->environment->kept_pool = object);
}

// Gives the id of the main thread's pool, or 0. The main thread sets it, and keeps it for good.
int shim_pool_of_main_thread(int id) {
  static _Atomic int known;
  if (id) known = id;
  return known;
}

// Fills the `pool` results, and gives whether the pool is open.
int shim_pool_read(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  if (!object) return false;
  pt_pool *pool = pt_lock_pool(object);
  pt_results *out = pt_out();
  out->pool.running = pool->running;
  out->pool.keeping_alive = pool->keeping_alive + pool->draining;
  out->pool.draining = pool->draining;
  out->pool.queued = pool->queued;
  out->pool.idle = pool->idle_count;
  out->pool.has_failure = pool->failures != NULL;
  out->pool.isolated = pool->running_isolated;
  bool open = !pool->closed;
  pthread_mutex_unlock(&pool->lock);
  return open;
}

static pt_thread *take_terminated(pt_object *object) {
  pt_pool *pool = pt_lock_pool(object);
  pt_thread *thread = pool->terminated;
  if (thread) pool->terminated = thread->next_terminated;
  pthread_mutex_unlock(&pool->lock);
  return thread;
}

// Gives a thread whose Worker has to be stopped, or 0. Out: that Worker's id, if it is pooled.
int shim_pool_take_terminated(int id) {
  pt_object *object = pt_find(id, PT_KIND_POOL);
  pt_thread *thread = object ? take_terminated(object) : NULL;
  if (!thread) return 0;
  pt_out()->value = thread->worker;
  return pt_hand_over(thread->object);
}

void pt_pool_close(pt_object *object) {
  pt_pool *pool = pt_lock_pool(object);
  pool->closed = true;
  pthread_mutex_unlock(&pool->lock);
  shim_pool_note_loss(object->id);
  // Nothing is added to these lists once the pool is closed.
  for (pt_thread *thread; (thread = take_failure(object));) pt_release(thread->object);
  for (pt_thread *thread; (thread = take_terminated(object));) pt_release(thread->object);
}
