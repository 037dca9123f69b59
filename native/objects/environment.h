// The shim's record of one JavaScript environment: the main thread's or a Worker's. It lists what
// JavaScript holds there, so that all of it can be released if the environment is terminated.
#pragma once

#include "objects/stakes.h"
#include "objects/thread_record.h"

struct pt_environment {
  pt_scratch scratch;
  void *glue;
  pt_thread *node_thread;  // the thread that Node started for it
  pt_stakes stakes;
  int worker;  // Node's id for its Worker, if it is one of the library's
  struct pt_message *outgoing, *incoming;  // see message.h
  pt_object *reservation;                  // the channel in which it has a place
  pt_thread *creating;                     // created by this environment, and not yet started
  pt_object *kept_pool;                    // the pool that closes when this environment ends
  pt_thread *isolated_thread;  // set while an isolated thread runs on the Worker's own pthread

  // The rest is for pooled environments, and changes under the pool's lock.
  pt_object *pool;
  pt_environment *next_idle;
  bool idle, is_weighed;
  double idle_since;
  uint32_t generation;
  _Atomic bool retired, draining;
  _Atomic(pt_thread *) job;
  _Atomic uint32_t wake_word;  // a futex word, changed with `job`
};

static inline pt_results *pt_out(void) { return &pt_self->environment->scratch.results; }
static inline char *pt_bytes(void) { return pt_self->environment->scratch.bytes; }

// Of `size` bytes, how many from this offset on fit the scratch area.
static inline size_t pt_piece_at(uint32_t size, int offset) {
  size_t left = (uint32_t)offset < size ? size - (uint32_t)offset : 0;
  return left < PT_SCRATCH_BYTES ? left : PT_SCRATCH_BYTES;
}

// Stores a function's single result, and passes its status on.
static inline int pt_give(int status, double value) {
  pt_out()->value = value;
  return status;
}

// Passes the caller's reference to the calling environment. Gives the id, or 0 for ENOMEM.
int pt_hand_over(pt_object *);
