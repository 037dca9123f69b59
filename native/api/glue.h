// The interface between the portable C code and the glue, which is the code for one target: addon/
// or wasm/.
#pragma once

#include <pthread.h>

#include "api/api.h"

#ifdef __cplusplus
extern "C" {
#endif

typedef struct pt_environment pt_environment;
typedef struct pt_thread pt_thread;
typedef struct pt_object pt_object;

// Provided by the glue.

// Whether a blocked thread must wake periodically to notice that its environment is stopping.
extern const bool pt_glue_needs_slices;
// Whether a thread starts by itself, borrows an environment, and can outlive it. If not, the
// environment's own Worker runs the thread.
extern const bool pt_glue_lends_environments;
// The least stack that a routine can run on, in bytes.
extern const size_t pt_glue_least_stack;
bool pt_glue_stopping(void);
// Lets V8 do what other threads have asked of this one. That may run JavaScript.
void pt_glue_serve_interrupts(void);
// Brackets a timed call that is given the caller's own deadline.
void pt_glue_host_judges(bool begins);
// Calls into the JavaScript of this thread. Gives -1 when it can no longer run.
int pt_glue_call(pt_callback, int argument);
int pt_glue_create(pt_thread *, pthread_t *, const pthread_attr_t *);
// Tells the glue that the thread will never get an environment.
void pt_glue_refuse(pt_thread *);
// The calling thread is done with its environment. If the environment still refers to the thread,
// this gives what pt_glue_outlive needs in order to wait for its end, and otherwise NULL.
void *pt_glue_leave(pt_environment *);
void pt_glue_outlive(void *environment_end);
// Tells the glue that the thread has been joined or detached.
void pt_glue_reaped(pt_thread *);

// Wakes an idle environment, so that it sees that it is retired. The pool's lock is held.
void pt_glue_wake(pt_environment *);

// Provided by the shim.

typedef void (*pt_release_function)(void *item);
// Adds an item to the outgoing message, which releases it. Gives a status, and on failure releases
// it at once.
int pt_message_attach(void *item, pt_release_function);
// An item of the incoming message, or NULL unless it has this release function.
void *pt_message_attachment(int index, pt_release_function);

// Makes the shim's record of one JavaScript environment.
pt_environment *pt_environment_new(void *glue);
// Makes the caller the environment's own thread, which runs it whenever it is not lent.
bool pt_environment_enter(pt_environment *);
void pt_environment_close(pt_environment *);
pt_environment *pt_current_environment(void);
pt_scratch *pt_current_scratch(void);
void *pt_environment_glue(pt_environment *);
// Takes an idle environment out of its pool. Fails while a thread has it.
bool pt_environment_withdraw(pt_environment *);
void pt_environment_retire(pt_environment *);
// Whether the environment should end: it was left dirty, or the pool can spare it.
bool pt_environment_should_retire(pt_environment *);

// Blocks a new thread until it has an environment. Gives NULL if it never will.
pt_environment *pt_thread_await_environment(pt_thread *);
// Whether the calling thread holds a lock that is in a region.
bool pt_thread_holds_named_lock(void);
// Has an isolated thread run on its Worker's own pthread. Gives false for any other thread.
bool pt_thread_use_worker_pthread(pt_thread *);
size_t pt_thread_stack_size(pt_thread *);
void pt_thread_begin(pt_thread *);
bool pt_thread_routine_done(pt_thread *);
// Ends the calling thread through the host's own exit path, or returns if it needs none.
void pt_thread_end(pt_thread *);
// Releases the thread's locks and environment and wakes its joiner, after the cleanup handlers have
// run.
void pt_thread_finish(pt_thread *);

// Finds the user's bytes of a region, which stay mapped until pt_region_data_close. Gives NULL if
// the id is not a region's.
pt_object *pt_region_data_open(int id, void **data, size_t *size);
void pt_region_data_close(pt_object *);

// What a helper thread waits for on behalf of an event loop: a change of an object's event, or with
// `on_lock` the release of a lock in a region.
typedef struct {
  pt_object *object;
  uint32_t seen;
  bool on_lock, fired;
  double deadline;
  struct pt_relay *relay;  // only where the kernel cannot sleep on several words
} pt_watch;

// The kernel sleeps on 128 words at once, and one is the helper's own.
enum { PT_WATCHES_PER_THREAD = 127 };

bool pt_watch_open(pt_watch *, int id, int seen, double timeout, bool on_lock);
void pt_watch_close(pt_watch *);
// Sleeps until a watch may have fired or `control` is no longer `seen`, and sets `fired` in each.
// `recheck_at` starts at 0, and is kept between calls. `control` must outlast the watches.
void pt_watch_wait(pt_watch *const *, int count, const uint32_t *control, uint32_t seen,
                   double timeout, double *recheck_at);
void pt_watch_interrupt(uint32_t *control);

#ifdef __cplusplus
}
#endif
