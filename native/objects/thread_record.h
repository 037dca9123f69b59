// The record of one thread: one that the shim created, or one that Node did. It lies
// below threads/, because every lock and every wait reads the record of its caller.
#pragma once

#include "api/glue.h"
#include "objects/object.h"

typedef enum { PT_STAGE_WAITING, PT_STAGE_ASSIGNED, PT_STAGE_REFUSED } pt_stage;

// Only an isolated thread on its Worker's own pthread is ever STARTING or GONE (isolated.c).
typedef enum { PT_PTHREAD_RUNNING, PT_PTHREAD_STARTING, PT_PTHREAD_GONE } pt_pthread_state;

struct pt_thread {
  uint64_t identity;  // unique among the processes of a PID namespace
  pt_hold *held;      // see held.h
  _Atomic bool terminated;
  pt_environment *environment;
  pt_object *object;
  pt_object *pool;  // NULL for a thread that Node started
  pt_object *routine;
  pt_object *worker_options;  // set for an isolated thread
  pthread_t pthread;
  bool node_owns_pthread;          // Node creates it and joins it
  _Atomic uint32_t pthread_state;  // a futex word, changed under `lock`
  size_t stack_size;
  _Atomic uint32_t stage;  // a futex word
  _Atomic int kernel_id;
  _Atomic int glue_holds;  // on wasm, the references to the pthread's memory
  pt_thread *next;         // in its pool's queue, or later among its failures
  bool can_be_terminated;

  // These change under the pool's lock.
  pt_thread *next_isolated, *next_terminated;
  pt_environment *assigned;  // the pooled environment whose job it is
  int worker;                // the id of that environment's Worker, once it is to be stopped
  bool keeps_alive, counted, has_worker, found_idle_environment;

  // Only the thread itself touches these.
  bool cancel_disabled, cancel_asynchronous, routine_done, has_exit_work, settled;
  int destructor_round;
  int64_t
      waiting_since;  // when its latest blocking wait for a lock or a thread began, in microseconds
  void (*withdraw_wait_record)(pt_thread *);  // set while it has one: see wait_records.c

  _Atomic bool cancel_requested;
  _Atomic(pt_object *) waiting_on;
  _Atomic(pt_thread *) joining;
  _Atomic bool is_join_watched;  // deadlock detection covers the join that it is in
  _Atomic bool finished;

  // While `lock` is held and the thread is neither finished nor gone, `pthread` is safe to use.
  pthread_mutex_t lock;
  bool created, never_ran, detached, being_joined, joined;
  pt_end end;
  double cpu_time;  // at its end
  uint64_t end_order;
  // Its argument, and later its result. It belongs to the creator, then to the thread, and then to
  // whoever joins it.
  struct pt_message *value;
  _Atomic(struct pt_message *) cause;  // the error that kept it from starting, or that stopped it
};

// glibc reserves static TLS for a few variables of loaded libraries, which are then reached without
// a function call.
#ifdef __GLIBC__
__attribute__((tls_model("initial-exec")))
#endif
extern _Thread_local pt_thread *pt_self;

// Whether it ended in a way that must be reported, to a joiner or else to the pool's owner.
static inline bool pt_thread_has_failed(const pt_thread *thread) {
  return thread->end == PT_END_THREW || thread->end == PT_END_STOPPED ||
         thread->end == PT_END_UNSTARTED;
}

static inline pt_thread *pt_thread_of(int id) {
  pt_object *object = pt_find(id, PT_KIND_THREAD);
  return object ? (pt_thread *)object->detail : NULL;
}

// From the most significant bit down, an identity holds the process id, the thread id, the
// process's nonce and a counter.
enum { PT_ID_BITS = 22, PT_NONCE_BITS = 14, PT_COUNTER_BITS = 6 };
static inline int pt_identity_process(uint64_t identity) {
  return (int)(identity >> (64 - PT_ID_BITS));
}
static inline int pt_identity_thread(uint64_t identity) {
  return (int)(identity >> (64 - 2 * PT_ID_BITS)) & ((1 << PT_ID_BITS) - 1);
}
// The process id and its nonce, which differs for each copy of the addon in the process.
static inline uint64_t pt_identity_process_key(uint64_t identity) {
  uint64_t nonce = identity >> PT_COUNTER_BITS & ((1 << PT_NONCE_BITS) - 1);
  return (uint64_t)pt_identity_process(identity) << PT_NONCE_BITS | nonce;
}

// Call on the thread itself, before it takes any lock.
void pt_thread_identify(pt_thread *);

bool pt_can_be_cancelled(pt_cancellation where);
bool pt_cancel_is_due(pt_cancellation where);
