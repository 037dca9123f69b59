// What the files that make up the pool share: see pool.c.
#ifndef PT_POOL_STATE_H
#define PT_POOL_STATE_H

#include "runtime/environment.h"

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

#endif
