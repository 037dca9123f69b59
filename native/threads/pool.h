// Matches new threads with idle environments, and counts the threads that are running.
#pragma once

#include "api/glue.h"
#include "objects/object.h"

typedef struct pt_output {
  pt_object *blob;
  struct pt_output *next;
} pt_output;

// The supervisor waits on the pool's own event to learn that a Worker is needed. The owner waits on
// `activity`.
typedef struct {
  pthread_mutex_t lock;
  pt_object *activity;
  pt_environment *idle;  // most recently used first, so that the rest can expire
  pt_thread *first_queued, *last_queued, *failures, *isolated, *terminated;
  pt_output *first_output, *last_output;  // for the owner to write
  int limit, running, running_isolated, keeping_alive, queued, idle_count, draining;
  int reserve;                  // how many idle environments never expire
  _Atomic uint32_t generation;  // an environment that enlisted in an earlier one is not used again
  bool closed;
} pt_pool;

static inline pt_pool *pt_lock_pool(pt_object *object) {
  pt_pool *pool = object->detail;
  pthread_mutex_lock(&pool->lock);
  return pool;
}

// Counts a thread in, unless the pool is full or closed.
bool pt_pool_admit(pt_thread *);
void pt_pool_dismiss(pt_thread *);
// Gives the id of the Worker whose idle environment the thread got, 0 if it has to wait for one, or
// PT_POOL_CLOSED.
enum { PT_POOL_CLOSED = -1 };
int pt_pool_submit(pt_thread *);
// Takes the thread that has been queued longest, if any.
pt_thread *pt_pool_dequeue(pt_object *pool);
void pt_pool_offer(pt_environment *);
void pt_pool_set_draining(pt_environment *, bool);
// Keeps a failure that no joiner will hear of, for the pool's owner to raise.
void pt_pool_report(pt_thread *);
// A thread whose Worker ended under it waits until the supervisor has seen an environment end, or
// the pool has closed. Otherwise, when the process exits, its joiner could wake up and run on
// before being terminated too.
uint32_t pt_pool_losses(pt_object *pool);
void pt_pool_await_loss(pt_object *pool, uint32_t seen);
// The caller then has to end the threads that are queued or isolated.
void pt_pool_close(pt_object *pool);
